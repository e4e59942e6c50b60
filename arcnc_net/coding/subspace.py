"""What a node holds of one generation: the space that its packets span.

A packet is a header of g coefficients, as `Field.pack` packs them, and symbols, which are that combination of
the generation's originals. Shorter symbols count as if zeros followed them.

Elimination touches only the coefficients. Beside them it notes how each row is made from the packets, which
stay as they came. So decoding an original costs one pass over the packets, just as recoding does.
"""

import numpy as np

from arcnc_net import native
from arcnc_net.coding.field import Field
from arcnc_net.coding.symbols import combination, symbol_unit

if native.ACTIVE:
    from arcnc_net.native import _speedups

MAX_SIZE = 256


class Subspace:
    """The twin of native/subspace.c. Make one with `new_subspace`."""

    def __init__(self, field: Field, size: int) -> None:
        if not 1 <= size <= MAX_SIZE:
            raise ValueError(f"a generation has 1 to {MAX_SIZE} packets")
        self.rank = 0
        self.span = 0  # no packet involves an original beyond the first so many
        self.released = 0
        self._field = field
        self._size = size
        self._packets: list[tuple[int, bytes]] = []  # coefficients and symbols
        self._rows: dict[int, int] = {}  # in reduced echelon form, by pivot: coefficients, and then weights

    def absorb(self, header: bytes, symbols: bytes, /) -> bool:
        """Keep the packet if it raises the rank, and return whether it did."""
        field, size, rows = self._field, self._size, self._rows
        if len(header) != field.packed_size(size):
            raise ValueError(f"a header must hold {size} coefficients")
        vector = field.unpack(header, size)
        row = vector | 1 << 8 * (size + self.rank)
        for pivot, other in rows.items():
            row ^= field.scale(other, _element(vector, pivot))
        pivot = ((row & -row).bit_length() - 1) // 8
        if pivot >= size:
            return False
        row = field.scale(row, field.inverses[_element(row, pivot)])
        for place, other in rows.items():
            rows[place] = other ^ field.scale(row, _element(other, pivot))
        rows[pivot] = row
        self._packets.append((vector, symbols + bytes(-len(symbols) % symbol_unit(field))))
        self.rank += 1
        self.span = max(self.span, (vector.bit_length() + 7) // 8)
        return True

    def recode(self, noise: bytes, /) -> tuple[bytes, bytes] | None:
        """The header and the symbols of a combination, or None if its weights are all zero.

        The low bits of each byte of `noise` weigh one of the packets that it keeps, in their order.
        """
        field = self._field
        if len(noise) != self.rank:
            raise ValueError("each packet needs a weight")
        weights, vector = bytes(byte % field.order for byte in noise), 0
        for weight, (own, _) in zip(weights, self._packets, strict=True):
            vector ^= field.scale(own, weight)
        return (field.pack(vector, self._size), self._combine(weights)) if any(weights) else None

    def release(self) -> bytes | None:
        """The next original, if it can be decoded. Zeros may follow it."""
        weights, coefficients = divmod(self._rows.get(self.released, 0), 1 << 8 * self._size)
        if coefficients != 1 << 8 * self.released:
            return None
        self.released += 1
        return self._combine(weights.to_bytes(self.rank, "little"))

    def _combine(self, weights: bytes) -> bytes:
        used = [symbols for weight, (_, symbols) in zip(weights, self._packets, strict=True) if weight]
        length = max(map(len, used))
        sources = [np.frombuffer(symbols.ljust(length, b"\0"), np.uint8) for symbols in used]
        return combination(self._field, length, sources, weights.replace(b"\0", b"")).tobytes()


def new_subspace(field: Field, size: int) -> Subspace:
    """An empty one, for a generation of `size` packets."""
    space: Subspace = _speedups.new_subspace(field.modulus, size) if native.ACTIVE else Subspace(field, size)
    return space


def _element(vector: int, place: int) -> int:
    return vector >> 8 * place & 0xFF
