"""Reads msgpack into named tuples, and refuses all that their annotations do not allow.

`Annotated[int, most]` and `Annotated[float, least, most]` bound a value,
and `Annotated[bytes, most]` a length.
"""

import types
from collections.abc import Callable
from functools import cache
from operator import call
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import msgpack

from arcnc_net.protocol.wire.layout import PeerError

UNPACK_ERRORS = (ValueError, TypeError, msgpack.UnpackException)

_Fields = TypeVar("_Fields", bound=tuple[Any, ...])
_Reader = Callable[[Any], Any]


class _WrongField(Exception):
    pass


def pack(fields: tuple[Any, ...]) -> bytes:
    packed: bytes = msgpack.packb(fields)
    return packed


def unpack(kind: type[_Fields], payload: bytes | bytearray | memoryview) -> _Fields:
    try:
        return checked(kind, msgpack.unpackb(payload, use_list=False))
    except UNPACK_ERRORS as error:
        raise PeerError(f"a {kind.__name__} is not msgpack") from error


def checked(kind: type[_Fields], fields: Any) -> _Fields:
    try:
        result: _Fields = _reader(kind)(fields)
    except _WrongField:
        raise PeerError(f"a {kind.__name__} has a wrong field") from None
    return result


def is_readable(kind: Any) -> bool:
    """Whether it is a named tuple whose annotations say what may arrive."""
    try:
        return len(get_type_hints(kind)) == len(kind._fields) and bool(_reader(kind))
    except (AttributeError, NameError, TypeError):
        return False


def _refuse() -> Any:
    raise _WrongField


@cache
def _reader(hint: Any) -> _Reader:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        base, most = arguments[0], arguments[-1]
        if base in (int, float):
            least = arguments[1] if len(arguments) > 2 else 0
            return lambda value: value if type(value) is base and least <= value <= most else _refuse()
        return lambda value: value if type(value) is base and len(value) <= most else _refuse()
    if origin is Literal:
        return lambda value: value if value in arguments else _refuse()
    if origin in (Union, types.UnionType):  # always `X | None`
        present = _reader(arguments[0])
        return lambda value: None if value is None else present(value)
    if origin is tuple and arguments[-1] is ...:
        each = _reader(arguments[0])
        return lambda value: tuple(map(each, value)) if type(value) is tuple else _refuse()
    if origin is tuple:
        return _row_reader(tuple, [_reader(argument) for argument in arguments])
    if issubclass(hint, tuple):
        return _row_reader(
            hint, [_reader(each) for each in get_type_hints(hint, include_extras=True).values()]
        )
    if hint is float:  # a scheme may well send 0 for 0.0
        return lambda value: float(value) if type(value) in (int, float) else _refuse()
    if hint not in (int, bool, bytes, str):
        raise TypeError(f"{hint} cannot travel")
    return lambda value: value if type(value) is hint else _refuse()


def _row_reader(kind: type[tuple[Any, ...]], readers: list[_Reader]) -> _Reader:
    return lambda value: (
        tuple.__new__(kind, map(call, readers, value))
        if type(value) is tuple and len(value) == len(readers)
        else _refuse()
    )
