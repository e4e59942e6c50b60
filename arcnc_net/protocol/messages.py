"""Everything that travels as a payload, and the checks that each passes before the machines see it."""

import types
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from operator import call
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

import msgpack

from arcnc_net.protocol.streams import MAX_NAME_BYTES, ContentKind
from arcnc_net.protocol.wire import PeerError

NONCE_SIZE = 16
MAX_COUNT = 2**63 - 1
MAX_STAMP = 2**62
MAX_ERROR_CHARACTERS = 500
_MAX_SECONDS = 1e11
MAX_MESSAGE_BYTES = 1 << 20  # the record of a node with every link that a topology can have

# Each annotation is the largest value, or the greatest length.
Index = Annotated[int, 2**16 - 1]
Word = Annotated[int, 2**32 - 1]
Count = Annotated[int, MAX_COUNT]
Stamp = Annotated[int, MAX_STAMP]
Nonce = Annotated[bytes, NONCE_SIZE]
Bitmap = Annotated[bytes, 8192]


class Hello(NamedTuple):
    """Opens a connection. Both ends have shown that they are alive once each has echoed the other."""

    nonce: Nonce
    echo: Nonce  # empty in a first call
    fingerprint: Nonce
    clock: Nonce  # names the sender's clock
    buffer: Word  # datagrams that the receive buffer can hold for this link
    stall: float  # the longest that the sender was recently kept from running, in seconds


class Receipt(NamedTuple):
    """The envelope's sequence is the first that is missing; bit i of `beyond` stands for that plus i."""

    beyond: Bitmap
    numbers: Count  # one more than the highest number received
    datagrams: Count  # received so far
    volume: Count  # their bytes
    arrived: float  # when the highest number did, on the sender's clock
    sent: float
    reordering: bool
    wants_reply: bool
    stall: float
    pulse: Stamp  # rises for as long as the source lives


class Record(NamedTuple):
    """What the source needs to know of a node. Floods upstream."""

    node: Index
    version: Stamp
    incarnation: Count  # new at each start of the process
    up: tuple[tuple[Index, Word], ...]  # its links that work, each with its connection
    silences: tuple[tuple[Index, float], ...]  # those that it lost, and how long they had been silent
    ipv6: bool
    finished: Word  # the session whose output it has completed or given up, or 0
    error: Annotated[str, MAX_ERROR_CHARACTERS] | None


class Notice(NamedTuple):
    """The source's word on the session and its epoch. Floods both ways, ahead of all that belongs to it."""

    serial: Stamp  # orders notices, across restarts of the source too
    session: Word
    epoch: Word
    seed: Count
    links: Bitmap
    sinks: Bitmap  # by index among all nodes
    symbol_size: Index
    position: Count
    present: Count
    kind: ContentKind
    name: Annotated[bytes, MAX_NAME_BYTES]
    size: Count | None
    clock: Nonce  # names the source's clock
    session_started: float
    started: float
    ending: tuple[Count, Annotated[bytes, 32]] | None = None
    over: bool = False

    @property
    def key(self) -> tuple[int, int]:
        return self.serial, self.session

    @property
    def rank(self) -> tuple[int, int, bool, bool]:
        return self.serial, self.session, self.over, self.ending is not None


class Clock(NamedTuple):
    """The source's clock reads the sender's plus `offset`, give or take `error`."""

    offset: float
    error: float


class Verdict(NamedTuple):
    """A sink's word on one step. "decodable" is the code's ACK. Floods upstream."""

    sink: Index
    step: Word
    result: Literal["not yet", "decodable", "singular"]


class Closed(NamedTuple):
    """The second ACK: the sink needs no more headers. Floods upstream."""

    sink: Index
    depth: Word  # the steps that its decoder keeps


class Degree(NamedTuple):
    """An edge has frozen. Floods downstream."""

    edge: Index
    degree: Word


class Progress(NamedTuple):
    """How far a sink has come. Climbs a tree to the source."""

    sink: Index
    steps: Word
    position: Count


EpochMessage = Verdict | Closed | Degree | Progress
Message = Record | Notice | Clock | EpochMessage
_TYPES: tuple[type[Message], ...] = (Record, Notice, Clock, Verdict, Closed, Degree, Progress)
_CODES = {kind: code for code, kind in enumerate(_TYPES)}
_Payload = TypeVar("_Payload", bound=tuple[Any, ...])
_UNPACK_ERRORS = (ValueError, TypeError, msgpack.UnpackException)


def pack(fields: tuple[Any, ...]) -> bytes:
    packed: bytes = msgpack.packb(fields)
    return packed


def unpack(kind: type[_Payload], payload: bytes) -> _Payload:
    try:
        return _checked(kind, msgpack.unpackb(payload, use_list=False))
    except _UNPACK_ERRORS as error:
        raise PeerError(f"a {kind.__name__} is not msgpack") from error


def pack_control(message: Message) -> bytes:
    return pack((_CODES[type(message)], message))


class ControlReader:
    """Cuts a link's control stream into messages, which may span datagrams."""

    def __init__(self) -> None:
        self._unpacker = msgpack.Unpacker(
            use_list=False,
            read_size=1024,
            max_buffer_size=MAX_MESSAGE_BYTES,
            max_array_len=1 << 15,
            max_map_len=0,
        )
        self._fed = 0
        self._message_start = 0

    def read(self, piece: bytes) -> Iterator[Message]:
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
                yield _checked(_TYPES[code], fields)
        except _UNPACK_ERRORS as error:
            raise PeerError("the control stream is not msgpack") from error


def to_bitmap(indices: Iterable[int]) -> bytes:
    bits = sum(1 << index for index in indices)
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little")


def from_bitmap(bitmap: bytes) -> list[int]:
    return [8 * at + bit for at, byte in enumerate(bitmap) if byte for bit in range(8) if byte >> bit & 1]


def _checked(kind: type[_Payload], fields: Any) -> _Payload:
    if not _fields_test(kind)(fields):
        raise PeerError(f"a {kind.__name__} has a wrong field")
    return kind(*fields)


@cache
def _fields_test(kind: type) -> Callable[[Any], bool]:
    return _test(tuple[*get_type_hints(kind, include_extras=True).values()])  # type: ignore[misc]


def _test(hint: Any) -> Callable[[Any], bool]:
    """Compile an annotation above into a test of a value."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        base, most = arguments
        if base is int:
            return lambda value: type(value) is int and 0 <= value <= most
        return lambda value: type(value) is base and len(value) <= most
    if origin is Literal:
        return lambda value: value in arguments
    if origin in (Union, types.UnionType):
        choices = [_test(argument) for argument in arguments]
        return lambda value: any(test(value) for test in choices)
    if origin is tuple and arguments[-1] is ...:
        each = _test(arguments[0])
        return lambda value: type(value) is tuple and all(map(each, value))
    if origin is tuple:
        tests = [_test(argument) for argument in arguments]
        return lambda value: (
            type(value) is tuple and len(value) == len(tests) and all(map(call, tests, value))
        )
    if hint is float:
        return lambda value: type(value) is float and -_MAX_SECONDS < value < _MAX_SECONDS
    return lambda value: type(value) is hint
