"""Live traffic, messages and pipes on cycles. A chunk is one step, and each open block has a slot every trip.

The rule: a chunk takes a slot that is at hand, or else opens a new block, and a slot that no chunk takes gets
padding. So light traffic never waits, and pays in padding. Once that crowds the slowest link, only as many
blocks stay open as the input needs. A chunk then waits for the next slot, and the chunks share their padding.
"""

import math
from operator import attrgetter

from arcnc_net.protocol.schemes.arcnc.code import Code
from arcnc_net.protocol.schemes.arcnc.schedule.base import HEADROOM, Schedule
from arcnc_net.protocol.schemes.arcnc.writer import OpenBlock, Writer
from arcnc_net.protocol.schemes.window import Window

CROWDED_SHARE = 0.5  # of the slowest link
FULL_SHARE = 0.85  # of it, for a backlog that shrinks. More would build queues, and make the blocks late
SPARE_SLOTS = 1.02  # times the slots that the input needs
# Slots are further apart than a trip, so that a block that a queue has made late catches up.
MARGIN, CROWDED_MARGIN = 1.03, 1.15
LATENESS_TRIPS = 8  # a lateness that the estimates do not explain is made up in about so many trips
EARLY_SHARE = 0.05  # of the floor: a slot that is no further off is at hand
MAX_BLOCKS = 96  # where the traffic would need more, steps get wider than one datagram
TIMER_SLACK = 0.0005  # a timer may ring so late, so padding is due that much earlier

_SLOT, _DUE = attrgetter("slot"), attrgetter("due")


class Slots(Schedule):
    def __init__(self, code: Code, writer: Writer, window: Window) -> None:
        super().__init__(code, writer, window)
        self._pool: list[OpenBlock] = []
        self._closing: list[OpenBlock] = []  # they take no more chunks
        self._offered = self._sent = 0.0  # smoothed bytes a second: of chunks, and of all steps on the wire
        self._smoothed_time = -math.inf
        self._drained = -math.inf  # when the input last had nothing waiting
        self._least_wait = math.inf  # at the entrance, since then
        self._last_slot = -math.inf
        self._recent_span = 0

    @property
    def blocks(self) -> int:
        return len(self._pool) + len(self._closing)

    def send(self, now: float) -> int:
        writer, window, pace, pool = self._writer, self._window, self._pace, self._pool
        self._smooth(now)
        usual = writer.usual_span or self._recent_span or self._rounded(pace.row)
        trip = max(pace.trip(usual), 1e-6)
        backlogged = now - self._drained > CROWDED_MARGIN * trip + pace.loop / 2
        crowded = backlogged or max(self._sent, self._cost(pool) / trip) > CROWDED_SHARE * pace.capacity
        period = (
            MARGIN if pace.capacity == math.inf else CROWDED_MARGIN
        ) * trip + window.lateness / LATENESS_TRIPS

        # Rates of symbols, and the width that they ask for. A step costs its width and the overhead.
        most = min(self._fastest_rate() * usual / (usual + pace.overhead), self._affordable_width() / period)
        needed = most if backlogged else min(SPARE_SLOTS * self._offered, most)
        width = max(
            usual, self._rounded(needed * max(period / MAX_BLOCKS, self._gathering_time() / HEADROOM))
        )
        served = sum([block.width for block in pool]) / period
        spacing = period / max(len(pool), 1) if crowded else 0.0

        self.due = math.inf
        if data := writer.peek(2 * width):
            span = min(writer.span_for(len(data)), width)
            block = min(pool, key=_SLOT, default=None) if crowded else self._at_hand(span, now)
            if block and crowded:
                surplus = served - block.width / period > max(CROWDED_MARGIN * needed, CROWDED_SHARE * most)
                if surplus or not width / 2 <= block.width <= 2 * width:
                    pool.remove(block)
                    self._closing.append(block)
                    return self.send(now)
                if block.slot > now + TIMER_SLACK:
                    self.due, block = block.slot - TIMER_SLACK / 2, None
            closing = sum([each.width for each in self._closing]) / period
            is_wanted = not crowded or served < needed
            if not block and (not self.blocks or (is_wanted and served + closing < most)):
                pool.append(block := writer.open(width if crowded else span))
            if block:
                return self._step(block, data, period, spacing, now)
        else:
            self._drained, self._least_wait = now, math.inf

        block = min(self._closing if data and crowded else pool + self._closing, key=_DUE, default=None)
        if block and (writer.intake.at_end or block.due <= now + TIMER_SLACK):
            return self._step(block, b"", period, spacing * (block in pool), now)
        self.due = min(self.due, block.due - TIMER_SLACK / 2 if block else math.inf)
        return 0

    def _fastest_rate(self) -> float:
        """A backlog that grows, and input that can wait, try for more than the links have shown."""
        window, waited = self._window, self._writer.intake.feed.waited
        self._least_wait = min(self._least_wait, waited)
        if (
            self._writer.intake.feed.content.live
            and self._pace.capacity < math.inf
            and waited <= self._least_wait + self._pace.loop
        ):
            return FULL_SHARE * window.rate
        return self._headroom * window.rate

    def _cost(self, blocks: list[OpenBlock]) -> float:
        """The bytes on the wire of one step of each."""
        return sum([block.width for block in blocks]) + len(blocks) * self._pace.overhead

    def _at_hand(self, span: int, now: float) -> OpenBlock | None:
        """Prefer the block that was fed most recently, so that spare blocks run out and close."""
        latest = now + max(EARLY_SHARE * self._pace.least_floor, TIMER_SLACK)
        fitting = [block for block in self._pool if block.slot <= latest and span <= block.width <= 2 * span]
        return max(fitting, key=lambda block: (block.owed, -block.slot), default=None)

    def _smooth(self, now: float) -> None:
        decay = math.exp((self._smoothed_time - now) / self._pace.loop)
        self._offered, self._sent, self._smoothed_time = self._offered * decay, self._sent * decay, now

    def _step(
        self, block: OpenBlock, data: bytes | memoryview, period: float, spacing: float, now: float
    ) -> int:
        """With a `spacing` the link is crowded. Slots are then spread evenly, and padding keeps to them."""
        writer, pace, width, start = self._writer, self._pace, block.width, max(block.slot, now)
        if spacing:
            # Many blocks that open at once would otherwise push each other's slots many periods ahead.
            spread = min(self._last_slot + spacing / CROWDED_MARGIN, now + 2 * period)
            block.slot = self._last_slot = max(start + period, spread)
            block.due = block.slot + spacing / 2 * bool(
                data
            )  # a chunk that is a little late still takes the slot
        else:
            block.slot = start + period
            gap = period if block in self._closing else pace.padding_gap(width)
            block.due = (start if data else block.due) + gap
        block.owed = self._delay if data else block.owed - 1
        if not block.owed:
            (self._pool if block in self._pool else self._closing).remove(block)
        self._sent += (width + pace.overhead) / pace.loop
        if data:
            span = writer.span_for(len(data))
            self._recent_span = self._rounded(min(max(span, self._recent_span * 15 // 16), pace.row))
            self._offered += min(span, width) / pace.loop
            data = data[: writer.capacity(width)]
        return writer.write(block, data, width, 0 if data else width, not block.owed, now)
