"""What all schedules share."""

import math
from abc import ABC, abstractmethod
from typing import cast

from arcnc_net.protocol.schemes.arcnc.chunks import SPAN_SIZE
from arcnc_net.protocol.schemes.arcnc.code import Code
from arcnc_net.protocol.schemes.arcnc.pace import CodePace
from arcnc_net.protocol.schemes.arcnc.writer import Writer
from arcnc_net.protocol.schemes.window import Window
from arcnc_net.protocol.wire.pieces import MAX_WIDTH

CHUNK_TIME = 0.005  # of the stream in one chunk, at most. A sink releases a chunk when all of it is there
FRAMING_SHARE = 0.25  # of the slowest link that the framing of small chunks may take; then they are gathered
HEADROOM, STARTUP_HEADROOM = 1.25, 2.0  # over the known rate, and over the rate so far while none is known
HISTORY_BYTES = 96 << 20  # that a sink may have to keep for all open blocks together
DEGREE_PER_DELAY = 5  # a guess at δ from T_max, until all edges have frozen


class Schedule(ABC):
    def __init__(self, code: Code, writer: Writer, window: Window) -> None:
        self.due = math.inf  # when it has something to send, if no more input comes
        self._code = code
        self._writer = writer
        self._window = window
        self._delay = code.verdicts.latest_step  # T_max

    @property
    def _pace(self) -> CodePace:
        return cast(CodePace, self._window.pace)

    @property
    @abstractmethod
    def blocks(self) -> int:
        """How many are open."""

    @abstractmethod
    def send(self, now: float) -> int:
        """Write the next chunk or padding. Return the bytes for each edge, or 0 if nothing is due."""

    def _gathering_time(self, zeros: float = 0) -> float:
        """Chunks that follow each other more closely would crowd the slowest link with framing and zeros."""
        pace = self._pace
        return (pace.overhead + zeros) / (FRAMING_SHARE * pace.capacity)

    @property
    def _headroom(self) -> float:
        return HEADROOM if self._pace.capacity < math.inf else STARTUP_HEADROOM

    def _affordable_width(self, history: int = HISTORY_BYTES) -> float:
        """Of all open blocks together. A sink keeps some δ steps of each of its in-edges and outputs."""
        steps = (self._code.degree_bound or DEGREE_PER_DELAY * self._delay) + 1
        return history / (2 * self._code.notice.rate * steps)

    def _rounded(self, size: float, most: int = MAX_WIDTH) -> int:
        """Whole rows where it is that large, and whole units."""
        whole, row, unit = int(min(size, most)), self._pace.row, self._code.unit
        whole -= whole % row if whole > row else 0
        return max(whole - whole % unit, SPAN_SIZE + -SPAN_SIZE % unit)
