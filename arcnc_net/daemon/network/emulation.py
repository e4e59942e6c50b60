"""Makes a link as slow, long and lossy as its topology says, with no socket, no clock and no root.

It acts on arrival, on each direction of each link by itself. A datagram waits in the queue, takes its
time on the wire, may be lost there, and is then delayed: so a lost datagram has used bandwidth too.
"""

import bisect
import heapq
import itertools
import math
import random
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

from arcnc_net.daemon.network.udp import SHARED_PREFIX
from arcnc_net.daemon.settings import EFFECTS
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.wire.layout import FRAME_OVERHEAD, Batch
from arcnc_net.topology import model
from arcnc_net.topology.model import Event, Shaping, Topology

# What is left of "bandwidth" behind the kernel's token bucket, which lets a datagram through in no time.
TRANSMISSION = "transmission"

QUEUE_SECONDS = 0.05  # where the link states no queue
MIN_QUEUE_FRAMES = 5  # on a slow link, 50 ms would not hold one datagram
GRAIN = 0.001  # datagrams of one batch that arrive within it wake the node once, with the last of them
MAX_HELD_BYTES = 128 << 20  # a second at a gigabit; reached only by a flood into a long link
BATCH_OVERHEAD = 256  # what Python spends on holding a batch, so that tiny ones are bounded too


class _Flight:
    """What is still on its way of one batch."""

    def __init__(self, batch: Batch, times: list[float], link: int | None) -> None:
        """`times` are those at which its datagrams arrive, in order. With only one, all arrive together."""
        self._batch = batch
        self.link = link
        self.cost = len(batch.data) + BATCH_OVERHEAD
        self._times = times
        self._next = 0

    @property
    def due(self) -> float | None:
        times = self._times
        if self._next == len(times):
            return None
        return times[bisect.bisect_left(times, times[self._next] + GRAIN, self._next + 1) - 1]

    def land(self, now: float) -> Batch:
        """All that has arrived by `now`, as one batch."""
        (data, size, sender, _), first = self._batch, self._next
        end = self._next = bisect.bisect_right(self._times, now, first)
        if end - first < len(self._times):
            data = data[first * size : end * size]
        return Batch(data, size, sender, self._times[end - 1])


class _Direction:
    """One direction of one link."""

    def __init__(self, shaping: Shaping, mtu: int, seed: str | None) -> None:
        self.shaping = shaping
        self._min_queue_bits = 8 * MIN_QUEUE_FRAMES * (mtu + FRAME_OVERHEAD)
        self._seed = seed
        self._busy_until = -math.inf
        self._losing: bool | None = None  # Gilbert's state: whether the last datagram was lost

    # A generator each, so that the n-th datagram's fate does not depend on how they were batched.
    @cached_property
    def _losses(self) -> random.Random:
        return random.Random(self._seed and f"{self._seed} loss")

    @cached_property
    def _jitters(self) -> random.Random:
        return random.Random(self._seed and f"{self._seed} jitter")

    def carry(self, batch: Batch) -> tuple[Batch, list[float]]:
        """The datagrams that get through, in their order of arrival, and when they arrive."""
        shaping = self.shaping
        delay, jitter = shaping.delay, shaping.jitter
        offered = count = len(batch.data) // batch.size
        start, spacing = batch.time, 0.0
        if shaping.bandwidth:
            spacing = 8 * (batch.size + FRAME_OVERHEAD) / shaping.bandwidth
            start = max(start, self._busy_until)
            room = self._queue_time(shaping.bandwidth) - (start - batch.time)
            count = min(count, max(int(start == batch.time), int(room / spacing + 1e-6)))
            self._busy_until = start + count * spacing

        kept = self._survivors(count) if shaping.loss else range(count)
        if len(kept) == offered and not jitter and (count - 1) * spacing < GRAIN:
            return batch, [start + count * spacing + delay]

        times = [start + (index + 1) * spacing + delay for index in kept]
        if jitter:
            times = [time + max(-delay, jitter * (2 * self._jitters.random() - 1)) for time in times]
            kept = [index for _, index in sorted(zip(times, kept, strict=True))]
            times.sort()
        if jitter or len(kept) < offered:
            size, view = batch.size, memoryview(batch.data)
            batch = batch._replace(data=bytearray().join([view[at * size : (at + 1) * size] for at in kept]))
        return batch, times

    def _queue_time(self, bandwidth: float) -> float:
        if self.shaping.queue_time is not None:
            return self.shaping.queue_time
        if self.shaping.queue_bytes is not None:
            return 8 * self.shaping.queue_bytes / bandwidth
        return max(QUEUE_SECONDS, self._min_queue_bits / bandwidth)

    def _survivors(self, count: int) -> list[int]:
        """Gilbert's model: a run of losses ends with chance 1/burst, and starts as often as `loss` needs."""
        loss, burst, draw = self.shaping.loss, self.shaping.burst, self._losses.random
        if not burst or loss >= 1:
            return [index for index in range(count) if draw() >= loss]
        ends = min(1 / burst, (1 - loss) / loss)  # a high loss needs longer runs
        chances = {None: loss, True: 1 - ends, False: ends * loss / (1 - loss)}
        kept = []
        for index in range(count):
            self._losing = draw() < chances[self._losing]
            if not self._losing:
                kept.append(index)
        return kept


class Emulator:
    """Takes the batches that reach one node, and gives them back when and if they should have arrived."""

    def __init__(self, topology: Topology, name: str, seed: int | None, emulate: Collection[str]) -> None:
        self._mtu = topology.mtu
        self._seed = seed
        emulate = {*emulate, "bandwidth"} if TRANSMISSION in emulate else emulate
        self._ignored = {effect: getattr(Shaping(), effect) for effect in EFFECTS if effect not in emulate}
        self.enforces_speeds = "bandwidth" in emulate
        self.on_event: Callable[[Event], None] = lambda event: None
        own = set(topology.links_at[name])
        events = (event for event in topology.events if not own.isdisjoint(event.links))
        self._events = deque(sorted(events, key=lambda event: event.at))
        self._events_start: float | None = None
        shapings = (replace(topology.links[index].shaping, **self._ignored) for index in own)
        self.active = (
            bool(self._events)
            or (topology.discover and bool(emulate))
            or any(getattr(shaping, effect) for shaping in shapings for effect in EFFECTS)
        )
        self._directions: dict[int, _Direction] = {}
        self._specs: dict[int, model.Link] = {}  # from which the directions were made
        self._changes: dict[int, dict[str, Any]] = {}  # by link, what events have set
        # By link, what keeps it down: the name of a node at its end, or None for the link itself.
        self._outages: dict[int, set[str | None]] = {}
        self._held: list[tuple[float, int, _Flight]] = []
        self._held_bytes = 0
        self._order = itertools.count()

    @property
    def next_time(self) -> float:
        return self._held[0][0] if self._held else math.inf

    def start_events(self, at: float) -> None:
        """Scripted events count from `at`. A later estimate moves those that have not happened yet."""
        self._events_start = at

    def forget(self, index: int) -> None:
        self._directions.pop(index, None)
        self._specs.pop(index, None)

    def admit(self, batch: Batch, link: LinkEnd | None) -> None:
        if self._events and self._events_start is not None:
            while self._events and self._events_start + self._events[0].at <= batch.time:
                self._apply(event := self._events.popleft())
                self.on_event(event)
        if link is None or len(batch.data) % batch.size:
            self._hold(_Flight(batch, [batch.time], None))  # the protocol counts what it cannot read
        elif not self._outages.get(link.index):
            self._hold(_Flight(*self._direction(link).carry(batch), link.index))

    def due(self, now: float) -> list[Batch]:
        """Joined as a socket would join them, since a batch costs the protocol far more than a datagram."""
        batches: list[Batch] = []
        latest: dict[int | None, int] = {}  # by link, its last place in `batches`
        while self._held and self._held[0][0] <= now:
            _, order, flight = self._held[0]
            batch = flight.land(now)
            if (due := flight.due) is None:
                heapq.heappop(self._held)
                self._held_bytes -= flight.cost
            else:
                heapq.heapreplace(self._held, (due, order, flight))
            place = None if flight.link is None else latest.get(flight.link)
            if place is not None and _alike(earlier := batches[place], batch):
                earlier.data.extend(batch.data)
                batches[place] = earlier._replace(time=max(earlier.time, batch.time))
            else:
                latest[flight.link] = len(batches)
                batches.append(batch)
        return batches

    def _hold(self, flight: _Flight) -> None:
        if self._held_bytes < MAX_HELD_BYTES and (due := flight.due) is not None:
            self._held_bytes += flight.cost
            heapq.heappush(self._held, (due, next(self._order), flight))

    def _direction(self, link: LinkEnd) -> _Direction:
        if self._specs.get(link.index) is not link.spec:  # under `discover`, the other end may add to it
            self._specs[link.index] = link.spec
            shaping = replace(link.spec.shaping, **self._ignored | self._changes.get(link.index, {}))
            names = f"{link.index} {link.spec.tail} {link.spec.head} {link.outbound}"
            seed = None if self._seed is None else f"{self._seed} {names}"
            self._directions.setdefault(link.index, _Direction(shaping, self._mtu, seed)).shaping = shaping
        return self._directions[link.index]

    def _apply(self, event: Event) -> None:
        changes = {key: getattr(event, key) for key in ("loss", "bandwidth", "delay")}
        changes = {key: value for key, value in changes.items() if value is not None}
        for link in event.links:
            if event.up is not None:
                causes = self._outages.setdefault(link, set())
                (causes.discard if event.up else causes.add)(event.node)
            self._changes.setdefault(link, {}).update(changes)
            if direction := self._directions.get(link):
                direction.shaping = replace(direction.shaping, **changes)


def _alike(one: Batch, other: Batch) -> bool:
    return (
        one.size == other.size
        and one.sender == other.sender
        and one.data.startswith(other.data[:SHARED_PREFIX])
    )
