"""Without a cycle all steps travel at once. So steps are narrow, and a pause costs little padding."""

import math

from arcnc_net.protocol.schemes.arcnc.code import Code
from arcnc_net.protocol.schemes.arcnc.schedule.base import CHUNK_TIME, Schedule
from arcnc_net.protocol.schemes.arcnc.writer import OpenBlock, Writer
from arcnc_net.protocol.schemes.window import Window

MAX_CHUNK_ROWS = 176  # four offloaded sends; more would leave the processor's cache
STEPS_PER_PADDING = 12  # a lone message spends 1/12 of its size on padding
WIDENING = 4  # a block is replaced when steps so many times wider would do, as decoding is serial in steps


class Straight(Schedule):
    def __init__(self, code: Code, writer: Writer, window: Window) -> None:
        super().__init__(code, writer, window)
        self._block: OpenBlock | None = None
        self._gathered = -math.inf  # a chunk that is not full waits until then

    @property
    def blocks(self) -> int:
        return int(self._block is not None)

    def send(self, now: float) -> int:
        writer, block, delay, row = self._writer, self._block, self._delay, self._pace.row
        most = self._rounded(max(row, self._window.rate * CHUNK_TIME), MAX_CHUNK_ROWS * row)
        data = writer.peek(most)
        is_full = len(data) == writer.capacity(most)
        self.due = math.inf
        span = writer.span_for(len(data))
        width = self._rounded(span / (STEPS_PER_PADDING * max(delay, 1)))
        if data and not is_full:
            if now < self._gathered:
                self.due = self._gathered
                return 0
            # At a high rate, whole units and the least width can make the zeros outweigh the chunk.
            rounding = (writer.capacity(span) - len(data)) / self._code.notice.rate
            self._gathered = now + self._gathering_time(rounding + delay * width)
        if block and (width >= WIDENING * block.width if data else delay):
            self._block = None
            return writer.write(block, b"", 0, delay * block.width or self._code.unit, True, now)
        if not data:
            return 0
        block = block or writer.open(width)
        last = delay > 0 and not is_full
        self._block = None if last else block
        return writer.write(block, data, span, delay * block.width * last, last, now)
