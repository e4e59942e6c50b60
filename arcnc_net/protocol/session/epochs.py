"""The source's side of a session. An epoch's life can be read here:

1. The first starts when every link is up, or when nothing new has appeared for `wait` seconds.
2. It ends at once if its code loses a link, or if a sink stalls, lags, or is behind its start.
3. It ends after a pause if more sinks, or a higher rate, have come within reach.
4. The next starts from the slowest sink's position, with a new code on the live graph.
5. The session is over when each sink has finished, failed, left, or stayed away past `timeout`.
"""

import math
from collections import deque
from typing import NamedTuple, Protocol

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.source_end import SourceEnd
from arcnc_net.protocol.flow.tuning import LIVE_SLACK, MAX_WINDOW_BYTES
from arcnc_net.protocol.flow.writer import Volume
from arcnc_net.protocol.link.door import objection_line
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.laggards import Laggards
from arcnc_net.protocol.session.parts import cut_parts
from arcnc_net.protocol.session.records import Identity, Records
from arcnc_net.protocol.session.sinks import Sinks
from arcnc_net.protocol.session.view import LiveLink, View, read_view
from arcnc_net.protocol.streams import MAX_NAME_BYTES, Feed
from arcnc_net.protocol.wire.messages import MAX_STAMP, Notice, Part, Refusal
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.pace import planned_bps
from arcnc_net.topology.planning.plan import plan_code

MAX_UNRELEASED = 2 * MAX_WINDOW_BYTES  # of a pipe, kept for a sink that is away


class Herald(Protocol):
    """The source's own node."""

    def announce(self, notice: Notice, now: float) -> None: ...
    def route(self, message: Part | Refusal, now: float) -> Code | None:
        """Return the code, if the message is this node's part."""


class Origin(NamedTuple):
    """Why an epoch began, and what it was planned on."""

    cause: str
    fault_time: float | None  # when the link whose loss caused it was last heard
    topology: Topology
    links: list[int]
    sinks: list[str]


class Source:
    def __init__(self, host: Host, feed: Feed, records: Records, herald: Herald, now: float) -> None:
        settings = host.settings
        self.session = int.from_bytes(settings.random_bytes(4)) or 1
        self.feed = feed
        self.notice: Notice | None = None
        self.end: SourceEnd | None = None
        self.sinks = Sinks(settings, now)
        self.left_behind: dict[str, str] = {}  # at some time, and why
        self.view = View(settings.topology)
        self.origin = Origin("start", None, settings.topology, [], [])
        self.read_end = 0
        self.volume = Volume()
        self.due = now
        self._host = host
        self._settings = settings
        self._records = records
        self._herald = herald
        self._stamp_origin = settings.first_stamp - int(1000 * now)
        self._grew = self._served = now  # when something new last came within reach, and any sink last was
        self._used: list[LiveLink] = []
        self._laggards: Laggards | None = None
        self._rivals: dict[Identity, float] = {}  # when each is to be refused
        self._epoch_times: deque[float] = deque(maxlen=8)
        self._next_epoch: tuple[float, str, float | None] | None = None
        self._growth_time = math.inf
        self._review_time = self._view_time = now
        self._released = self._lead_steps = 0

    @property
    def failures(self) -> dict[str, str]:
        if not self.sinks and not self.read_end and self.origin.sinks == [] and len(self._epoch_times) == 1:
            return {"": f"no sink joined within {self._settings.timeout:g} s"}
        return self.sinks.failures

    def hear_foreign(self, notice: Notice, now: float) -> None:
        """Nodes remember an earlier source's notice. Ours must outbid it."""
        self._host.hear_pulse(notice.serial, now)
        if self.notice and notice.key > self.notice.key:
            self._end_epoch("an earlier session was still known", now)

    def advance(self, now: float) -> None:
        self._beat(now)
        if self.notice and self.notice.over:
            self.due = math.inf
            return
        if self.end and self.end.progress:
            self._read_progress(self.end, now)
        if self._records.changed and now >= self._view_time:
            self._read_records(now)
        if now >= self._review_time:
            self._review(now)
        self.due = min(self._review_time, self._view_time) if self._records.changed else self._review_time
        if self.notice and not self.notice.over:
            if end := self.end:
                end.advance(now)
                self.read_end = max(self.read_end, end.writer.position)
                self.due = min(self.due, end.due)
            if self.feed.sheds and self._is_held(now):
                self.feed.excuse()
            if not self.notice.ending and (ending := self.feed.ending):
                self._publish(self.notice._replace(ending=(ending.size, ending.sha256)), now)

    def _beat(self, now: float) -> None:
        """The pulse counts milliseconds, above any of an earlier source. Serials come from it."""
        host, elapsed = self._host, int(1000 * now)
        self._stamp_origin = max(self._stamp_origin, host.pulse - elapsed)
        host.pulse, host.pulse_time = min(self._stamp_origin + elapsed, MAX_STAMP - 1), now

    def _is_held(self, now: float) -> bool:
        """By a fault or by the building of a code, as against an overload."""
        if self.end is None:
            return False
        window = self.end.window
        if window is None or self._next_epoch:
            return True
        return window.in_flight > 0 and now - window.confirm_time > 2 * window.least_round_trip + LIVE_SLACK

    def _read_progress(self, end: SourceEnd, now: float) -> None:
        names = end.network.sinks
        for index, progress in end.progress.items():
            if sink := self.sinks.get(names[index]) if index < len(names) else None:
                if progress.position > sink.position:
                    self.sinks.note_progress(now)
                sink.hear(progress, now)
                if sink.wanted and sink.position < end.code.notice.position and not self.feed.content.live:
                    self._end_epoch(f"{names[index]} is behind", now)
        end.progress.clear()
        volumes = [sink.volume for name in names if (sink := self.sinks.get(name)) and not sink.error]
        if end.window:
            end.window.confirm((max if self.feed.sheds else min)(volumes, default=end.window.sent), now)
        self._release(now)

    def _release(self, now: float) -> None:
        content = self.feed.content
        if content.live:
            holders = [self.sinks[name] for name in self.origin.sinks if name in self.sinks]
        else:
            holders = [
                sink for sink in self.sinks.values() if sink.awaited_until(self._settings.timeout) > now
            ]
        position = min([self.read_end, *(sink.position for sink in holders if not sink.finished)])
        if position > self._released:
            self._released = position
            self.feed.release(position)
        if self.end and content.size is None and not content.live:
            self.end.writer.read_limit = self._released + MAX_UNRELEASED

    def _read_records(self, now: float) -> None:
        records, earlier, wanted = self._records, self.view, set(self.sinks.wanted)
        self.view = view = read_view(self._settings.topology, records.known, records.own, earlier)
        records.changed, self._review_time = False, now
        self._view_time = now + tuning.GATHER_TIME / 2 + 1e-5 * len(view.links)  # a few times what it costs
        for name in self.sinks.see(view, records.known, self.session, now):
            self._host.journal.note(now, "sink_left", sink=name)
        self._rivals = {rival: self._rivals.get(rival, now + tuning.RIVAL_PATIENCE) for rival in view.refused}
        connections = view.connections
        if not wanted.issuperset(self.sinks.wanted):
            self._consider_growth(tuning.MAX_GROWTH_PAUSE, now)
        if connections - earlier.connections:
            self._grew = now
            fresh = view.records.keys() - earlier.records.keys()
            self._consider_growth(tuning.MAX_GROWTH_PAUSE if fresh else tuning.MAX_LINK_PAUSE, now)
        if lost := [link for link in self._used if link.hop.connection not in connections]:
            # Name a link at the rim of the damage, not one that is merely cut off behind it.
            tail, head, hop = next((link for link in lost if link.tail in view.records), lost[0])
            ends = [view.records[end] for end in (tail, head) if end in view.records]
            silence = max((dict(record.silences).get(hop.connection, 0.0) for record in ends), default=0.0)
            what = (
                "reconnected" if any(link[:2] == (tail, head) for link in view.links.values()) else "is down"
            )
            left = head in earlier.records and any(
                earlier.records[head].incarnation in end.departed for end in ends
            )
            self._end_epoch(f"{head} left" if left else f"link {tail} -> {head} {what}", now, now - silence)

    def _consider_growth(self, longest: float, now: float) -> None:
        pause = min(tuning.GROWTH_PAUSE * 2 ** max(0, self._recent_epochs(now) - 1), longest)
        self._growth_time = min(self._growth_time, now + pause)

    def _end_epoch(self, cause: str, now: float, fault_time: float | None = None) -> None:
        if self._next_epoch is None:
            self._next_epoch = now + tuning.FAULT_PAUSE * (1 + self._recent_epochs(now)), cause, fault_time
            self._review_time = now

    def _recent_epochs(self, now: float) -> int:
        return sum(now - time < tuning.RECENT for time in self._epoch_times)

    def _review(self, now: float) -> None:
        self._watch_sinks(now)
        self._refuse_rivals(now)
        self._release(now)
        if self.feed.error or not self._is_awaiting(now):
            self._end_session(now)
            return
        if self._next_epoch and self._is_spent():
            self._next_epoch, self._used = None, []
        if self.notice is None:
            if self._is_ready(now):
                self._start_epoch("start", None, now)
        elif self._next_epoch:
            if now >= self._next_epoch[0]:
                self._start_epoch(*self._next_epoch[1:], now)
        elif now >= self._growth_time:
            self._growth_time = math.inf
            if cause := self._growth():
                self._start_epoch(cause, None, now)
        pending = self._next_epoch[0] if self._next_epoch else self._growth_time if self.notice else math.inf
        self._review_time = min(now + tuning.REVIEW_PERIOD, pending)

    def _is_spent(self) -> bool:
        """The epoch has sent everything, and nobody wants more: its links may go without a new one."""
        return self._has_read_all() and all(sink.finished for sink in self.sinks.values())

    def _has_read_all(self) -> bool:
        return self.feed.ending is not None and self.read_end >= self.feed.ending.size

    def _is_ready(self, now: float) -> bool:
        settings, wanted = self._settings, self.sinks.wanted
        wait = settings.wait if settings.stay else min(settings.wait, settings.timeout - 0.5)
        # Under `discover`, nothing tells of a node that has yet to call.
        settled = not settings.topology.discover or now >= self._grew + tuning.GROWTH_PAUSE
        complete = self.view.complete and settled and self.sinks.named.issubset(wanted)
        return bool(wanted) and (complete or now >= self._grew + wait)

    def _is_awaiting(self, now: float) -> bool:
        settings, feed = self._settings, self.feed
        patience = math.inf if settings.stay else settings.timeout
        read_all = self._has_read_all()
        if self.sinks.wanted:
            self._served = now
        if any(sink.awaited_until(patience) > now for sink in self.sinks.values()):
            return True
        if self.notice is None:
            return now < self._grew + patience  # nodes are still appearing
        if not settings.topology.discover or (read_all and (feed.content.size is None or settings.expect)):
            return False
        return settings.stay or now < (self._grew + settings.wait if read_all else self._served + patience)

    def _watch_sinks(self, now: float) -> None:
        end, feed, sinks = self.end, self.feed, self.sinks
        sent = end.window.sent if end and end.window else None
        if end and end.window and not end.window.in_flight:
            sinks.note_progress(now)  # it is the input that has nothing
        building = end is not None and end.code.lead.steps > self._lead_steps
        self._lead_steps = end.code.lead.steps if end else 0
        final_size = feed.ending.size if feed.ending and self.read_end >= feed.ending.size else None
        in_epoch = set(self.origin.sinks)
        for name, sink in sinks.items():
            if building:
                sink.advanced = now
            if sink.wanted and sink.position < feed.floor and not feed.content.live:
                sink.give_up("it needs input that the source no longer has")
            if sink.retry_time is not None and (now >= sink.retry_time or not sinks.wanted):
                sink.retry_time, self._growth_time = None, now
            owes = (sent is None or sink.volume < sent) if name in in_epoch and not sink.error else None
            if sinks.stalls(sink, owes, final_size, self.origin.cause, now):
                self._end_epoch(f"{name} has stalled", now)
        if self._laggards and not self._next_epoch:
            for name, reason in self._laggards.find(sinks, now).items():
                self._leave_behind(name, reason, now)

    def _leave_behind(self, name: str, reason: str, now: float) -> None:
        if (sink := self.sinks.get(name)) and sink.wanted:
            sink.retry_time = now + min(tuning.FIRST_RETRY * 2 ** min(sink.times_left, 8), tuning.LAST_RETRY)
            sink.times_left += 1
            self.left_behind = {key: why for key, why in self.left_behind.items() if key in self.sinks}
            self.left_behind[name] = reason
            message = f"{name} is left behind, so that the others lose nothing: {reason}. It may rejoin."
            self._host.journal.complain(now, ("left behind", name), message)
            self._end_epoch(f"{name} was left behind", now)

    def _refuse_rivals(self, now: float) -> None:
        for rival, time in self._rivals.items():
            if now >= time and self._settings.topology.discover:
                self._rivals[rival] = math.inf
                route, objection = self.view.refused[rival]
                line = objection_line(objection, self._settings.name, rival[0])
                self._host.journal.complain(now, line, line)
                self._herald.route(Refusal(route, objection), now)

    def _plan(self) -> CodingNetwork | None:
        sinks = self.sinks.wanted
        return plan_code(self.view.topology, sorted(self.view.links), sinks) if sinks else None

    def _growth(self) -> str | None:
        served = self.origin.sinks if self._used else ()
        if joined := [name for name in self.sinks.wanted if name not in served]:
            return f"{', '.join(joined[:3])}{' and more' * (len(joined) > 3)} joined"
        if not self.end or not (network := self._plan()):
            return None
        current = self.end.network
        new, old = planned_bps(self.view.topology, network), planned_bps(self.origin.topology, current)
        chosen = self.view.topology.edges == "optimal" or self.view.topology.scheme == "trees"
        gains = new > tuning.WORTHWHILE_GAIN * old if chosen and new and old else network.rate > current.rate
        return (
            ("links were added" if self._settings.topology.discover else "links are back") if gains else None
        )

    def _start_epoch(self, cause: str, fault_time: float | None, now: float) -> None:
        host, feed, view, network, earlier = self._host, self.feed, self.view, self._plan(), self.notice
        topology = view.topology
        positions = [
            sink.position for sink in self.sinks.values() if sink.wanted and sink.position >= feed.floor
        ]
        for sink in self.sinks.values():
            sink.volume, sink.advanced = 0, now
        self.origin = Origin(
            cause, fault_time, topology, sorted(view.links), list(network.sinks if network else ())
        )
        self._next_epoch, self._growth_time = None, math.inf
        self._epoch_times.append(now)
        self.sinks.note_epoch()
        self._used = (
            [view.links[index] for index in sorted({edge.link for edge in network.edges})] if network else []
        )
        host.pulse += 1
        notice = Notice(
            serial=host.pulse,
            session=self.session,
            epoch=earlier.epoch + 1 if earlier else 0,
            source=self._settings.name,
            seed=self._settings.seed,
            field=topology.field,
            scheme=topology.scheme,
            feedback=topology.feedback,
            rate=network.rate if network else 0,
            position=min([self.read_end, *positions]),
            present=feed.present if feed.content.live else 0,
            kind=feed.content.kind,
            name=feed.content.name.encode(errors="surrogateescape")[:MAX_NAME_BYTES],
            size=feed.content.size,
            clock=self._settings.clock_id,
            session_started=earlier.session_started if earlier else now,
            started=now,
            ending=earlier.ending if earlier else None,
        )
        self._publish(notice, now)
        self.end = self._laggards = None
        for part in cut_parts(network, view).values() if network else ():
            if network and (code := self._herald.route(part, now)):
                delays = {index: link.hop.delay / 1e6 for index, link in view.links.items()}
                self.end = SourceEnd(code, network, topology, delays, feed, self.volume, now)
                self._laggards = Laggards(self.end, view, feed, now) if feed.sheds else None
        self._release(now)

    def _end_session(self, now: float) -> None:
        if self.notice is None:
            # Nodes heed the end only of a session that they have joined.
            self._start_epoch("start", None, now)
        assert self.notice is not None
        self._publish(self.notice._replace(over=True), now)

    def _publish(self, notice: Notice, now: float) -> None:
        self.notice = notice
        self._herald.announce(notice, now)
