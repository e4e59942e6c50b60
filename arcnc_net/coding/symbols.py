"""Linear combinations of packet-sized symbols, a batch of rows at a time.

For q = 2, 4, 16 and 256 the field's elements are packed into bytes, the first lowest. For q = 8, 32,
64 and 128 they lie in *units* of log2(q) planes of 8 bytes, where plane j holds bit j of 64 elements.
Either way every bit carries payload, a sum is XOR, and a prefix of whole units is itself a symbol.

Rows must be contiguous, but may have any stride and alignment. `out` must not overlap an input.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from arcnc_net import native
from arcnc_net.coding.field import Field, Symbols

if native.ACTIVE:
    from arcnc_net.native import _speedups

PLANE_SIZE = 8


def symbol_unit(field: Field) -> int:
    """A symbol's size in bytes must be a multiple of this."""
    return 1 if 8 % field.bits == 0 else PLANE_SIZE * field.bits


def combine(
    field: Field, out: Symbols, sources: Sequence[Symbols], coefficients: bytes, first: int, last: int
) -> None:
    """out[r] = Σ coefficients[i] · sources[i][r], for first ≤ r < last.

    A source counts as zero beyond its own rows and columns, and is ignored beyond those of `out`.
    """
    if native.ACTIVE:
        _speedups.combine(field.modulus, out, sources, coefficients, first, last)
        return
    _check(field, out.shape[1], len(sources), coefficients)
    if not 0 <= first <= last <= len(out):
        raise ValueError(f"rows {first} to {last} are not within the {len(out)} of out")
    target = out[first:last]
    target[:] = 0
    _add_products(field, target, [source[first:last, : out.shape[1]] for source in sources], coefficients)


def accumulate_rows(field: Field, out: Symbols, rows: Symbols, coefficients: bytes) -> None:
    """out += Σ coefficients[r] · rows[r], for one symbol `out`. Narrower rows end in zeros."""
    if native.ACTIVE:
        _speedups.accumulate_rows(field.modulus, out, rows, coefficients)
        return
    _check(field, len(out), len(rows), coefficients)
    if rows.shape[1] > len(out):
        raise ValueError(f"rows of {rows.shape[1]} bytes are wider than the {len(out)} of out")
    _add_products(field, out[np.newaxis], list(rows[:, np.newaxis]), coefficients)


def _check(field: Field, width: int, count: int, coefficients: bytes) -> None:
    if width % symbol_unit(field):
        raise ValueError(f"a symbol's size must be a multiple of {symbol_unit(field)}, not {width}")
    if len(coefficients) != count:
        raise ValueError(f"{count} inputs need as many coefficients, not {len(coefficients)}")
    if max(coefficients, default=0) >= field.order:
        raise ValueError(f"coefficient {max(coefficients)} is not in GF({field.order})")


def _add_products(field: Field, target: Symbols, blocks: list[Symbols], coefficients: bytes) -> None:
    if symbol_unit(field) > 1:
        target ^= _sum_of_planes(field, target.shape, blocks, coefficients)
        return
    for block, coefficient in zip(blocks, coefficients, strict=True):
        if coefficient > 1:
            # bytes.translate is several times faster than indexing a table with an array.
            product = block.tobytes().translate(_byte_products(field, coefficient))
            _add(target, np.frombuffer(product, np.uint8).reshape(block.shape))
        elif coefficient:
            _add(target, block)


def _sum_of_planes(
    field: Field, shape: tuple[int, ...], blocks: list[Symbols], coefficients: bytes
) -> Symbols:
    """Horner's rule over the coefficients' bits: Σ c·s = Σ_b x^b · (Σ of the s whose c has bit b)."""
    total = np.zeros(shape, np.uint8)
    planes = total.reshape(-1).view(np.uint64).reshape(-1, field.bits)
    for bit in reversed(range(max(coefficients, default=0).bit_length())):
        # Times x: each plane moves up by one, and the modulus says where the top one comes back in.
        planes[:] = np.roll(planes, 1, axis=1)
        for plane in range(1, field.bits):
            if field.modulus >> plane & 1:
                planes[:, plane] ^= planes[:, 0]
        for block, coefficient in zip(blocks, coefficients, strict=True):
            if coefficient >> bit & 1:
                _add(total, block)
    return total


def _add(target: Symbols, block: Symbols) -> None:
    corner = target[: block.shape[0], : block.shape[1]]
    corner ^= block


@cache
def _byte_products(field: Field, coefficient: int) -> bytes:
    """For each byte, the byte that holds the product of each of its elements."""
    values = np.arange(256)
    table = np.zeros(256, np.uint8)
    for shift in range(0, 8, field.bits):
        table |= field.products[coefficient, values >> shift & field.order - 1] << shift
    return table.tobytes()
