/* Where each field stands in a datagram: protocol/layout.py, for C. A test keeps the two equal. */
#pragma once

enum {
    HELLO = 0,
    DATA = 6,
    RESENT = 1,

    KIND_AT = 2,
    CHANNEL_AT = 4,
    CONNECTION_AT = 7,
    NUMBER_AT = 12,
    SEQUENCE_AT = 21,
    BODY_AT = 25,
    PAYLOAD_AT = 28,
    LANE_AT = 47,
    HEADER_SIZE_AT = 50,
    DATA_HEAD = 54,

    CHECK_PREFIX = 2,
    CRC_SIZE = 4,
    TAG_SIZE = 16,
};
