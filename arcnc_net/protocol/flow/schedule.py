"""Which block gets the next chunk, and when a block gets its padding.

A sink decodes a step once it has the T_r after it. So the last chunk of a block is followed by T_max steps
of zeros, and how wide the steps are decides what that costs.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Protocol

from arcnc_net.protocol.flow import tuning
from arcnc_net.protocol.flow.chunks import SPAN_SIZE
from arcnc_net.protocol.flow.window import Window
from arcnc_net.protocol.flow.writer import OpenBlock, Writer
from arcnc_net.protocol.wire.pieces import MAX_WIDTH


@dataclass
class Limits:
    """What the schedules know of the code and the network. Sizes are of one edge."""

    delay: int  # T_max
    unit: int
    row: int
    capacity: float  # bytes a second; infinite if no link has shown a limit
    most_width: float  # of all open blocks together
    trip: float  # the seconds that a step needs round the cycles
    busy_trip: float  # the same behind queues

    def rounded(self, size: float, most: int) -> int:
        """Whole rows where it is that large, and whole units."""
        whole = int(min(size, most))
        whole -= whole % self.row if whole > self.row else 0
        return max(whole - whole % self.unit, SPAN_SIZE + -SPAN_SIZE % self.unit)


class Schedule(Protocol):
    due: float  # when it has padding to send, if no input comes

    @property
    def blocks(self) -> int:
        """How many are open."""

    def send(self, now: float) -> int:
        """Write the next chunk or padding. Return the bytes for each edge, or 0 if nothing is due."""


class Straight:
    """Without a cycle all steps travel at once. So steps are narrow, and a pause costs little padding."""

    due = math.inf

    def __init__(self, writer: Writer, window: Window, limits: Limits) -> None:
        self._writer = writer
        self._window = window
        self._limits = limits
        self._block: OpenBlock | None = None

    @property
    def blocks(self) -> int:
        return int(self._block is not None)

    def send(self, now: float) -> int:
        writer, limits, block = self._writer, self._limits, self._block
        most = max(limits.row, self._window.rate * tuning.CHUNK_TIME)
        most = limits.rounded(most, tuning.MAX_CHUNK_ROWS * limits.row)
        data = writer.peek(most)
        span = writer.span_for(len(data))
        width = limits.rounded(span / (tuning.STEPS_PER_PADDING * max(limits.delay, 1)), MAX_WIDTH)
        if block and (width >= tuning.WIDENING * block.width if data else limits.delay):
            self._block = None
            return writer.write(block, b"", 0, limits.delay * block.width or limits.unit, True, now)
        if not data:
            return 0
        block = block or writer.open(width)
        last = limits.delay > 0 and len(data) < writer.capacity(most)
        self._block = None if last else block
        return writer.write(block, data, span, limits.delay * block.width * last, last, now)


class Staggered:
    """On a cycle each step costs a trip, so a chunk is one step, and blocks take turns.

    A lone chunk gets a block of its own. When its padding would crowd the links, a later chunk takes the
    place of each step of zeros. Bulk keeps as many blocks open as just fill a trip.
    """

    def __init__(self, writer: Writer, window: Window, limits: Limits, pauses: bool) -> None:
        self.due = math.inf
        self._writer = writer
        self._window = window
        self._limits = limits
        self._pauses = pauses  # whether input that is not there may be long in coming
        self._pool: deque[OpenBlock] = deque()  # the one that has waited longest comes first
        self._width = 0  # of them all
        self._busy_until = 0.0  # of a link with EAGER_SHARE of the capacity

    @property
    def blocks(self) -> int:
        return len(self._pool)

    def send(self, now: float) -> int:
        writer, limits, window = self._writer, self._limits, self._window
        calm_round_trip = window.least_round_trip + tuning.WINDOW_SLACK
        needed = max(window.in_flight, window.rate * window.round_trip) * limits.busy_trip / calm_round_trip
        needed = min(max(needed, limits.row), limits.most_width)
        width = needed / tuning.POOL_SHARE if limits.delay else window.rate * tuning.CHUNK_TIME
        width = limits.rounded(max(width, min(limits.row, needed)), MAX_WIDTH)
        oldest = self._pool[0] if self._pool else None
        most = max(width, oldest.width) if oldest else width
        data = writer.peek(most)
        drained = len(data) < writer.capacity(most)
        span = writer.span_for(len(data)) if data else 0
        self.due = math.inf
        if oldest:
            # Where steps take longer than the links' delays explain, they must not pile up before the cycle.
            ripe = oldest.time + limits.trip * max(1.0, window.round_trip / calm_round_trip)
            overdue = ripe + tuning.PATIENT_STEPS * oldest.width / limits.capacity
            if (
                now >= overdue
                or writer.at_end
                or (data and now >= ripe)
                or (not drained and self._width >= needed)
            ):
                misfit = oldest.width * tuning.POOL_SHARE < width or self._width - oldest.width > 1.5 * needed
                fits = span >= tuning.FIT * oldest.width and (drained or not misfit)
                self._pool.popleft()
                return self._step(
                    oldest, data[: writer.capacity(oldest.width)] if fits else b"", drained, now
                )
            self.due = overdue
        if not data:
            return 0
        block = writer.open(min(span, width))
        self._width += block.width
        return self._step(block, data[: writer.capacity(block.width)], drained, now)

    def _step(self, block: OpenBlock, data: bytes | memoryview, drained: bool, now: float) -> int:
        limits = self._limits
        block.owed = limits.delay if data else block.owed - 1
        steps = 0 if data else 1
        if drained and self._pauses and self._busy_until <= now:
            steps, block.owed = steps + block.owed, 0
        size = self._writer.write(block, data, block.width, steps * block.width, not block.owed, now)
        if block.owed:
            self._pool.append(block)
        else:
            self._width -= block.width
        busy = size / (tuning.EAGER_SHARE * limits.capacity)
        self._busy_until = min(max(self._busy_until, now), now + tuning.LIVE_SLACK) + busy
        return size
