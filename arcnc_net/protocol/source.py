"""The source's machine. An epoch's life can be read here:

1. The first starts when every link is up, or when nothing new has appeared for `wait` seconds.
2. It ends at once if its code loses a link, or if a sink stalls or turns out to be behind its start.
3. It ends after a pause if more sinks, or a higher rate, have come within reach.
4. The next starts from the slowest sink's position, with a new code on the live graph.
5. The session is over when each sink has finished, failed, or stayed away past `timeout`.
"""

import math
from collections import deque
from collections.abc import Callable

from arcnc_net.coding.field import field_of
from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol import repair, wire
from arcnc_net.protocol.context import Context
from arcnc_net.protocol.directory import Directory, View
from arcnc_net.protocol.epoch import Epoch
from arcnc_net.protocol.messages import MAX_STAMP, Notice, to_bitmap
from arcnc_net.protocol.pump import Pump, Volume
from arcnc_net.protocol.roster import Standing, Watchdog
from arcnc_net.protocol.streams import MAX_NAME_BYTES, Feed
from arcnc_net.protocol.switchboard import usable_links
from arcnc_net.protocol.window import MAX_WINDOW_BYTES
from arcnc_net.topology.planning.plan import plan_code

FAULT_PAUSE = 0.03  # a node's death shows on several links, not quite at once
GROWTH_PAUSE = 0.2  # doubles with each recent epoch, so a flapping link cannot keep the code changing
MAX_PAUSE = 5.0
RECENT = 10.0
REVIEW_PERIOD = 0.25
MAX_STEPS = 2**32 - 2**20  # steps are 32 bits on the wire
MAX_UNRELEASED = 2 * MAX_WINDOW_BYTES  # of a pipe, kept for a sink that is away

Announce = Callable[[Notice, CodingNetwork | None, float], Epoch | None]


class Source:
    def __init__(
        self, context: Context, feed: Feed, directory: Directory, announce: Announce, now: float
    ) -> None:
        self.session = int.from_bytes(context.settings.random_bytes(4)) or 1
        self.feed = feed
        self.notice: Notice | None = None
        self.pump: Pump | None = None
        self.sinks = {name: Standing(now, now) for name in context.topology.sinks}
        self.read_end = 0
        self.volume = Volume()
        self.cause = "start"  # of the latest epoch
        self.fault_time: float | None = None  # when the link whose loss caused it was last heard
        self.due = now
        self._context = context
        self._directory = directory
        self._announce = announce
        self._all_links = len(usable_links(context.topology))
        self._stamp_origin = context.settings.first_stamp - int(1000 * now)
        self._view = View({}, {})
        self._grew = now
        self._used: dict[int, int] = {}  # the connections that the code runs on
        self._epoch_times: deque[float] = deque(maxlen=8)
        self._next_epoch: tuple[float, str, float | None] | None = None
        self._growth_time = math.inf
        self._review_time = now
        self._released = 0
        self._watchdog = Watchdog(context.settings.timeout, now)

    @property
    def failures(self) -> dict[str, str]:
        errors = {name: sink.failure(self._context.settings.timeout) for name, sink in self.sinks.items()}
        return {name: error for name, error in errors.items() if error}

    def hear_foreign(self, notice: Notice, now: float) -> None:
        """Nodes remember an earlier source's notice. Ours must outbid it."""
        self._context.hear_pulse(notice.serial, now)
        if self.notice and notice.key > self.notice.key:
            self._end_epoch("an earlier session was still known", now)

    def advance(self, now: float) -> None:
        self._beat(now)
        if self.notice and self.notice.over:
            self.due = math.inf
            return
        if self.pump and self.pump.epoch.progress:
            self._read_progress(self.pump, now)
        if self._directory.changed:
            self._directory.changed = False
            self._read_directory(now)
        if now >= self._review_time:
            self._review(now)
        if self.pump:
            stream = self.feed.content.size is None and not self.feed.content.live
            more = self.pump.advance(self._released + MAX_UNRELEASED if stream else math.inf, now)
            self.read_end = max(self.read_end, self.pump.position)
        else:
            more = False
        if self.notice and not self.notice.ending and not self.notice.over and (ending := self.feed.ending):
            self._publish(self.notice._replace(ending=(ending.size, ending.sha256)), None, now)
        self.due = now if more else self._review_time

    def _beat(self, now: float) -> None:
        """The pulse counts milliseconds, above any of an earlier source. Serials come from it."""
        context = self._context
        self._stamp_origin = max(self._stamp_origin, context.pulse - int(1000 * now))
        context.pulse = min(self._stamp_origin + int(1000 * now), MAX_STAMP - 1)

    def _read_progress(self, pump: Pump, now: float) -> None:
        epoch = pump.epoch
        for name, progress in epoch.progress.items():
            sink = self.sinks[name]
            if progress.position > sink.position:
                self._watchdog.reset(now)
            sink.hear(progress, now)
            if sink.wanted and sink.position < epoch.notice.position and not self.feed.content.live:
                self._end_epoch(f"{name} is behind", now)
        epoch.progress.clear()
        pump.confirm(min(self.sinks[name].steps for name in epoch.network.sinks), now)
        self._release(now)

    def _release(self, now: float) -> None:
        if self.feed.content.live:
            holders = [self.sinks[name] for name in self.pump.epoch.network.sinks] if self.pump else []
        else:
            timeout = self._context.settings.timeout
            holders = [sink for sink in self.sinks.values() if sink.awaited_until(timeout) > now]
        position = min([self.read_end, *(sink.position for sink in holders if not sink.finished)])
        if position > self._released:
            self._released = position
            self.feed.release(position)

    def _read_directory(self, now: float) -> None:
        earlier, view = self._view, self._directory.view()
        self._view, self._review_time = view, now
        for name, sink in self.sinks.items():
            was_wanted = sink.wanted
            sink.see(view.records.get(name), self.session, now)
            if sink.wanted and not was_wanted:
                self._consider_growth(now)
        if view.connections.keys() - earlier.connections.keys():
            self._grew = now
            self._consider_growth(now)
        lost = [
            index for index, connection in self._used.items() if view.connections.get(index) != connection
        ]
        if lost:
            # Name a link at the rim of the damage, not one that is merely cut off behind it.
            links = self._context.topology.links
            index = next((index for index in lost if links[index].tail in view.records), lost[0])
            ends = [
                view.records[end] for end in (links[index].tail, links[index].head) if end in view.records
            ]
            silence = max((dict(record.silences).get(index, 0.0) for record in ends), default=0.0)
            what = "reconnected" if index in view.connections else "is down"
            self._end_epoch(f"link {links[index].tail} -> {links[index].head} {what}", now, now - silence)

    def _consider_growth(self, now: float) -> None:
        pause = min(GROWTH_PAUSE * 2 ** max(0, self._recent_epochs(now) - 1), MAX_PAUSE)
        self._growth_time = min(self._growth_time, now + pause)

    def _end_epoch(self, cause: str, now: float, fault_time: float | None = None) -> None:
        if self._next_epoch is None:
            self._next_epoch = now + FAULT_PAUSE * (1 + self._recent_epochs(now)), cause, fault_time
            self._review_time = now

    def _recent_epochs(self, now: float) -> int:
        return sum(now - time < RECENT for time in self._epoch_times)

    def _review(self, now: float) -> None:
        settings = self._context.settings
        self._watch_sinks(now)
        self._release(now)
        patience = math.inf if settings.stay else settings.timeout
        awaited = any(sink.awaited_until(patience) > now for sink in self.sinks.values())
        if self.notice is None:
            awaited = awaited or now < self._grew + patience  # nodes are still appearing
        if self.feed.error or not awaited:
            self._end_session(now)
            return
        if self.notice is None:
            complete = len(self._view.connections) == self._all_links
            if self._wanted() and (
                complete or now >= self._grew + min(settings.wait, patience - 2 * REVIEW_PERIOD)
            ):
                self._start_epoch("start", None, now)
        elif self._next_epoch:
            if now >= self._next_epoch[0]:
                self._start_epoch(*self._next_epoch[1:], now)
        elif now >= self._growth_time:
            self._growth_time = math.inf
            if cause := self._growth():
                self._start_epoch(cause, None, now)
        pending = self._next_epoch[0] if self._next_epoch else self._growth_time if self.notice else math.inf
        self._review_time = min(now + REVIEW_PERIOD, pending)

    def _watch_sinks(self, now: float) -> None:
        pump, feed = self.pump, self.feed
        if pump and pump.epoch.steps > MAX_STEPS:
            self._end_epoch("the step counter is full", now)
        if pump and pump.window.is_empty and not pump.epoch.verdicts.waiting:
            self._watchdog.reset(now)  # it is the input that has nothing
        final_size = feed.ending.size if feed.ending and self.read_end >= feed.ending.size else None
        for name, sink in self.sinks.items():
            if sink.wanted and sink.position < feed.floor and not feed.content.live:
                sink.give_up("it needs input that the source no longer has")
            steps = pump.epoch.steps if pump and name in pump.epoch.verdicts.needs else None
            if self._watchdog.check(sink, steps, final_size, self.cause, now):
                self._end_epoch(f"{name} has stalled", now)

    def _wanted(self) -> list[str]:
        return [name for name, sink in self.sinks.items() if sink.wanted]

    def _plan(self) -> CodingNetwork | None:
        sinks = self._wanted()
        return plan_code(self._context.topology, sorted(self._view.connections), sinks) if sinks else None

    def _growth(self) -> str | None:
        current = self.pump.epoch.network if self.pump else None
        if joined := [name for name in self._wanted() if not current or name not in current.sinks]:
            return f"{', '.join(joined[:3])}{' and more' * (len(joined) > 3)} joined"
        network = self._plan()
        return "links are back" if network and current and network.rate > current.rate else None

    def _start_epoch(self, cause: str, fault_time: float | None, now: float) -> None:
        context, feed, network, earlier = self._context, self.feed, self._plan(), self.notice
        sinks = [self.sinks[name] for name in self._wanted()]
        positions = [sink.position for sink in sinks if sink.position >= feed.floor]
        for sink in self.sinks.values():
            sink.steps, sink.advanced = 0, now
        self.cause, self.fault_time = cause, fault_time
        self._next_epoch, self._growth_time = None, math.inf
        self._epoch_times.append(now)
        self._watchdog.barren_epochs += 1
        self._used = (
            {edge.link: self._view.connections[edge.link] for edge in network.edges} if network else {}
        )
        context.pulse += 1
        notice = Notice(
            serial=context.pulse,
            session=self.session,
            epoch=earlier.epoch + 1 if earlier else 0,
            seed=context.settings.seed,
            links=to_bitmap(self._view.connections),
            sinks=to_bitmap(context.indices[name] for name in self._wanted()),
            symbol_size=self._symbol_room(network.rate if network else 1),
            position=min([self.read_end, *positions]),
            present=feed.present if feed.content.live else 0,
            kind=feed.content.kind,
            name=feed.content.name.encode(errors="surrogateescape")[:MAX_NAME_BYTES],
            size=feed.content.size,
            clock=context.settings.clock_id,
            session_started=earlier.session_started if earlier else now,
            started=now,
            ending=earlier.ending if earlier else None,
        )
        epoch = self._publish(notice, network, now)
        self.pump = Pump(epoch, feed, context.topology.feedback == "free", self.volume) if epoch else None

    def _symbol_room(self, rate: int) -> int:
        context, topology = self._context, self._context.topology
        size = context.datagram_size(any(record.ipv6 for record in self._view.records.values()))
        size -= repair.OVERHEAD * any(link.fec == "auto" for link in topology.links)
        return wire.symbol_room(size, context.keys.check_size) - field_of(topology.field).packed_size(rate)

    def _end_session(self, now: float) -> None:
        if self.notice is None:
            # Nodes heed the end only of a session that they have joined.
            self._start_epoch("start", None, now)
        assert self.notice is not None
        self._publish(self.notice._replace(over=True), None, now)

    def _publish(self, notice: Notice, network: CodingNetwork | None, now: float) -> Epoch | None:
        self.notice = notice
        return self._announce(notice, network, now)
