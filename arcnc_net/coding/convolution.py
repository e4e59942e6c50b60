"""Sums of shifted streams, which is all that coding and decoding do to symbols.

A *stream* is the symbols of one edge in one block, step after step. A step is `width` bytes, so z is a
shift by `width`, and many steps cost one call. `streams[p]` holds stream p from offset `bases[p]` on.
A stream counts as zero before its base, so trim only what no tap will read. Offsets are in bytes.
"""

import struct
from collections.abc import Iterable

import numpy as np

from arcnc_net import native
from arcnc_net.coding.field import Field
from arcnc_net.coding.symbols import combination, symbol_unit

if native.ACTIVE:
    from arcnc_net.native import _speedups

Tap = tuple[int, int, int]  # lag in steps, which stream, coefficient
_TAP = struct.Struct("<HHB")


def pack_taps(taps: Iterable[Tap]) -> bytes:
    return b"".join([_TAP.pack(*tap) for tap in taps])


def convolve(
    field: Field, width: int, start: int, end: int, streams: list[bytearray], bases: list[int], taps: bytes
) -> bytearray:
    """Σ coefficient · stream[offset − lag·width], for offsets from `start` to `end`."""
    if native.ACTIVE:
        return _speedups.convolve(field.modulus, width, start, end, streams, bases, taps)
    size, unit = end - start, symbol_unit(field)
    if width < 1 or not 0 <= start <= end or width % unit or start % unit or end % unit:
        raise ValueError("the width and the range must be whole units")
    sources = []
    for lag, place, _ in _TAP.iter_unpack(taps):
        first = start - lag * width - bases[place]
        if first + size > len(streams[place]):
            raise ValueError("a tap reads past the end of its stream")
        source = streams[place][max(first, 0) : max(first + size, 0)].rjust(size, b"\0")
        sources.append(np.frombuffer(source, np.uint8))
    return bytearray(combination(field, size, sources, taps[_TAP.size - 1 :: _TAP.size]).data)


def recur(
    field: Field,
    width: int,
    start: int,
    end: int,
    streams: list[bytearray],
    bases: list[int],
    taps: list[bytes],
) -> None:
    """Extend the last streams, one for each set of taps, from `start` to `end`. Taps may read their past."""
    if native.ACTIVE:
        _speedups.recur(field.modulus, width, start, end, streams, bases, taps)
        return
    outputs = len(streams) - len(taps)
    feeds_back = any(place >= outputs for own in taps for _, place, _ in _TAP.iter_unpack(own))
    while start < end:
        stop = min(end, start + width) if feeds_back else end
        for stream, own in zip(streams[outputs:], taps, strict=True):
            stream += convolve(field, width, start, stop, streams, bases, own)
        start = stop
