"""What the two ends of a link say to each other, and of their link."""

from typing import Annotated, Literal, NamedTuple

from arcnc_net.protocol.wire.fields import (
    Count,
    EdgeIndex,
    Incarnation,
    Index,
    Microseconds,
    Milliseconds,
    Name,
    Nonce,
    Stamp,
    Time,
    Word,
)
from arcnc_net.protocol.wire.layout import BASE_SIZE
from arcnc_net.topology import limits
from arcnc_net.topology.model import Fec

MAX_GAP_BYTES = 400  # so that any receipt fits a datagram of BASE_SIZE

Bandwidth = Annotated[float, limits.MIN_BANDWIDTH, 1e18]  # bit/s


class Terms(NamedTuple):
    """What a partial file says of a link."""

    capacity: Annotated[int, 1, limits.MAX_CAPACITY]
    fec: Fec
    congestion: Annotated[str, limits.MAX_KEYWORD]
    order: Word | None
    bandwidth: Bandwidth | None
    delay: Annotated[float, 0, limits.MAX_DELAY]
    jitter: Annotated[float, 0, limits.MAX_DELAY]
    loss: Annotated[float, 0, 1]
    burst: Annotated[float, 1, limits.MAX_BURST] | None
    queue_time: Annotated[float, 0, limits.MAX_DELAY] | None
    queue_bytes: Annotated[int, limits.MAX_QUEUE_BYTES] | None


class Introduction(NamedTuple):
    """Under `discover`, a link as the caller's file names it."""

    name: Name
    outbound: bool
    ordinal: EdgeIndex  # among the links with the same tail and head
    terms: Terms


Objection = Literal["", "name", "source", "terms", "full"]


class Hello(NamedTuple):
    """Opens a connection. Both ends have shown that they are alive once each has echoed the other."""

    nonce: Nonce
    echo: Nonce  # empty in a first call
    channel: Index  # on which the sender wants the connection's datagrams
    fingerprint: Nonce
    incarnation: Incarnation
    group: Word  # the group of nodes that the sender belongs to, or 0. Two groups do not mix
    clock: Nonce  # names the sender's clock
    buffer: Word  # bytes that its receive buffer can hold for this link
    largest: Annotated[int, BASE_SIZE, limits.MAX_MTU]  # datagram that its `mtu` allows
    stall: Milliseconds  # the longest that it was recently kept from running
    objection: Objection
    introduction: Introduction | None


class Receipt(NamedTuple):
    """Says which numbers have arrived, as QUIC's ACK frame does. Distances count back from `numbers`.

    The sequence field of its datagram holds the first sequence that is missing.
    """

    numbers: Count  # one more than the highest that has arrived
    covered: Count  # it describes so many numbers
    oldest_gap: Index  # the distance at which `gaps` begins
    gaps: Annotated[bytes, MAX_GAP_BYTES]  # a bit for each number from there on, set if it is missing
    latest: Index  # the distance of the number that arrived last: 1, unless the path reorders
    arrived: Time  # when it did, on the sender's clock
    held: Microseconds  # since then
    datagrams: Count  # that have arrived so far
    volume: Count  # their bytes
    largest: Index  # among them
    poll: bool  # it wants a receipt in return, at once
    keep_alive: Milliseconds  # the sender promises a datagram at least this often
    stall: Milliseconds
    heartbeat: Stamp  # the highest that the sender has heard of. Links only pass it on


class PathSummary(NamedTuple):
    """A link's estimate of its path, rounded so that it changes seldom, for nodes that are far from it."""

    rate: Count  # bytes a second, as a `bandwidth` counts them. 0 if no limit has shown
    delay: Microseconds  # half the least round trip
    slack: Microseconds  # what jitter and the hosts add to that, for data that is kept in order
    loss: Annotated[int, 1000]  # in thousandths
