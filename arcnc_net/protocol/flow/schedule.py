"""Which block gets the next chunk, and when a block gets its padding.

A sink decodes a step once it has the T_r after it. So the last chunk of a block is followed by T_max steps
of zeros, and how wide the steps are decides what that costs.
"""

import math
from operator import attrgetter
from typing import Protocol

from arcnc_net.protocol.flow import tuning
from arcnc_net.protocol.flow.limits import Limits
from arcnc_net.protocol.flow.window import Window
from arcnc_net.protocol.flow.writer import OpenBlock, Writer
from arcnc_net.protocol.wire.pieces import MAX_WIDTH

_RIPE, _DUE = attrgetter("ripe"), attrgetter("due")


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

    A step of padding leaves at the last moment at which it delays no sink, and a chunk that comes just before
    then takes its place. Any other chunk opens a block. Bulk keeps as many open as just fill a trip.
    """

    def __init__(self, writer: Writer, window: Window, limits: Limits, pauses: bool) -> None:
        self.due = math.inf
        self._writer = writer
        self._window = window
        self._limits = limits
        self._pauses = pauses  # whether input that is not there may be long in coming
        self._excess = tuning.LIVE_EXCESS if pauses else tuning.FILE_EXCESS
        self._pool: list[OpenBlock] = []
        self._width = 0  # of them all
        self._drained = True  # the input has no backlog
        self._next_retirement = 0.0
        self._crowded_until = 0.0  # a link with CROWDED of the capacity would be busy until then

    @property
    def blocks(self) -> int:
        return len(self._pool)

    def send(self, now: float) -> int:
        writer, limits, window = self._writer, self._limits, self._window
        flight = window.size
        if self._pauses:
            flight = max(window.in_flight, window.rate * window.round_trip)
            flight = min(flight, limits.capacity * window.calm_round_trip)
        needed = flight * limits.busy_trip / window.calm_round_trip
        if not self._pauses and window.round_trip > tuning.EXPLAINED * window.calm_round_trip:
            needed = max(needed, min(flight, limits.bridging_width(window.rate, writer.position)))
        needed = min(max(needed, limits.row), max(limits.most_width(writer.position), self._width))
        width = needed / tuning.POOL_SHARE if limits.delay else window.rate * tuning.CHUNK_TIME
        width = limits.rounded(max(width, min(limits.row, needed)), MAX_WIDTH)
        if (usual := writer.usual_span) * tuning.MAX_NARROW_BLOCKS > needed:
            width = min(width, usual)  # wider ones would have to close after a backlog, and pay their padding
        oldest = min(self._pool, key=_RIPE, default=None)
        most = max(width, oldest.width if oldest else 0, usual + limits.unit)  # one datagram is no backlog
        self.due = math.inf
        if not (data := writer.peek(most)):
            return self._pad(now)
        self._drained = drained = len(data) < writer.capacity(most)
        span = writer.span_for(len(data))
        if oldest and not drained and self._width >= needed:
            misfit = (
                oldest.width * tuning.POOL_SHARE < width or self._width - oldest.width > self._excess * needed
            )
            # To feed a retired block would waste the padding that it has had.
            return self._step(oldest, b"" if misfit or oldest.retired else data, now)
        if usual and drained:
            self._retire(now)
        if self._pauses and (block := self._ready(span, now)):
            return self._step(block, data, now)
        if oldest and drained and self._is_full(span):
            if oldest.ripe <= now + tuning.TIMER_SLACK:
                closing = oldest.owed < limits.delay and oldest.width > max(span, limits.row / 2)
                return self._step(oldest, b"" if closing or not self._suits(oldest, span) else data, now)
            self.due = oldest.ripe - tuning.TIMER_SLACK / 2
            return 0
        self._pool.append(block := writer.open(min(span, width)))
        self._width += block.width
        return self._step(block, data, now)

    def _is_full(self, span: int) -> bool:
        """Each open block sends a step a trip, so beyond some number one more would only make a queue."""
        limits = self._limits
        if limits.capacity == math.inf:
            return False
        widths = [span, *(block.width for block in self._pool)]
        return sum(width / limits.trip(width) for width in widths) > tuning.FULL * limits.capacity

    def _ready(self, span: int, now: float) -> OpenBlock | None:
        """Of the blocks that fit and would hardly hold it up, the best fed, so that needless ones close."""
        latest = now + tuning.SHARED_WAIT * self._limits.least_floor
        if self._crowded_until > now:
            latest = max(latest, now + tuning.CROWDED_STEPS * span / self._limits.capacity)
        ready = [block for block in self._pool if block.ripe <= latest and self._suits(block, span)]
        return max(ready, key=lambda block: (block.owed, -block.ripe), default=None)

    def _retire(self, now: float) -> None:
        """A block that a backlog has made late stays so. One after another, they give way to fresh ones."""
        if now >= self._next_retirement:
            for block in self._pool:
                if block.late and not block.retired:
                    block.retired, padding = True, self._limits.delay * block.width
                    self._next_retirement = now + padding / (tuning.RETIRING * self._limits.capacity)
                    return

    def _suits(self, block: OpenBlock, span: int) -> bool:
        """A narrow block takes no part of a chunk: the rest would open a narrower one, and so on."""
        splits = tuning.POOL_SHARE * block.width >= self._limits.row
        widest = block.width * (tuning.POOL_SHARE if splits else 1)
        return not block.retired and tuning.FIT * block.width <= span <= widest

    def _pad(self, now: float) -> int:
        if not self._pool:
            return 0
        block = min(self._pool, key=_DUE)
        if self._writer.at_end or block.due <= now + tuning.TIMER_SLACK:
            return self._step(block, b"", now)
        self.due = block.due - tuning.TIMER_SLACK / 2
        return 0

    def _step(self, block: OpenBlock, data: bytes | memoryview, now: float) -> int:
        writer, limits, window, width = self._writer, self._limits, self._window, block.width
        # Where steps take longer than the links' delays explain, they must not pile up before the cycle.
        trip = limits.trip(width) * max(1.0, window.round_trip / window.calm_round_trip)
        crowded = self._crowded_until > now
        if crowded:  # unless our own queue is the cause
            trip = min(trip, limits.busy_trip)
        if data and block.owed:
            trip *= 1 + tuning.CATCH_UP
        start = max(block.ripe, now)
        block.late |= not self._drained
        pace = 1.0 if crowded else limits.padding_pace
        block.ripe, block.due = start + trip, (start if data else block.due) + pace * trip
        if crowded and data:  # the next chunk is near, and to pad just before it would open another block
            block.due += tuning.CROWDED_STEPS * width / limits.capacity + tuning.TIMER_SLACK
        block.owed = limits.delay if data else block.owed - 1
        if not block.owed:
            self._pool.remove(block)
            self._width -= width
        busy = width / (tuning.CROWDED * limits.capacity)
        self._crowded_until = min(max(self._crowded_until, now), now + tuning.LIVE_SLACK) + busy
        data = data[: writer.capacity(width)]
        return writer.write(block, data, width, 0 if data else width, not block.owed, now)
