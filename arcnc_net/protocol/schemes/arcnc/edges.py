"""The two ends of an edge, and what a node has heard from the sinks below it."""

import math
from dataclasses import dataclass, field

from arcnc_net.coding.convolution import pack_taps
from arcnc_net.coding.kernel import EdgeKernel
from arcnc_net.protocol.schemes.arcnc.backlog import Backlog
from arcnc_net.protocol.schemes.arcnc.messages import Closed, Verdict


class Verdicts:
    """Sets of sinks are bit masks."""

    def __init__(self, sinks: int) -> None:
        self.sinks = sinks
        self.needs: dict[int, int] = {}  # T_r is at least this; 0 if absent
        self.waiting = sinks
        self.open = sinks  # they still read headers
        self.latest_step = 0  # the largest T_r so far

    def add(self, message: Verdict | Closed) -> bool:
        """Return whether it is news."""
        sink, bit = message.sink, 1 << message.sink
        if isinstance(message, Closed):
            news = bool(self.open & bit)
            self.open &= ~bit
            return news
        if not self.waiting & bit:
            return False
        if message.result == "not yet":
            news = message.step >= self.needs.get(sink, 0)
            if news:
                self.needs[sink] = message.step + 1
            return news
        self.needs[sink] = message.step
        self.waiting ^= bit
        if message.result == "decodable":
            self.latest_step = max(self.latest_step, message.step)
        return True

    def needs_of(self, sinks: int) -> list[int]:
        needs = [step for sink, step in self.needs.items() if sinks >> sink & 1]
        return needs if len(needs) == sinks.bit_count() else [*needs, 0]


@dataclass(slots=True, eq=False)
class OutEdge:
    """Its life: growing, then frozen, then headerless."""

    index: int  # in the plan
    backlog: Backlog | None  # of its link; None once that is down
    place: int  # among the edges of its link
    kernel: EdgeKernel  # its feeders are places among the node's in-edges
    sinks: int  # below it
    headers: bool
    steps: int = 0  # of the lead block that it has sent
    last_step: float = math.inf  # that it may send before it hears more
    header: bytes = b""  # that RLNC repeats in every piece
    _taps: tuple[int, bytes] = (0, b"")

    @property
    def taps(self) -> bytes:
        terms = len(self.kernel.terms)
        if self._taps[0] != terms:
            places = self.kernel.edge.feeders or range(len(self.kernel.terms[0]))
            self._taps = terms, pack_taps((lag, places[at], value) for lag, at, value in self.kernel.taps())
        return self._taps[1]


@dataclass(slots=True, eq=False)
class InEdge:
    """At the source, each symbol of the message stands as one."""

    place: int  # among the node's in-edges
    symbol: int = 0  # that it carries under routing
    terms: list[int] = field(default_factory=list)  # f[e][t], by step
    repeaters: list[OutEdge] = field(default_factory=list)  # out-edges that pass its pieces on as they are
    stored: bool = False  # whether anything here computes on its symbols


class EdgeGroup:
    """Out-edges with the same feeders, which therefore move together."""

    def __init__(self, feeders: tuple[int, ...], delayed: frozenset[int]) -> None:
        self.feeders = feeders
        self.edges: list[OutEdge] = []
        self.depth = 0  # how many steps back their kernels read, once they have frozen
        self._prompt = [place for place in feeders if place not in delayed]
        self._delayed = sorted(delayed)

    def limit(self, ends: list[int], width: int) -> int:
        """How far they can send. They wait even for a feeder whose kernel is zero.

        Behind forced zeros alone they wait for some feeder's own step too, or a cycle would spin by itself.
        """
        prompt = [ends[place] for place in self._prompt]
        if not self._delayed:
            return min(prompt)
        delayed = [ends[place] for place in self._delayed]
        return min(min(prompt) if prompt else max(delayed), min(delayed) + width)
