"""Everything but symbols that travels as a payload. `schema` holds each field to its annotation."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import msgpack

from arcnc_net.coding.kernel import MAX_TERMS
from arcnc_net.coding.network import Scheme
from arcnc_net.protocol.streams import MAX_NAME_BYTES, ContentKind
from arcnc_net.protocol.wire.layout import BASE_SIZE, PeerError
from arcnc_net.protocol.wire.schema import UNPACK_ERRORS, checked, pack
from arcnc_net.topology import limits
from arcnc_net.topology.model import Fec, Feedback, Role

NONCE_SIZE = 16
MAX_COUNT = 2**63 - 1
MAX_STAMP = 2**62
MAX_TIME = 1e11
MAX_ERROR_CHARACTERS = 500
MAX_MESSAGE_BYTES = 1 << 24  # the part of a node that has every edge and pair that a topology can have

Index = Annotated[int, 2**16 - 1]
Word = Annotated[int, 2**32 - 1]
Count = Annotated[int, MAX_COUNT]
Stamp = Annotated[int, MAX_STAMP]
Time = Annotated[float, -MAX_TIME, MAX_TIME]
Seconds = Annotated[float, 0, MAX_TIME]
Milliseconds = Index
Nonce = Annotated[bytes, NONCE_SIZE]
Bitmap = Annotated[bytes, 1024]  # bit i of byte j stands for 8·j + i
Name = Annotated[str, limits.MAX_NAME_BYTES]
ConnectionId = Count
Incarnation = Count  # new at each start of a process
SinkIndex = Annotated[int, limits.MAX_NODES - 1]  # among the sinks of an epoch
EdgeIndex = Annotated[int, limits.MAX_EDGES - 1]
Place = Annotated[int, limits.MAX_CAPACITY - 1]

# Between the two ends of a link


class Terms(NamedTuple):
    """What a partial file says of a link."""

    capacity: Annotated[int, 1, limits.MAX_CAPACITY]
    fec: Fec
    order: Word | None
    bandwidth: Annotated[float, limits.MIN_BANDWIDTH, 1e18] | None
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
    source: Word  # the session of the source that the sender follows, or 0
    clock: Nonce  # names the sender's clock
    buffer: Word  # bytes that its receive buffer can hold for this link
    largest: Annotated[int, BASE_SIZE, limits.MAX_MTU]  # datagram that its `mtu` allows
    stall: Milliseconds  # the longest that it was recently kept from running
    objection: Objection
    introduction: Introduction | None


class Receipt(NamedTuple):
    """The datagram's sequence is the first that is missing; bit i of `beyond` stands for that plus i."""

    beyond: Bitmap
    span: Index  # how many sequences `beyond` has room for
    numbers: Count  # one more than the highest number received
    datagrams: Count  # received so far
    volume: Count  # their bytes
    largest: Index
    arrived: Time  # when the highest number did, on the sender's clock
    held: Count  # microseconds since then
    reordering: bool
    replies: Annotated[int, 4]  # how many it wants, at once
    stall: Milliseconds
    silence: Milliseconds  # the longest that a sound link may now carry nothing from the sender
    pulse: Stamp  # rises for as long as the source lives


# Within a session


class Hop(NamedTuple):
    """One end's word on a link that works."""

    connection: ConnectionId
    link: Word  # its index at that end
    outbound: bool
    delay: Word  # microseconds: half its least round trip
    ordinal: EdgeIndex
    terms: Terms | None  # from the tail, under `discover`
    speed: Count = 0  # from the tail: the bytes a second that it last measured, or 0


class Record(NamedTuple):
    """What the source needs to know of a node. Floods upstream."""

    name: Name
    incarnation: Incarnation
    version: Count
    lifetime: Index  # seconds until it is forgotten
    role: Role
    order: Word | None
    address: tuple[Annotated[str, 255], Index] | None
    hops: tuple[Hop, ...]
    calling: bool  # its file names a link that has never worked
    silences: tuple[tuple[ConnectionId, Seconds], ...]  # those that it lost, and how long they were silent
    departed: tuple[Incarnation, ...]  # neighbours that took their leave
    finished: Word  # the session whose output it has completed or given up, or 0
    error: Annotated[str, MAX_ERROR_CHARACTERS] | None


class Notice(NamedTuple):
    """The source's word on the session and its epoch. Floods both ways, ahead of all that belongs to it."""

    serial: Stamp  # orders notices, across restarts of the source too
    session: Word
    epoch: Word
    source: Name
    seed: Count
    field: Annotated[int, 2, 256]
    scheme: Scheme
    feedback: Feedback
    rate: Annotated[int, limits.MAX_RATE]  # 0 while no sink is within reach
    position: Count
    present: Count
    kind: ContentKind
    name: Annotated[bytes, MAX_NAME_BYTES]
    size: Count | None
    clock: Nonce  # names the source's clock
    session_started: Time
    started: Time
    ending: tuple[Count, Annotated[bytes, 32]] | None = None
    over: bool = False
    survey: Word = 0  # counts the source's calls to measure the links that declare no speed
    ceiling: Count = 0  # the bytes a second at which that may stop

    @property
    def key(self) -> tuple[int, int]:
        return self.serial, self.session

    @property
    def rank(self) -> tuple[int, int, bool, bool, int]:
        return self.serial, self.session, self.over, self.ending is not None, self.survey


class Clock(NamedTuple):
    """The source's clock reads the sender's plus `offset`, give or take `error`."""

    offset: Time
    error: Seconds


class Inlet(NamedTuple):
    """An edge into a node."""

    connection: ConnectionId
    place: Place  # among the edges of its link
    symbol: Place  # that it carries under routing


class Outlet(NamedTuple):
    """An edge out of a node. Feeders are places among the node's inlets."""

    connection: ConnectionId
    place: Place
    edge: EdgeIndex
    feeders: tuple[EdgeIndex, ...]
    delayed: tuple[EdgeIndex, ...]
    symbol: Place
    sinks: Bitmap  # below it


class Part(NamedTuple):
    """One node's part in an epoch's code. It follows `route` from the source, which shrinks at each hop."""

    route: tuple[ConnectionId, ...]
    sink: SinkIndex | None
    inlets: tuple[Inlet, ...]  # in the order of the plan
    outlets: tuple[Outlet, ...]
    parent: ConnectionId | None = None  # the link that leads up a tree to the source
    cyclic: bool = False  # the plan as a whole


class Refusal(NamedTuple):
    """The source will not count the node at the end of `route`."""

    route: tuple[ConnectionId, ...]
    objection: Objection


# Within an epoch


class Verdict(NamedTuple):
    """A sink's word on one step. "decodable" is the code's ACK. Floods upstream."""

    sink: SinkIndex
    step: Word
    result: Literal["not yet", "decodable", "singular"]


class Closed(NamedTuple):
    """The second ACK: the sink needs no more headers. Floods upstream."""

    sink: SinkIndex


class DegreeBound(NamedTuple):
    """δ. Floods downstream."""

    degree: Word


class Degree(NamedTuple):
    """An edge has frozen. Climbs the tree to the source, as do all below."""

    edge: EdgeIndex
    degree: Annotated[int, MAX_TERMS]


class Needs(NamedTuple):
    """A sink cannot close with fewer steps of the lead block."""

    steps: Word


class Progress(NamedTuple):
    sink: SinkIndex
    volume: Count  # the bytes of each in-edge that it is done with
    position: Count


class Load(NamedTuple):
    """The link of this edge has been busy without a break."""

    edge: EdgeIndex
    backlog: Count  # the bytes that waited for it all that time, beyond what keeps it busy
    rate: Count  # the bytes that it carried each second


Climbing = Degree | Needs | Progress | Load
EpochMessage = Verdict | Closed | DegreeBound | Climbing
Message = Record | Notice | Clock | Part | Refusal | EpochMessage
_TYPES: tuple[type[Message], ...] = (
    Record, Notice, Clock, Part, Refusal, Verdict, Closed, DegreeBound, Degree, Needs, Progress, Load,
)  # fmt: skip
_CODES = {kind: code for code, kind in enumerate(_TYPES)}


def pack_control(message: Message) -> bytes:
    return pack((_CODES[type(message)], message))


class ControlReader:
    """Cuts a link's control stream into messages, which may span datagrams."""

    def __init__(self) -> None:
        self._unpacker = msgpack.Unpacker(
            use_list=False,
            read_size=1024,
            max_buffer_size=MAX_MESSAGE_BYTES,
            max_array_len=limits.MAX_EDGES,
            max_map_len=0,
        )
        self._fed = 0
        self._message_start = 0

    def read(self, piece: bytes | bytearray) -> Iterator[Message]:
        self._fed += len(piece)
        if self._fed - self._message_start > MAX_MESSAGE_BYTES:
            raise PeerError("a control message is too long")
        try:
            self._unpacker.feed(piece)
            for item in self._unpacker:
                self._message_start = self._unpacker.tell()
                code, fields = item
                if type(code) is not int or not 0 <= code < len(_TYPES):
                    raise PeerError("a control message is of no known type")
                yield checked(_TYPES[code], fields)
        except UNPACK_ERRORS as error:
            raise PeerError("the control stream is not msgpack") from error


def to_bitmap(bits: int) -> bytes:
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little")


def from_bitmap(bitmap: bytes) -> int:
    return int.from_bytes(bitmap, "little")


def milliseconds_of(seconds: float) -> int:
    """For a field of `Milliseconds`."""
    return min(round(1000 * seconds), 0xFFFF)
