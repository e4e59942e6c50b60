"""What the head of a link tells its tail."""

from typing import Annotated, NamedTuple

Count = Annotated[int, 2**63 - 1]
Rank = Annotated[int, 256]


class Finished(NamedTuple):
    """For each of these generations, a bitmap of the sinks that have decoded it. Floods upstream."""

    generations: tuple[tuple[Count, Annotated[bytes, 1024]], ...]


class Standing(NamedTuple):
    """Where the head stands in one generation."""

    generation: Count
    received: Count  # packets from this tail
    innovative: Rank  # of those
    rank: Rank  # from all its tails
    span: Rank  # the originals that it has heard of


class Ranks(NamedTuple):
    standings: tuple[Standing, ...]
