"""How bytes hold a field's elements, and linear combinations of them.

For q = 2, 4, 16 and 256 the field's elements are packed into bytes, the first lowest. For q = 8, 32,
64 and 128 they lie in *units* of log2(q) planes of 8 bytes, where plane j holds bit j of 64 elements.
Either way every bit carries payload, a sum is XOR, and a prefix of whole units is itself a symbol.
"""

from collections.abc import Iterable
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


def accumulate_rows(field: Field, out: Symbols, rows: Symbols, coefficients: bytes) -> None:
    """out += Σ coefficients[r] · rows[r], in a field that packs into bytes. Each row must be contiguous."""
    if native.ACTIVE:
        _speedups.accumulate_rows(field.modulus, out, rows, coefficients)
        return
    if symbol_unit(field) > 1 or rows.shape != (len(coefficients), len(out)):
        raise ValueError("each coefficient needs a row as wide as out, in a field that packs into bytes")
    out ^= combination(field, len(out), rows, coefficients)


def combination(field: Field, size: int, sources: Iterable[Symbols], coefficients: bytes) -> Symbols:
    """Σ coefficients[i] · sources[i], without the extension."""
    if max(coefficients, default=0) >= field.order:
        raise ValueError(f"coefficient {max(coefficients)} is not in GF({field.order})")
    total = np.zeros(size, np.uint8)
    terms = list(zip(sources, coefficients, strict=True))
    if symbol_unit(field) > 1:
        _add_planes(field, total, terms)
        return total
    for source, coefficient in terms:
        if coefficient > 1:
            # bytes.translate is several times faster than indexing a table with an array.
            total ^= np.frombuffer(source.tobytes().translate(_byte_products(field, coefficient)), np.uint8)
        elif coefficient:
            total ^= source
    return total


def _add_planes(field: Field, total: Symbols, terms: list[tuple[Symbols, int]]) -> None:
    """Horner's rule over the coefficients' bits: Σ c·s = Σ_b x^b · (Σ of the s whose c has bit b)."""
    planes = total.view(np.uint64).reshape(-1, field.bits)
    for bit in reversed(range(max((coefficient for _, coefficient in terms), default=0).bit_length())):
        # Times x: each plane moves up by one, and the modulus says where the top one comes back in.
        planes[:] = np.roll(planes, 1, axis=1)
        for plane in range(1, field.bits):
            if field.modulus >> plane & 1:
                planes[:, plane] ^= planes[:, 0]
        for source, coefficient in terms:
            if coefficient >> bit & 1:
                total ^= source


@cache
def _byte_products(field: Field, coefficient: int) -> bytes:
    """For each byte, the byte that holds the product of each of its elements."""
    values = np.arange(256)
    table = np.zeros(256, np.uint8)
    for shift in range(0, 8, field.bits):
        table |= field.products[coefficient, values >> shift & field.order - 1] << shift
    return table.tobytes()
