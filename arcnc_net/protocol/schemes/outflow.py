"""Where a sink's coder leaves what it has decoded. It puts the chunks in order, and tells the source."""

import itertools
import math
from collections import deque
from operator import attrgetter
from typing import NamedTuple

from arcnc_net.protocol.schemes import tuning
from arcnc_net.protocol.schemes.chunks import BrokenCode, Chunk, read_chunk
from arcnc_net.protocol.schemes.pace import reporting_time
from arcnc_net.protocol.schemes.seat import Seat
from arcnc_net.protocol.wire.datagrams import Buffer
from arcnc_net.protocol.wire.messages import Progress

CHUNK_OVERHEAD = 512  # bytes of Python's objects
EAGER_PROGRESS = 24  # so many first reports leave at once, so that the window opens
MAX_UNREPORTED = 512 << 10  # bytes


class _Early(NamedTuple):
    chunk: Chunk
    memory: int  # that it holds


class Outflow:
    def __init__(self, seat: Seat, index: int) -> None:
        self.position = seat.notice.position  # of the next chunk
        self.volume = 0  # what it is done with, in the unit of the source's window
        self.can_decode = False
        self.builds_code = False  # then even an empty input is not delivered until it `can_decode`
        self.failure: str | None = None  # why this sink can never decode
        self.has_arrivals = False  # something new has come since the last report
        self.due = math.inf
        self._seat = seat
        self._index = index
        self._ready: list[Chunk] = []  # in order
        self._has_small_chunks = False
        self._early: dict[int, _Early] = {}  # by position
        self._early_bytes = 0
        self._unwritten: deque[Progress] = deque()  # what it can report once the output has caught up
        self._written_volume = 0
        self._reported: Progress | None = None
        self._reports = 0
        self._period = reporting_time(math.inf, seat.part.sinks)
        self._report_time = -math.inf

    def put(self, decoded: Buffer) -> None:
        """A chunk as `Intake.take` gave it, with any zeros after it. It may come early, or twice."""
        chunk = read_chunk(bytes(decoded), self.position)
        if chunk.position >= self.position and chunk.position not in self._early:
            self.add(chunk, len(decoded))
        self.volume = self.position - self._seat.notice.position
        self.can_decode = self._has_small_chunks = True

    def add(self, chunk: Chunk, size: int) -> None:
        """For a scheme with chunks of its own, which also keeps the `volume`. It holds `size` bytes."""
        if chunk.position != self.position:
            self._early[chunk.position] = _Early(chunk, size + CHUNK_OVERHEAD)
            self._early_bytes += size + CHUNK_OVERHEAD
            if chunk.position < self.position or self._early_bytes > 4 * tuning.MAX_KEPT_BYTES:
                raise BrokenCode
            return
        while True:
            self._ready.append(chunk)
            self.position += len(chunk.data)
            if self.position not in self._early:
                return
            chunk, memory = self._early.pop(self.position)
            self._early_bytes -= memory

    def take_ready(self) -> list[Chunk]:
        """Each chunk costs the output a call, so packets that entered together leave together."""
        ready, self._ready = self._ready, []
        if not self._has_small_chunks or len(ready) < 2:
            return ready
        runs = (list(run) for _, run in itertools.groupby(ready, attrgetter("taken")))
        return [run[0]._replace(data=b"".join([chunk.data for chunk in run])) for run in runs]

    def report(self, taken: int, written: int, now: float) -> None:
        """Symbols count once their bytes are out, which is how a slow reader slows the source.

        The output has been given the stream up to `taken`, and has `written` of it safely out.
        """
        unwritten = self._unwritten
        if written >= taken:
            self._written_volume = self.volume
            unwritten.clear()
        else:
            if not unwritten or unwritten[-1].volume < self.volume:
                unwritten.append(Progress(self._index, self.volume, taken))
            while unwritten and unwritten[0].position <= written:
                self._written_volume = unwritten.popleft().volume
        progress = Progress(self._index, self._written_volume, written)
        self.due = math.inf
        # The same word again says that symbols do come, too slowly to decode any yet.
        waits = self.has_arrivals and not unwritten and now >= self._report_time + tuning.WAITING_PERIOD
        if progress == self._reported and not waits:
            return
        unreported = progress.volume - (self._reported.volume if self._reported else 0)
        light = unreported < tuning.LIGHT_VOLUME
        due = self._report_time + (tuning.LIGHT_PROGRESS_PERIOD if light else self._period)
        if now >= due or unreported >= MAX_UNREPORTED or self._reports < EAGER_PROGRESS:
            self._seat.climb(progress)
            self._reported, self._report_time = progress, now
            self._reports += 1
            self.has_arrivals = False
        else:
            self.due = due
