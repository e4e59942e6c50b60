"""Where each field stands in a datagram.

A datagram is one msgpack array of fixed-width items, so these offsets hold for all of them:

    [version, kind, channel, counters, payload, check]
"""

from dataclasses import dataclass
from typing import Any

VERSION = 3

HELLO = 0
RECEIPT = 1
REPAIR = 2
PROBE = 3  # padding, to learn whether the path carries its size
CONTROL = 4
DATA = 6
RESENT = 1  # added to CONTROL or DATA in a retransmission
GOODBYE = 8  # the sender is stopping
DOWN = 9  # the sender hears nothing from the receiver any more, and has given the connection up
FILLER = 10  # zeros, to measure the link's speed
DATAGRAM = 12  # a payload that is sent once, outside the streams

VERSION_AT = 1
KIND_AT = 2
CHANNEL_AT = 4  # uint16: the receiver's name for the connection
NUMBER_AT = 7  # the low 16 bits of a number that never repeats on a connection, and is the AEAD nonce
SEQUENCE_AT = 9  # the low 16 bits of the frame's place in the streams
LENGTH_AT = 12  # uint16
PAYLOAD_AT = 14

CHECK_PREFIX = 2  # msgpack's bin 8 marker and length
CRC_SIZE = 4
TAG_SIZE = 16

# msgpack's markers. An array of n items is ARRAY + n.
ARRAY = 0x90
BIN_8 = 0xC4
BIN_16 = 0xC5
UINT_16 = 0xCD
UINT_32 = 0xCE

IP_AND_UDP = 28
IPV6_EXTRA = 20
FRAME_OVERHEAD = 42  # Ethernet, IPv4 and UDP, which a link's bandwidth pays for too
BASE_SIZE = 528  # fits an MTU of 576 in both versions of IP, so it needs no probe


class PeerError(Exception):
    """The peer sent something that no correct node sends."""


@dataclass(slots=True)
class Batch:
    """Datagrams of one size and one channel from one sender, end to end, in order of arrival."""

    data: bytearray
    size: int
    sender: Any  # a socket address; the protocol only hands it back
    time: float  # when the last of them arrived, on the node's monotonic clock
