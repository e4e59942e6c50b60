"""Makes a link as slow, long and lossy as its topology says, with no socket, no clock and no root.

It acts on arrival, on each direction of each link by itself. A datagram waits in the queue, takes its
time on the wire, may be lost there, and is then delayed: so a lost datagram has used bandwidth too.
"""

import heapq
import itertools
from collections import deque
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from arcnc_net.protocol.layout import CHANNEL_AT, VERSION, VERSION_AT, Batch
from arcnc_net.topology.model import Shaping, Topology

EFFECTS = ("bandwidth", "delay", "jitter", "loss")
# What is left of "bandwidth" behind the kernel's token bucket, which lets a datagram through in no time.
TRANSMISSION = "transmission"

FRAME_OVERHEAD = 42  # Ethernet, IPv4 and UDP, which the kernel's shapers count too
QUEUE_SECONDS = 0.05
MIN_QUEUE_FRAMES = 5  # on a slow link, 50 ms would not hold one datagram
GRAIN = 0.001  # the event loop's timers are no finer, so smaller batches would only cost CPU
MAX_HELD_BYTES = 128 << 20  # a second at a gigabit; reached only by a flood into a long link
BATCH_OVERHEAD = 256  # what Python spends on holding a batch, so that tiny ones are bounded too


class _Direction:
    """One direction of one link."""

    def __init__(self, shaping: Shaping, mtu: int, seed: int | None, channel: int) -> None:
        self.loss = shaping.loss
        self._shaping = shaping
        self._min_queue_bits = 8 * MIN_QUEUE_FRAMES * (mtu + FRAME_OVERHEAD)
        self._busy_until = -np.inf
        # A generator each, so that the n-th datagram's fate does not depend on how they were batched.
        self._losses, self._jitters = (
            np.random.default_rng(None if seed is None else [seed, channel, use]) for use in range(2)
        )

    def carry(self, batch: Batch) -> Iterator[Batch]:
        bandwidth, delay, jitter = self._shaping.bandwidth, self._shaping.delay, self._shaping.jitter
        offered = count = len(batch.data) // batch.size
        start, spacing = batch.time, 0.0
        if bandwidth:
            spacing = 8 * (batch.size + FRAME_OVERHEAD) / bandwidth
            start = max(start, self._busy_until)
            room = max(QUEUE_SECONDS, self._min_queue_bits / bandwidth) - (start - batch.time)
            count = min(count, max(0, int(room / spacing)))
            self._busy_until = start + count * spacing

        kept = None
        if self.loss:
            survives = self._losses.random(offered)[:count] >= self.loss
            if not survives.all():
                kept = survives.nonzero()[0]
        if kept is None and count == offered and not jitter and (count - 1) * spacing < GRAIN:
            yield Batch(batch.data, batch.size, batch.sender, start + count * spacing + delay)
            return

        kept = np.arange(count) if kept is None else kept
        times = start + (kept + 1) * spacing
        if jitter:
            times += np.maximum(0.0, delay + self._jitters.uniform(-jitter, jitter, len(kept)))
            order = times.argsort(kind="stable")
            kept, times = kept[order], times[order]
        else:
            times += delay
        yield from _split(batch, kept, times)


def _split(batch: Batch, kept: NDArray[np.intp], times: NDArray[np.float64]) -> Iterator[Batch]:
    """Groups the `kept` datagrams by their sorted `times`. None of them arrives early."""
    rows = np.frombuffer(batch.data, np.uint8).reshape(-1, batch.size)
    first = 0
    while first < len(kept):
        end = max(first + 1, int(times.searchsorted(times[first] + GRAIN)))
        yield Batch(bytearray(rows[kept[first:end]].data), batch.size, batch.sender, float(times[end - 1]))
        first = end


class Emulator:
    """Takes batches as they arrive, and gives them back when and if they should have arrived."""

    def __init__(self, topology: Topology, seed: int | None, emulate: Collection[str]) -> None:
        self._mtu = topology.mtu
        self._seed = seed
        emulate = {*emulate, "bandwidth"} if TRANSMISSION in emulate else emulate
        self._shapings = [_only(link.shaping, emulate) for link in topology.links]
        self.active = bool(topology.events) or any(shaping != Shaping() for shaping in self._shapings)
        self._directions: dict[int, _Direction] = {}
        self._events = deque(sorted(topology.events, key=lambda event: event.at))
        self._events_start: float | None = None
        # By link, what keeps it down: the name of a node at its end, or None for the link itself.
        self._outages: dict[int, set[str | None]] = {}
        self._held: list[tuple[float, int, Batch]] = []
        self._held_bytes = 0
        self._order = itertools.count()

    @property
    def next_time(self) -> float | None:
        return self._held[0][0] if self._held else None

    def start_events(self, at: float) -> None:
        """Scripted events count from `at`. A later estimate moves those that have not happened yet."""
        self._events_start = at

    def admit(self, batch: Batch) -> None:
        self._apply_events(batch.time)
        channel = self._channel_of(batch)
        if channel is None:
            self._hold(batch)  # the protocol counts what it cannot read
        elif not self._outages.get(channel // 2):
            for part in self._direction(channel).carry(batch):
                self._hold(part)

    def due(self, now: float) -> list[Batch]:
        batches = []
        while self._held and self._held[0][0] <= now:
            batch = heapq.heappop(self._held)[2]
            self._held_bytes -= len(batch.data) + BATCH_OVERHEAD
            batches.append(batch)
        return batches

    def _hold(self, batch: Batch) -> None:
        if self._held_bytes < MAX_HELD_BYTES:
            self._held_bytes += len(batch.data) + BATCH_OVERHEAD
            heapq.heappush(self._held, (batch.time, next(self._order), batch))

    def _channel_of(self, batch: Batch) -> int | None:
        data = batch.data
        if not CHANNEL_AT + 2 <= batch.size <= len(data) or len(data) % batch.size:
            return None
        channel = data[CHANNEL_AT] << 8 | data[CHANNEL_AT + 1]
        return channel if data[VERSION_AT] == VERSION and channel < 2 * len(self._shapings) else None

    def _direction(self, channel: int) -> _Direction:
        if channel not in self._directions:
            self._directions[channel] = _Direction(
                self._shapings[channel // 2], self._mtu, self._seed, channel
            )
        return self._directions[channel]

    def _apply_events(self, now: float) -> None:
        if self._events_start is None:
            return
        while self._events and self._events_start + self._events[0].at <= now:
            event = self._events.popleft()
            for link in event.links:
                if event.up is not None:
                    causes = self._outages.setdefault(link, set())
                    (causes.discard if event.up else causes.add)(event.node)
                if event.loss is not None:
                    self._direction(2 * link).loss = self._direction(2 * link + 1).loss = event.loss


def _only(shaping: Shaping, effects: Collection[str]) -> Shaping:
    return Shaping(**{effect: getattr(shaping, effect) for effect in EFFECTS if effect in effects})
