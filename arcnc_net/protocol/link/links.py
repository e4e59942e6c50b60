"""All of a node's links: hands each batch to its link, keeps their timers, and notices deaths."""

import heapq
import itertools
import math
from collections import Counter
from typing import Protocol

from arcnc_net.protocol.link.door import Door
from arcnc_net.protocol.link.end import Closure, LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.naming import link_name
from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.datagrams import Frame, link_name_of, version_of
from arcnc_net.protocol.wire.layout import CHANNEL_AT, KIND_AT, VERSION_AT, Batch, PeerError
from arcnc_net.topology import limits, model


class Listener(Protocol):
    """The links' user."""

    def on_frames(self, link: LinkEnd, frames: list[Frame], now: float) -> None:
        """What a link has brought. If this raises PeerError, the link's connection ends."""

    def on_link_change(self, link: LinkEnd, closure: Closure | None, now: float) -> None:
        """A connection has ended, if there is a `closure`, and one has begun, if the link is up."""

    def on_estimate(self, link: LinkEnd, now: float) -> None:
        """The link's `summary` has changed."""

    def on_heartbeat(self, heartbeat: int, now: float) -> None:
        """A peer knows a higher one than the host."""

    def group_for(self, link: LinkEnd, now: float) -> int:
        """The group that this node's hellos name on this link."""

    def is_of_another_group(self, link: LinkEnd, group: int, now: float) -> bool | None:
        """Whether a caller that names this group must stay out. None until that is clear."""


class Links:
    def __init__(self, host: Host, listener: Listener, now: float) -> None:
        topology, name = host.settings.topology, host.settings.name
        self.by_index: dict[int, LinkEnd] = {}
        self.by_name: dict[int, LinkEnd] = {}  # as the peer's hellos name them
        self.by_connection: dict[int, LinkEnd] = {}
        self.awake: dict[LinkEnd, None] = {}
        self.due = -math.inf  # `advance` has nothing to do before then
        self.fingerprint = topology.fingerprint
        self._host = host
        self._listener = listener
        self.group_for = listener.group_for
        self.is_of_another_group = listener.is_of_another_group
        self._door = Door(host, self)
        self._channels: dict[int, LinkEnd] = {}
        self._timers: list[tuple[float, int, LinkEnd]] = []
        self._ties = itertools.count()
        self._sending: list[LinkEnd] = []
        self._learned_indices = itertools.count(len(topology.links))
        self._in_links = 0
        ordinals: Counter[tuple[str, str]] = Counter()
        for index in topology.links_at[name]:
            spec = topology.links[index]
            if topology.discover or index in topology.usable_links:
                self._add(LinkEnd(host, self, index, spec, ordinals[spec.tail, spec.head], True, now))
            ordinals[spec.tail, spec.head] += 1

    def link_of(self, batch: Batch) -> LinkEnd | None:
        """The link that a batch says it came by. Nothing is verified yet."""
        data = batch.data
        if batch.size < layout.PAYLOAD_AT or data[VERSION_AT] != layout.VERSION:
            return None
        if data[KIND_AT] == layout.HELLO:
            return self.by_name.get(link_name_of(data))
        return self._channels.get(data[CHANNEL_AT] << 8 | data[CHANNEL_AT + 1])

    def receive(self, batch: Batch, now: float) -> None:
        link = self.link_of(batch)
        if not (link and link.up) or batch.data[KIND_AT] == layout.HELLO or batch.size > self._host.largest:
            self._receive_unconnected(batch, now)
            return
        summary = link.summary
        try:
            if frames := link.receive(batch, now):
                self._listener.on_frames(link, frames, now)
        except PeerError as error:
            self.reject(link, error, now)
        if not link.has_news:
            return
        if link.peer_heartbeat > self._host.heartbeat:
            self._listener.on_heartbeat(link.peer_heartbeat, now)
        if link.is_given_up:
            link.disconnect(now)
        elif link.up and link.summary is not summary:
            self._listener.on_estimate(link, now)

    def reject(self, link: LinkEnd, error: PeerError, now: float) -> None:
        """The peer has sent something that no correct node sends."""
        journal = self._host.journal
        journal.drops["malformed"] += 1
        journal.complain(now, ("nonsense", link.peer), f"{link.peer} broke the protocol: {error}")
        link.disconnect(now)

    def advance(self, now: float) -> None:
        """Wake the links whose time has come, and end the connections that have died."""
        timers = self._timers
        while timers and timers[0][0] <= now:
            time, _, link = heapq.heappop(timers)
            if time != link.scheduled:
                continue
            link.scheduled = math.inf
            self.awake[link] = None
            if link.is_dead(now):
                link.disconnect(now)
            elif link.is_forgotten(now):
                self._forget(link, now)

    def take_awake(self) -> list[LinkEnd]:
        """The links to `transmit` on. Out-links go first, so that no receipt holds data up."""
        self._sending = sending = list(self.awake)
        self.awake.clear()
        if len(sending) > 1:
            sending.sort(key=_is_inbound)
        return sending

    def next_time(self) -> float:
        """Valid once the links from `take_awake` have transmitted."""
        timers = self._timers
        for link in self._sending:
            if link.due < link.scheduled:
                link.scheduled = link.due
                heapq.heappush(timers, (link.due, next(self._ties), link))
        self.due = math.inf
        while timers:
            time, _, link = timers[0]
            if time != link.scheduled:
                heapq.heappop(timers)
            elif time < link.due:
                link.scheduled = link.due
                heapq.heapreplace(timers, (link.due, next(self._ties), link))
            else:
                self.due = time
                break
        return -math.inf if self.awake else self.due

    def changed(self, link: LinkEnd, closure: Closure | None, now: float) -> None:
        if closure:
            self.by_connection.pop(closure.connection, None)
        if link.up:
            self.by_connection[link.connection_id] = link
        self._listener.on_link_change(link, closure, now)

    def learn(self, spec: model.Link, ordinal: int, now: float) -> LinkEnd | None:
        """Add a link that only its other end names. None if there is no room for it."""
        if len(self.by_index) >= limits.MAX_EDGES:
            return None
        return self._add(LinkEnd(self._host, self, next(self._learned_indices), spec, ordinal, False, now))

    def buffer_share(self) -> int:
        return self._host.buffer // max(1, self._in_links)

    def open_channel(self, link: LinkEnd) -> int:
        """A random one, so that the datagrams of an earlier connection are told apart."""
        while (channel := int.from_bytes(self._host.settings.random_bytes(2))) in self._channels:
            pass
        self._channels[channel] = link
        return channel

    def close_channel(self, channel: int) -> None:
        del self._channels[channel]

    def _add(self, link: LinkEnd) -> LinkEnd:
        self.by_index[link.index] = self.by_name[link_name(link.spec, link.ordinal, link.outbound)] = link
        self._in_links += not link.outbound
        return link

    def _forget(self, link: LinkEnd, now: float) -> None:
        del self.by_index[link.index], self.by_name[link_name(link.spec, link.ordinal, link.outbound)]
        del self.awake[link]
        self._in_links -= not link.outbound
        self.close_channel(link.channel)
        self._host.journal.note(now, "link_forgotten", link=link.index, peer=link.peer)

    def _receive_unconnected(self, batch: Batch, now: float) -> None:
        data, size, drops = batch.data, batch.size, self._host.journal.drops
        count, version = len(data) // size if size else 1, version_of(data[:size])
        if version not in (None, layout.VERSION):
            drops["version"] += count
            self._door.meet_version(batch, now)
        elif version is None or not layout.PAYLOAD_AT <= size <= self._host.largest:
            drops["malformed"] += count
        elif data[KIND_AT] == layout.HELLO:
            for start in range(0, count * size, size):
                self._door.receive_hello(data[start : start + size], batch.sender, now)
        else:
            drops["stranger"] += count


def _is_inbound(link: LinkEnd) -> bool:
    return not link.outbound
