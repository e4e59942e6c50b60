"""A file on cycles. Each step of a block costs a trip, so blocks take turns, with one chunk in each step.

The rule: keep open as many blocks as fill a trip at the links' rate, and pad them all at the end.
"""

import math
from collections import deque

from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.schedule.base import CHUNK_TIME, Schedule
from arcnc_net.protocol.flow.window import Window
from arcnc_net.protocol.flow.writer import OpenBlock, Writer

CHEAP_PADDING = 0.01  # of the file. Width that costs no more is taken anyway, in case the trips take longer
MIN_BLOCKS = 4  # the width is spread over at least so many, so that it can grow in small steps


class Rotation(Schedule):
    def __init__(self, code: Code, writer: Writer, window: Window, size: int) -> None:
        super().__init__(code, writer, window)
        self._size = size
        self._pool: deque[OpenBlock] = deque()  # the next to take a step comes first
        self._width = 0  # of them all

    @property
    def blocks(self) -> int:
        return len(self._pool)

    def send(self, now: float) -> int:
        writer, window, pool = self._writer, self._window, self._pool
        rate = window.rate if window.pace.capacity < math.inf else window.carried
        needed = self._needed_width(rate)
        width = self._rounded(max(min(rate * CHUNK_TIME, needed / MIN_BLOCKS), window.pace.row))
        opens = not writer.at_end and (not pool or self._width < needed)
        if not (opens or pool):
            return 0
        data = writer.peek(width if opens else pool[0].width)
        if not (data or writer.at_end):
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

    def _needed_width(self, rate: float) -> float:
        """Each byte of width costs T_max bytes of padding, which the rest of the file must repay."""
        length = (self._size - self._writer.position) / self._code.notice.rate
        filling = rate * self._window.pace.row_trip
        repaid = math.sqrt(filling * length / max(self._delay, 1))
        cheap = CHEAP_PADDING * length / max(self._delay, 1)
        return min(max(min(self._headroom * filling, repaid), cheap), self._affordable_width)
