"""Where the source's coder gets the input, as fast as the window allows."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.schemes.chunks import HEAD_SIZE, MAX_LENGTH, write_chunk
from arcnc_net.protocol.schemes.pace import Pace, estimate_flow
from arcnc_net.protocol.schemes.tuning import LIGHT_PROGRESS_PERIOD
from arcnc_net.protocol.schemes.window import Window
from arcnc_net.protocol.settings import Aside
from arcnc_net.protocol.streams import Feed
from arcnc_net.protocol.wire.messages import PathNews, Progress
from arcnc_net.protocol.wire.signals import PathSummary

PACE_PERIOD = 0.1  # seconds, at least, between two estimates of the pace
SHORT_SHARE = 0.85  # of the capacity that short chunks may take, if each costs as much as a full one

Paths = Mapping[int, PathSummary]


@dataclass
class Volume:
    """What the source has put into the code, over all epochs."""

    stream: int = 0  # bytes
    heads: int = 0
    padding: int = 0
    chunks: int = 0


class Intake:
    def __init__(
        self, network: CodingNetwork, paths: Paths, feed: Feed, position: int, volume: Volume, aside: Aside
    ) -> None:
        self.network = network  # the whole plan
        self.paths = dict(paths)  # by link, as their tails last told
        self.position = position  # in the stream, of the next chunk
        self.volume = volume
        self.window: Window | None = None  # once there is a pace
        self.loops = 3.0  # in the window. One keeps the links busy, and the others absorb what estimates miss
        self.least_chunks = 4  # in the window
        self.setup_steps = 0  # a scheme raises it while it builds its code, so that no sink seems stalled
        self.read_limit = math.inf
        self.progress: dict[int, Progress] = {}  # by sink: what the session has not read yet
        self.due = math.inf
        self.feed = feed
        self._start = position
        self._volumes = [0] * len(network.sinks)
        self._aside = aside
        self._paths_changed = True
        self._pace_time = -math.inf  # no estimate begins before then; infinite while one is under way
        self._new_pace: Pace | None = None
        self._short_time = -math.inf  # a chunk that is not full waits until then

    def take(self, size: int, now: float) -> bytes | None:
        """The next chunk, of at most `size` bytes. None while there is no input, or the window is full."""
        if not HEAD_SIZE < size <= MAX_LENGTH:
            raise ValueError(f"a chunk has {HEAD_SIZE + 1} to {MAX_LENGTH:,} bytes, not {size:,}")
        if self._paths_changed or self._new_pace:
            self.follow_paths(partial(self._prepare_flow, size), now)
        window = self.window
        if window is None or not window.is_open(now) or not (data := self.peek(size - HEAD_SIZE)):
            return None
        if len(data) < size - HEAD_SIZE:
            if now < self._short_time:
                self.due = min(self.due, self._short_time)
                return None
            self._short_time = now + size / (SHORT_SHARE * window.pace.capacity)
        chunk = write_chunk(self.position, now, data)
        self.consume(len(data), HEAD_SIZE)
        window.add(len(data), now)
        return chunk

    @property
    def delivered(self) -> int:
        """Every sink has reported the chunks before this position."""
        return self._start + min(self._volumes)

    @property
    def patience(self) -> float:
        """The seconds after which a chunk that nothing has held up would count as `delivered`."""
        return (self.window.pace.loop if self.window else 0.0) + LIGHT_PROGRESS_PERIOD

    @property
    def at_end(self) -> bool:
        ending = self.feed.ending
        return ending is not None and self.position >= ending.size

    # For a scheme that cuts its own chunks, and has its own idea of the pace

    def peek(self, limit: int) -> bytes | memoryview:
        return self.feed.read(self.position, limit) if self.position < self.read_limit else b""

    def consume(self, length: int, head_size: int) -> None:
        self.position += length
        self.volume.stream += length
        self.volume.heads += head_size
        self.volume.chunks += 1

    def follow_paths(self, prepare: Callable[[Paths], Callable[[], Pace]], now: float) -> None:
        """Keep the window up to date. What `prepare` returns runs aside, since it can take a while."""
        if self._paths_changed and now >= self._pace_time:
            self._paths_changed, self._pace_time = False, math.inf
            self._aside(prepare(dict(self.paths)), self._take_pace)
        if pace := self._new_pace:
            self._new_pace, self._pace_time = None, now + PACE_PERIOD
            if self.window:
                self.window.follow(pace)
            else:
                self.window = Window(pace, now)
        if self._paths_changed:
            self.due = min(self.due, self._pace_time)

    # For the session

    def hear(self, message: Progress | PathNews) -> None:
        if isinstance(message, Progress):
            if message.sink < len(self._volumes):
                self.progress[message.sink], self._volumes[message.sink] = message, message.volume
        elif message.edge < len(self.network.edges):
            self.paths[self.network.edges[message.edge].link], self._paths_changed = message.path, True

    def _prepare_flow(self, size: int, paths: Paths) -> Callable[[], Pace]:
        return partial(estimate_flow, self.network, paths, size, self.loops, self.least_chunks)

    def _take_pace(self, pace: Pace) -> None:
        self._new_pace = pace
