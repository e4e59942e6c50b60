"""Makes links and hosts as slow, long and lossy as the topology says, with no socket, no clock and no root.

A datagram passes its sender's uplink as it is sent. Its link and its receiver's downlink act on arrival.
"""

import bisect
import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from arcnc_net.daemon.network.shapers import GRAIN, MIN_HOST_QUEUE_FRAMES, Shaper, TracedShaper
from arcnc_net.daemon.network.udp import SHARED_PREFIX
from arcnc_net.daemon.network.uplink import Uplink
from arcnc_net.daemon.settings import EFFECTS
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.wire.layout import Batch
from arcnc_net.topology import model
from arcnc_net.topology.model import Event, Shaping, Topology
from arcnc_net.topology.traces.read import link_traces

# What is left of "bandwidth" behind the kernel's token bucket, which lets a datagram through in no time.
TRANSMISSION = "transmission"

MAX_HELD_BYTES = 128 << 20  # a second at a gigabit; reached only by a flood into a long link
BATCH_OVERHEAD = 256  # what Python spends on holding a batch, so that tiny ones are bounded too


class _Flight:
    """What is still on its way of one batch."""

    __slots__ = ("_batch", "_next", "_times", "before_downlink", "cost", "due", "link")

    def __init__(self, batch: Batch, times: list[float], link: int | None, before_downlink: bool) -> None:
        """`times` are those at which its datagrams arrive, in order. With only one, all arrive together."""
        self._batch = batch
        self.link = link
        self.cost = len(batch.data) + BATCH_OVERHEAD
        self.before_downlink = before_downlink
        self._times = times
        self._next = 0
        self.due = times[0] if len(times) == 1 else self._next_landing()  # None once all have landed

    def land(self, now: float) -> Batch:
        """All that has arrived by `now`, as one batch."""
        batch, times, first = self._batch, self._times, self._next
        if not first and times[-1] <= now:
            self.due, batch.time = None, times[-1]
            return batch
        end = self._next = bisect.bisect_right(times, now, first)
        self.due = self._next_landing()
        return Batch(
            batch.data[first * batch.size : end * batch.size], batch.size, batch.sender, times[end - 1]
        )

    def _next_landing(self) -> float | None:
        times = self._times
        if self._next == len(times):
            return None
        return times[bisect.bisect_left(times, times[self._next] + GRAIN, self._next + 1) - 1]


class Emulator:
    """Takes the batches that reach one node, and gives them back when and if they should have arrived."""

    def __init__(self, topology: Topology, name: str, seed: int | None, emulate: Collection[str]) -> None:
        self._mtu = topology.mtu
        self._name = name
        self._seed = seed
        self._effects = emulate = {*emulate, "bandwidth"} if TRANSMISSION in emulate else emulate
        self._ignored = {effect: getattr(Shaping(), effect) for effect in EFFECTS if effect not in emulate}
        self.enforces_speeds = "bandwidth" in emulate
        self.on_event: Callable[[Event], None] = lambda event: None
        own = set(topology.links_at[name])
        events = (event for event in topology.events if not own.isdisjoint(event.links))
        self._events = deque(sorted(events, key=lambda event: event.at))
        self._events_start: float | None = None
        shapings = (replace(topology.links[index].shaping, **self._ignored) for index in own)
        inward = [index for index in own if topology.links[index].head == name]
        self.traces = link_traces(topology, inward) if emulate else {}
        self._downlink = self._card(topology, "downlink")
        card = self._card(topology, "uplink")
        self.uplink = Uplink(card) if card else None
        self.active = (
            bool(self._events or self.traces or self._downlink)
            or (topology.discover and bool(emulate))
            or any(getattr(shaping, effect) for shaping in shapings for effect in EFFECTS)
        )
        self._directions: dict[int, Shaper] = {}
        self._specs: dict[int, model.Link] = {}  # from which the directions were made
        self._changes: dict[int, dict[str, Any]] = {}  # by link, what events have set
        # By link, what keeps it down: the name of a node at its end, or None for the link itself.
        self._outages: dict[int, set[str | None]] = {}
        self._held: list[tuple[float, int, _Flight]] = []
        self._held_bytes = 0
        self.next_arrival = math.inf
        self._order = itertools.count()

    @property
    def next_time(self) -> float:
        return min(self.next_arrival, self.uplink.next_time) if self.uplink else self.next_arrival

    def start_events(self, at: float) -> None:
        """Events and traces count from `at`. A later estimate moves what has not happened yet."""
        self._events_start = at

    def forget(self, index: int) -> None:
        self._directions.pop(index, None)
        self._specs.pop(index, None)

    def admit(self, batch: Batch, link: LinkEnd | None) -> None:
        """It keeps the batch, and may change it."""
        if self._events and self._events_start is not None:
            while self._events and self._events_start + self._events[0].at <= batch.time:
                self._apply(event := self._events.popleft())
                self.on_event(event)
        if link is None or len(batch.data) % batch.size:
            self._hold(batch, [batch.time], None)  # the protocol counts what it cannot read
            return
        index = link.index
        if self._outages and self._outages.get(index):
            return
        if self._specs.get(index) is not link.spec:  # under `discover`, the other end may add to it
            self._shape(link)
        direction = self._directions[index]
        if self.traces and isinstance(direction, TracedShaper):
            direction.origin = self._events_start
        batch, times = direction.carry(batch)
        self._hold(batch, times, index, self._downlink is not None)

    def due(self, now: float) -> list[Batch]:
        batches: list[Batch] = []
        latest: dict[int | None, Batch] = {}  # by link
        held = self._held
        while held and held[0][0] <= now:
            time, order, flight = held[0]
            # The downlink must get the datagrams of all links in their order of arrival.
            batch = flight.land(time if flight.before_downlink else now)
            if flight.due is None:
                heapq.heappop(held)
                self._held_bytes -= flight.cost
            else:
                heapq.heapreplace(held, (flight.due, order, flight))
            if flight.before_downlink and self._downlink:
                self._hold(*self._downlink.carry(batch), flight.link)
            elif flight.link in latest and _alike(earlier := latest[flight.link], batch):
                # They are joined as a socket would join them, since a batch costs far more than a datagram.
                earlier.data += batch.data
                earlier.time = max(earlier.time, batch.time)
            else:
                batches.append(batch)
                if flight.link is not None:
                    latest[flight.link] = batch
        self.next_arrival = held[0][0] if held else math.inf
        return batches

    def _hold(
        self, batch: Batch, times: list[float], link: int | None, before_downlink: bool = False
    ) -> None:
        flight = _Flight(batch, times, link, before_downlink)
        if self._held_bytes < MAX_HELD_BYTES and (due := flight.due) is not None:
            self._held_bytes += flight.cost
            heapq.heappush(self._held, (due, next(self._order), flight))
            if due < self.next_arrival:
                self.next_arrival = due

    def _card(self, topology: Topology, key: str) -> Shaper | None:
        """For this host's uplink or downlink, if the file or an event ever limits it."""
        speed = getattr(topology.node(self._name), key)
        changes = any(event.node == self._name and getattr(event, key) for event in self._events)
        if not self.enforces_speeds or not (speed or changes):
            return None
        return Shaper(Shaping(speed), self._mtu, None, MIN_HOST_QUEUE_FRAMES)

    def _shape(self, link: LinkEnd) -> None:
        """Make the link's direction into this node as its terms say."""
        index, spec = link.index, link.spec
        self._specs[index], trace = spec, self.traces.get(index)
        stated = trace.means.over(spec.shaping) if trace else spec.shaping
        shaping = replace(stated, **self._ignored | self._changes.get(index, {}))
        seed = None if self._seed is None else f"{self._seed} {index} {spec.tail} {spec.head} {link.outbound}"
        if index in self._directions:
            self._directions[index].shaping = shaping
        elif trace:
            self._directions[index] = TracedShaper(shaping, self._mtu, seed, trace, self._effects)
        else:
            self._directions[index] = Shaper(shaping, self._mtu, seed)

    def _apply(self, event: Event) -> None:
        for card, speed in (
            (self.uplink and self.uplink.shaper, event.uplink),
            (self._downlink, event.downlink),
        ):
            if card and speed and event.node == self._name:
                card.shaping = Shaping(speed)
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
