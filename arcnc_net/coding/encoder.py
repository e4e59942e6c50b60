"""One edge's symbols: y[e][t] = Σ_p Σ_i k[p,e][i] · y[p][t-i]."""

import numpy as np

from arcnc_net.coding.field import Symbols
from arcnc_net.coding.history import History, Shape, Tap, gather
from arcnc_net.coding.kernel import EdgeKernel
from arcnc_net.coding.symbols import combine


class Encoder:
    """Works through steps, and through the lanes of a step, as far as its feeders have come.

    At the source the feeders are the m symbols of the messages.
    """

    def __init__(self, kernel: EdgeKernel, feeders: list[History]) -> None:
        self.kernel = kernel
        self.step = 0
        self.lane = 0
        self._feeders = feeders
        edge = kernel.edge
        lags = [int(p in edge.delayed) for p in edge.feeders] or [0] * len(feeders)
        self._awaited = list(zip(feeders, lags, strict=True))
        self._taps: list[Tap] = []
        self._tapped_terms = 0
        self._blocks: list[Symbols] = []
        self._coefficients = b""

    @property
    def oldest_step(self) -> int:
        """The earliest step of its feeders that it will still read."""
        return 0 if self.kernel.growing else self.step - len(self.kernel.terms)

    def lanes_ready(self, shape: Shape) -> int:
        """It waits even for a feeder whose kernel is zero, or a cycle could spin by itself."""
        lanes = shape.lanes
        for feeder, lag in self._awaited:
            lanes = feeder.lanes_ready(self.step - lag, lanes)
        return lanes

    def encode(self, shape: Shape, lanes: int) -> Symbols:
        """The symbols from the next lane up to `lanes`. The kernel's term for this step is settled."""
        first = self.lane
        if first == 0:
            if self._tapped_terms != len(self.kernel.terms):
                self._taps, self._tapped_terms = self.kernel.taps(), len(self.kernel.terms)
            self._blocks, self._coefficients = gather(self._taps, self._feeders, self.step)
        blocks = self._blocks
        if self._coefficients == b"\1" and blocks[0].shape == shape:
            symbols = blocks[0][first:lanes]
        else:
            symbols = np.empty((lanes - first, shape.size), np.uint8)
            sources = [block[first:] for block in blocks] if first else blocks
            combine(self.kernel.field, symbols, sources, self._coefficients, 0, lanes - first)
        self.step, self.lane = (self.step + 1, 0) if lanes == shape.lanes else (self.step, lanes)
        return symbols
