from collections.abc import Callable
from typing import Any, TypeVar, final

import numpy as np
from numpy.typing import NDArray

def supported() -> list[str]:
    """The instruction sets that this processor runs, slowest first."""

def selected() -> str: ...
def select(name: str, /) -> None: ...

# coding/symbols.py
def accumulate_rows(
    modulus: int, out: NDArray[np.uint8], rows: NDArray[np.uint8], coefficients: bytes, /
) -> None: ...

# coding/convolution.py
def convolve(
    modulus: int, width: int, start: int, end: int, streams: list[bytearray], bases: list[int], taps: bytes, /
) -> bytearray: ...
def recur(
    modulus: int,
    width: int,
    start: int,
    end: int,
    streams: list[bytearray],
    bases: list[int],
    taps: list[bytes],
    /,
) -> None: ...

# coding/subspace.py. What it returns behaves as the class there.
def new_subspace(modulus: int, size: int, /) -> Any: ...

# protocol/wire/batches.py. A guard is a key, or the salt of a CRC.
@final
class Key:
    """Raises OSError if OpenSSL's libcrypto cannot be loaded."""

    def __new__(cls, key: bytes, /) -> Key: ...

def crc32(data: bytes | bytearray | memoryview, value: int, /) -> int: ...
def seal(
    guard: Key | int,
    kind: int,
    channel: int,
    number: int,
    sequence: int,
    head: bytes,
    body: bytes | bytearray | memoryview,
    count: int,
    /,
) -> bytearray: ...
def open(
    guard: Key | int, batch: bytearray, size: int, expected: int, /
) -> list[tuple[int, int, int, bytes, bytes | memoryview, int]]: ...

# daemon/network/udp.py, on Linux only
_Batch = TypeVar("_Batch")

def receive(
    descriptor: int,
    limit: int,
    clock_offset: float,
    earliest: float,
    batch: Callable[[bytearray, int, Any, float], _Batch],
    /,
) -> tuple[list[_Batch], int, bool]:
    """The batches, how many datagrams they hold, and whether the socket is now empty."""

def send(
    descriptor: int, datagrams: memoryview, size: int, segments: int, peer: tuple[Any, ...], local: bytes, /
) -> int:
    """Like sendmmsg: raises only if it sent nothing. ValueError if the host is not numeric.

    Each message holds `segments` datagrams, which the kernel cuts apart.
    """
