"""A file on cycles. Each step of a block costs a trip, so blocks take turns, with one chunk in each step.

The rule: keep open as many blocks as fill a trip at the links' rate, and pad them all at the end.
"""

import math
from collections import deque

from arcnc_net.protocol.schemes.arcnc.code import Code
from arcnc_net.protocol.schemes.arcnc.schedule.base import CHUNK_TIME, Schedule
from arcnc_net.protocol.schemes.arcnc.writer import OpenBlock, Writer
from arcnc_net.protocol.schemes.window import Window

# Trips may take longer than the links' estimates say, as on a busy host. So while the rate is below this
# share of the capacity, more width is tried, for as long as each trial raises the rate by this factor.
TRIAL_SHARE, TRIAL_GAIN, TRIAL_WIDENING = 0.88, 1.05, 1.5
# While no link sets the pace, the hosts do, and more width only makes their turns longer. So a trip then
# counts for at most so many times its links' delays.
MAX_TRIP_STRETCH = 8
# If those delays add up to less than this, the cycles lie within one machine or one rack. Memory would then
# buy little speed, so a sink keeps at most so many bytes of history, and so many are in flight.
NEAR_TRIP, NEAR_HISTORY, NEAR_FLIGHT = 0.002, 4 << 20, 2 << 20
MAX_PADDING, CHEAP_PADDING = 0.25, 0.02  # of the rest of the file
MIN_BLOCKS = 4  # the width is spread over at least so many, so that it can grow in small steps


class Rotation(Schedule):
    def __init__(self, code: Code, writer: Writer, window: Window, size: int) -> None:
        super().__init__(code, writer, window)
        self._size = size
        self._pool: deque[OpenBlock] = deque()  # the next to take a step comes first
        self._width = 0  # of them all
        self._trial_width = self._trial_rate = 0.0  # and the rate before that was tried
        self._trial_round = 0

    @property
    def blocks(self) -> int:
        return len(self._pool)

    def send(self, now: float) -> int:
        writer, window, pool = self._writer, self._window, self._pool
        rate = window.rate
        if self._is_near and window.in_flight * self._pace.scale >= NEAR_FLIGHT:
            return 0
        needed = self._needed_width(rate)
        chunk = self._pace.capacity * CHUNK_TIME  # few wide blocks cost the hosts less than many narrow ones
        width = self._rounded(max(min(chunk, needed / MIN_BLOCKS), self._pace.row))
        opens = not writer.intake.at_end and (not pool or self._width < needed)
        if not (opens or pool):
            return 0
        data = writer.peek(width if opens else pool[0].width)
        if not (data or writer.intake.at_end):
            return 0
        if opens:
            pool.appendleft(writer.open(min(width, writer.span_for(len(data)))))
            self._width += pool[0].width
        block = pool.popleft()
        block.owed = self._delay if data else block.owed - 1
        if block.owed:
            pool.append(block)
        else:
            self._width -= block.width
        return writer.write(block, data, block.width, 0 if data else block.width, not block.owed, now)

    @property
    def _is_near(self) -> bool:
        return self._pace.capacity == math.inf and self._pace.bare_trip < NEAR_TRIP

    def _needed_width(self, rate: float) -> float:
        """Each byte of width costs T_max bytes of padding, which the rest of the file must repay."""
        repaid = (self._size - self._writer.intake.position) / self._code.notice.rate / max(self._delay, 1)
        window, pace = self._window, self._pace
        if pace.capacity < math.inf:
            self._review_trial()
            filling = self._headroom * rate * pace.row_trip
        else:
            filling = self._headroom * rate * min(pace.row_trip, MAX_TRIP_STRETCH * pace.bare_trip)
            if rate > window.carried:  # the rate is only a guess
                filling = max(min(filling, 2 * CHEAP_PADDING * repaid), filling * window.carried / rate)
        # Width that comes late helps only once the steps in flight have passed. So cheap width is taken now.
        cheap = min(CHEAP_PADDING * repaid, self._affordable_width() / 8)
        affordable = self._affordable_width(NEAR_HISTORY) if self._is_near else self._affordable_width()
        return min(max(filling, cheap, self._trial_width), MAX_PADDING * repaid, affordable)

    def _review_trial(self) -> None:
        window = self._window
        if window.rounds >= self._trial_round + 2:
            self._trial_round = window.rounds
            if TRIAL_GAIN * self._trial_rate < window.carried < TRIAL_SHARE * self._pace.capacity:
                self._trial_width, self._trial_rate = TRIAL_WIDENING * self._width, window.carried
