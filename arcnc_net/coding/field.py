"""GF(q) for q = 2, 4, …, 256, and short vectors over it.

A *vector* is a Python integer with one symbol in each byte, the first symbol lowest. Adding two is
XOR, and scaling one is a byte translation, so neither needs a Python loop.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.uint8]

# The Conway polynomials, which galois uses too. The element x (2) generates each field above GF(2).
MODULI = {2: 3, 4: 7, 8: 11, 16: 19, 32: 37, 64: 91, 128: 131, 256: 285}


class Field:
    def __init__(self, order: int) -> None:
        if order not in MODULI:
            raise ValueError(f"order must be one of {', '.join(map(str, MODULI))}, not {order}")
        self.order = order
        self.bits = order.bit_length() - 1
        self.modulus = MODULI[order]
        self.products = _multiplication_table(order, self.modulus)
        self.inverses: list[int] = (self.products == 1).argmax(axis=1).tolist()
        self._translations = [row.tobytes().ljust(256, b"\0") for row in self.products]

    def scale(self, vector: int, coefficient: int) -> int:
        if coefficient <= 1:
            return vector * coefficient
        symbols = vector.to_bytes((vector.bit_length() + 7) >> 3, "little")
        return int.from_bytes(symbols.translate(self._translations[coefficient]), "little")

    def packed_size(self, length: int) -> int:
        """The bytes that `pack` makes of `length` symbols."""
        return (length * self.bits + 7) // 8

    def pack(self, vector: int, length: int) -> bytes:
        """log2(q) bits for each symbol, the first symbol in the lowest bits of the first byte."""
        symbols = vector.to_bytes(length, "little")
        packed = sum(symbol << (index * self.bits) for index, symbol in enumerate(symbols))
        return packed.to_bytes(self.packed_size(length), "little")

    def unpack(self, data: bytes, length: int) -> int:
        packed = int.from_bytes(data, "little")
        symbols = bytes((packed >> (index * self.bits)) & (self.order - 1) for index in range(length))
        return int.from_bytes(symbols, "little")


@cache
def field_of(order: int) -> Field:
    return Field(order)


def _multiplication_table(order: int, modulus: int) -> Symbols:
    """table[a, b] = a·b, by shift and add."""
    elements = np.arange(order)
    table = np.zeros((order, order), dtype=np.int64)
    shifted = elements
    for bit in range(order.bit_length() - 1):
        table ^= np.outer(shifted, (elements >> bit) & 1)
        shifted = np.where(shifted << 1 & order, shifted << 1 ^ modulus, shifted << 1)
    return table.astype(np.uint8)
