"""Where each field stands in a datagram.

A datagram is one msgpack array of fixed-width items, so these offsets hold for all of them:

    [version, kind, channel, connection, number, sequence, payload, check]
    [version, kind, channel, connection, number, sequence,
     session, epoch, edge, step, lanes, lane, header, symbols, check]        for DATA
"""

from typing import Any, NamedTuple

VERSION = 1

HELLO = 0
RECEIPT = 1
REPAIR = 2
CONTROL = 4
DATA = 6
RESENT = 1  # added to CONTROL or DATA in a retransmission

VERSION_AT = 1
KIND_AT = 2
CHANNEL_AT = 4  # uint16: twice the link's index, plus 1 from head to tail
CONNECTION_AT = 7  # uint32
NUMBER_AT = 12  # uint64: never repeats on a connection, and is the AEAD nonce
SEQUENCE_AT = 21  # uint32, wraps
BODY_AT = 25
PAYLOAD_AT = 28  # all kinds but DATA
LANE_AT = 47  # uint16
HEADER_SIZE_AT = 50  # uint8
DATA_HEAD = 54  # the symbols start here, plus the header's size

CHECK_PREFIX = 2  # msgpack's bin 8 marker and length
CRC_SIZE = 4
TAG_SIZE = 16


class Batch(NamedTuple):
    """Datagrams of one size and one channel from one sender, end to end, in order of arrival."""

    data: bytearray
    size: int
    sender: Any  # a socket address; the protocol only hands it back
    time: float  # when the last of them arrived, on the node's monotonic clock
