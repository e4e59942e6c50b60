"""The types of the fields that travel, each with the limits that `schema` holds it to."""

from typing import Annotated

from arcnc_net.topology import limits

NONCE_SIZE = 16
MAX_COUNT = 2**63 - 1
MAX_STAMP = 2**62
MAX_TIME = 1e11

Index = Annotated[int, 2**16 - 1]
Word = Annotated[int, 2**32 - 1]
Count = Annotated[int, MAX_COUNT]
Stamp = Annotated[int, MAX_STAMP]
Time = Annotated[float, -MAX_TIME, MAX_TIME]
Milliseconds = Index
Microseconds = Word
Nonce = Annotated[bytes, NONCE_SIZE]
Name = Annotated[str, limits.MAX_NAME_BYTES]
Incarnation = Count  # new at each start of a process
EdgeIndex = Annotated[int, limits.MAX_EDGES - 1]


def to_bitmap(bits: int) -> bytes:
    """Bit i of byte j stands for 8·j + i."""
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little")


def from_bitmap(bitmap: bytes) -> int:
    return int.from_bytes(bitmap, "little")


def milliseconds_of(seconds: float) -> int:
    """For a field of `Milliseconds`."""
    return min(round(1000 * seconds), 0xFFFF)


def microseconds_of(seconds: float) -> int:
    """For a field of `Microseconds`."""
    return min(round(1e6 * seconds), 0xFFFF_FFFF)
