"""The messages of a session, which travel in the control stream."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import msgpack

from arcnc_net.protocol.streams import MAX_NAME_BYTES, Attributes, ContentKind, Ending
from arcnc_net.protocol.wire.fields import (
    MAX_TIME,
    Count,
    EdgeIndex,
    Incarnation,
    Index,
    Name,
    Nonce,
    Stamp,
    Time,
    Word,
)
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.schema import UNPACK_ERRORS, checked, pack
from arcnc_net.protocol.wire.signals import Bandwidth, Objection, PathSummary, Terms
from arcnc_net.topology import limits
from arcnc_net.topology.model import Feedback, Role

MAX_ERROR_CHARACTERS = 500
MAX_MESSAGE_BYTES = 1 << 24  # the part of a node that has every edge and pair that a topology can have
MAX_SCHEME_MESSAGES = 32  # types

Seconds = Annotated[float, 0, MAX_TIME]
Bitmap = Annotated[bytes, 1024]  # bit i of byte j stands for 8·j + i
ConnectionId = Count
Keyword = Annotated[str, limits.MAX_KEYWORD]
SinkIndex = Annotated[int, limits.MAX_NODES - 1]  # among the sinks of an epoch
Place = Annotated[int, limits.MAX_CAPACITY - 1]

# Within a session


class Hop(NamedTuple):
    """One end's word on a link that works."""

    connection: ConnectionId
    link: Word  # its index at that end
    outbound: bool
    path: PathSummary
    ordinal: EdgeIndex
    terms: Terms | None  # from the tail, under `discover`
    speed: Count = 0  # from the tail: the bytes a second that it found in the last survey, or 0


class SurveyResult(NamedTuple):
    """What a node has found in a survey, beside the speeds of its links."""

    number: Word = 0
    uplink: Count = 0  # the bytes a second that its links share, or 0
    filler: Count = 0  # the bytes that the survey took from that uplink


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
    uplink: Bandwidth | None = None  # as its file declares it, or as an event has changed it since
    downlink: Bandwidth | None = None
    survey: SurveyResult = SurveyResult()


class Notice(NamedTuple):
    """The source's word on the session and its epoch. Floods both ways, ahead of all that belongs to it."""

    serial: Stamp  # orders notices, across restarts of the source too
    session: Word
    epoch: Word
    source: Name
    seed: Count
    field: Annotated[int, 2, 256]
    scheme: Keyword
    feedback: Feedback
    rate: Annotated[int, limits.MAX_RATE]  # 0 while no sink is within reach
    position: Count
    present: Count
    kind: ContentKind
    live: bool  # the input cannot wait, so the source waits for no sink
    name: Annotated[bytes, MAX_NAME_BYTES]
    size: Count | None
    clock: Nonce  # names the source's clock
    session_started: Time
    started: Time
    ending: Ending | None = None
    over: bool = False
    survey: Word = 0  # counts the source's calls to measure the links that declare no speed
    ceiling: Count = 0  # the bytes a second at which that may stop
    options: tuple[tuple[Keyword, Annotated[str, limits.MAX_SETTING]], ...] = ()  # the scheme's, as text
    attributes: Attributes | None = None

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


class Allowance(NamedTuple):
    """What an out-link may take of its hosts' limits."""

    connection: ConnectionId
    rate: Annotated[int, 1, 1 << 62]  # bytes a second


class Part(NamedTuple):
    """One node's part in an epoch's code. It follows `route` from the source, which shrinks at each hop."""

    route: tuple[ConnectionId, ...]
    sink: SinkIndex | None
    inlets: tuple[Inlet, ...]  # in the order of the plan
    outlets: tuple[Outlet, ...]
    parent: ConnectionId | None = None  # the link that leads up a tree to the source
    cyclic: bool = False  # the plan as a whole
    allowances: tuple[Allowance, ...] = ()
    sinks: Annotated[int, limits.MAX_NODES] = 1  # how many the epoch has


class Refusal(NamedTuple):
    """The source will not count the node at the end of `route`."""

    route: tuple[ConnectionId, ...]
    objection: Objection


class Lack(NamedTuple):
    """The sender cannot run the scheme that the notice names, and is leaving."""

    scheme: Keyword


# Within an epoch


class Progress(NamedTuple):
    """Climbs the tree to the source, as does the next."""

    sink: SinkIndex
    volume: Count  # what it is done with, in the unit of the source's window
    position: Count


class PathNews(NamedTuple):
    """What the tail of this edge now knows of its link."""

    edge: EdgeIndex
    path: PathSummary


class SchemeMessage(NamedTuple):
    """One of a scheme's own. On the wire its kind and whether it climbs are part of its code."""

    kind: int
    climbs: bool
    fields: tuple[Any, ...]


EpochMessage = Progress | PathNews | SchemeMessage
Message = Record | Notice | Clock | Part | Refusal | Lack | EpochMessage
_TYPES: tuple[type[Message], ...] = Record, Notice, Clock, Part, Refusal, Lack, Progress, PathNews
_CODES = {kind: code for code, kind in enumerate(_TYPES)}
_FIRST_SCHEME_CODE = 32


def pack_control(message: Message) -> bytes:
    if isinstance(message, SchemeMessage):
        return pack((_FIRST_SCHEME_CODE + 2 * message.kind + message.climbs, message.fields))
    return pack((_CODES[type(message)], message))


def _read_message(code: object, fields: object) -> Message:
    if type(code) is int and 0 <= code < len(_TYPES):
        return checked(_TYPES[code], fields)
    if type(code) is not int or not 0 <= code - _FIRST_SCHEME_CODE < 2 * MAX_SCHEME_MESSAGES:
        raise PeerError("a control message is of no known type")
    if type(fields) is not tuple or not _is_shallow(fields):
        raise PeerError("a scheme's message is wrong")
    kind, climbs = divmod(code - _FIRST_SCHEME_CODE, 2)
    return SchemeMessage(kind, bool(climbs), fields)


def _is_shallow(fields: tuple[Any, ...], depth: int = 8) -> bool:
    """msgpack reads deeper arrays than it writes, and a relay may have to write this again."""
    return depth > 0 and all(_is_shallow(each, depth - 1) for each in fields if type(each) is tuple)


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
                yield _read_message(*item)
        except UNPACK_ERRORS as error:
            raise PeerError("the control stream is not msgpack") from error
