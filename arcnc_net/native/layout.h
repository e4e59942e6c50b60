/* Where each field stands in a datagram: protocol/wire/layout.py, for C. A test keeps the two equal. */
#pragma once

enum {
    VERSION = 3,
    DATA = 6,
    RESENT = 1,
    DATAGRAM = 12,

    KIND_AT = 2,
    CHANNEL_AT = 4,
    NUMBER_AT = 7,
    SEQUENCE_AT = 9,
    LENGTH_AT = 12,
    PAYLOAD_AT = 14,

    CHECK_PREFIX = 2,
    CRC_SIZE = 4,
    TAG_SIZE = 16,

    ARRAY = 144,
    BIN_8 = 196,
    BIN_16 = 197,
    UINT_16 = 205,
    UINT_32 = 206,
};
