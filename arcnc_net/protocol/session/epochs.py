"""An epoch's life, at the source:

1. It starts from the slowest sink's position, with a new code on the live graph.
2. It ends at once if its code loses a link, or if a sink stalls, lags, or is behind its start.
3. It ends after a pause if more sinks, more links or other speeds allow a better plan.

Planning can take seconds, so it runs aside, and the earlier epoch goes on meanwhile.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.schemes.intake import Intake, Volume
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.parts import cut_parts
from arcnc_net.protocol.session.sinks import Sinks
from arcnc_net.protocol.session.surveys import (
    Surveys,
    describe_change,
    measured_speeds,
    with_speeds,
)
from arcnc_net.protocol.session.view import LiveLink, View
from arcnc_net.protocol.streams import MAX_NAME_BYTES, Feed
from arcnc_net.protocol.wire.messages import Notice, Part, Refusal
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.pace import planned_bps
from arcnc_net.topology.planning.plan import plan_code
from arcnc_net.topology.spelling import some

FAULT_PAUSE = 0.03  # seconds; a node's death shows on several links, not quite at once
MAX_LINK_PAUSE = 5.0  # a link that merely raises the rate can wait this long, since it may be flapping
RECENT = 10.0  # epochs that began within so many seconds lengthen the pauses


class Herald(Protocol):
    """The source's own node."""

    def announce(self, notice: Notice, now: float) -> None: ...
    def route(self, message: Part | Refusal, now: float) -> None: ...
    def work(self, now: float) -> None:
        """Give its coder a turn."""


class Origin(NamedTuple):
    """Why an epoch began, and what it was planned on."""

    cause: str
    fault_time: float | None  # when the link whose loss caused it was last heard
    topology: Topology
    links: list[int]
    sinks: list[str]


class _NextEpoch(NamedTuple):
    time: float  # when to plan it
    cause: str
    fault_time: float | None


class _Plan(NamedTuple):
    view: View  # that it was made for
    topology: Topology  # with the measured speeds
    network: CodingNetwork | None  # None if no sink is within reach
    parts: list[Part]


class Epochs:
    def __init__(self, host: Host, feed: Feed, sinks: Sinks, herald: Herald) -> None:
        settings = host.settings
        self.session = int.from_bytes(settings.random_bytes(4)) or 1
        self.notice: Notice | None = None
        self.intake: Intake | None = None
        self.view = View(settings.topology)
        self.origin = Origin("start", None, settings.topology, [], [])
        self.volume = Volume()
        self._read_end = 0
        self._host = host
        self._feed = feed
        self._sinks = sinks
        self._herald = herald
        self._used: dict[int, LiveLink] = {}
        self._starts: deque[float] = deque(maxlen=8)
        self._next: _NextEpoch | None = None
        self._planning = False
        self._plan: _Plan | None = None  # finished, and not yet looked at
        self._growth_time = math.inf
        self._surveys = Surveys()
        self._speeds: dict[int, float] = {}  # by connection: those that the epoch was planned on

    @property
    def read_end(self) -> int:
        """The furthest that any epoch has read."""
        return max(self._read_end, self.intake.position) if self.intake else self._read_end

    @property
    def position(self) -> int:
        """Where the present one began."""
        return self.notice.position if self.notice else 0

    @property
    def is_ending(self) -> bool:
        return self._next is not None

    @property
    def due(self) -> float:
        """When the next may start."""
        if self._planning:
            return -math.inf if self._plan else math.inf
        return self._next.time if self._next else self._growth_time if self.notice else math.inf

    def see(self, view: View, now: float) -> None:
        earlier, self.view, connections = self.view, view, view.connections
        if connections - earlier.connections:
            fresh = view.records.keys() - earlier.records.keys()
            self.consider_growth(tuning.MAX_GROWTH_PAUSE if fresh else MAX_LINK_PAUSE, now)
        if measured_speeds(view) != measured_speeds(earlier):
            self._growth_time = min(self._growth_time, now + tuning.SURVEY_PAUSE)
        self._notice_losses(earlier, now)

    def begin(self, now: float) -> None:
        """Have the first epoch planned."""
        self._next = self._next or _NextEpoch(now, "start", None)

    def consider_growth(self, longest_pause: float, now: float) -> None:
        pause = min(tuning.GROWTH_PAUSE * 2 ** max(0, self._recent(now) - 1), longest_pause)
        self._growth_time = min(self._growth_time, now + pause)

    def end_soon(self, cause: str, now: float, fault_time: float | None = None) -> None:
        if self._next is None:
            self._next = _NextEpoch(now + FAULT_PAUSE * (1 + self._recent(now)), cause, fault_time)

    def spare(self) -> None:
        """Nobody wants more of this epoch, so its links may go without a new one."""
        self._next, self._used = None, {}

    def start_if_due(self, now: float) -> None:
        if now < self.due:
            return
        if not self._planning:
            self._growth_time = math.inf
            if self._next or self._may_grow(now):
                self._planning = True
                self._host.settings.aside(partial(_make_plan, self.view, self._sinks.wanted), self._take_plan)
        if plan := self._plan:
            self._planning, self._plan = False, None
            if self._next:
                self._start(plan, self._next.cause, self._next.fault_time, now)
            elif cause := self._gain(plan):
                self._start(plan, cause, None, now)

    def start_empty(self, now: float) -> None:
        self._start(_make_plan(self.view, []), "start", None, now)

    def survey_if_due(self, now: float) -> None:
        if (notice := self.notice) is None or self.intake is None or self._next:
            return
        if ceiling := self._surveys.ceiling_if_due(self.view, self.intake, notice.started, now):
            self.publish(notice._replace(survey=notice.survey + 1, ceiling=ceiling), now)

    def publish(self, notice: Notice, now: float) -> None:
        self.notice = notice
        self._herald.announce(notice, now)

    def _recent(self, now: float) -> int:
        return sum(now - time < RECENT for time in self._starts)

    def _take_plan(self, plan: _Plan) -> None:
        self._plan = plan

    def _start(self, plan: _Plan, cause: str, fault_time: float | None, now: float) -> None:
        view, topology, network, parts = plan
        served = list(network.sinks if network else ())
        used = network.links if network else []
        self.origin = Origin(cause, fault_time, topology, sorted(view.links), served)
        self._speeds, self._used = measured_speeds(view), {index: view.links[index] for index in used}
        self._read_end, self._next, self.intake = self.read_end, None, None
        self._starts.append(now)
        notice = self._new_notice(network.rate if network else 0, now)
        self._sinks.note_epoch(served, notice.position, notice.present, now)
        self.publish(notice, now)
        if network:
            paths, aside = (
                {index: link.hop.path for index, link in view.links.items()},
                self._host.settings.aside,
            )
            self.intake = Intake(network, paths, self._feed, notice.position, self.volume, aside)
        for part in parts:
            self._herald.route(part, now)
        self._notice_losses(view, now)  # while it was being planned

    def _notice_losses(self, earlier: View, now: float) -> None:
        connections = self.view.connections
        if lost := [link for link in self._used.values() if link.hop.connection not in connections]:
            cause, silence = _describe_loss(lost, self.view, earlier)
            self.end_soon(cause, now, now - silence)

    def _newcomers(self, sinks: Iterable[str]) -> list[str]:
        return [name for name in sinks if not (self._used and name in self.origin.sinks)]

    def _may_grow(self, now: float) -> bool:
        if self._newcomers(self._sinks.wanted):
            return True
        if self._surveys.is_pending(self.view, now):
            self._growth_time = now + tuning.SURVEY_PAUSE
            return False
        return bool(self.intake and self._used)

    def _gain(self, plan: _Plan) -> str | None:
        """Why this plan is better than the present one, if it is."""
        view, topology, network, _ = plan
        if network is None:
            return None
        if joined := self._newcomers(network.sinks):
            return f"{some(joined, 3)} joined"
        if self.intake is None:
            return None
        current = self.intake.network
        new, old = planned_bps(topology, network), planned_bps(self._as_planned(plan), current)
        if (topology.plans_by_speed or topology.layout == "links") and new and old:
            gains = new > tuning.WORTHWHILE_GAIN * old
        else:
            gains = network.rate > current.rate
        if not gains:
            return None
        added = "links were added" if self._host.settings.topology.discover else "links are back"
        return describe_change(view, self._speeds) or added

    def _as_planned(self, plan: _Plan) -> Topology:
        """That plan's links under the epoch's numbers, which under `discover` are no longer theirs."""
        today = {link.hop.connection: plan.topology.links[index] for index, link in plan.view.links.items()}
        links = list(self.origin.topology.links)
        for index, link in self._used.items():
            links[index] = today[link.hop.connection]
        return replace(self.origin.topology, links=tuple(links))

    def _new_notice(self, rate: int, now: float) -> Notice:
        host, feed, topology, earlier = self._host, self._feed, self.view.topology, self.notice
        positions = [
            sink.position for sink in self._sinks.values() if sink.wanted and sink.position >= feed.floor
        ]
        host.heartbeat = max(host.heartbeat, earlier.serial if earlier else 0) + 1
        return Notice(
            serial=host.heartbeat,
            session=self.session,
            epoch=earlier.epoch + 1 if earlier else 0,
            source=host.settings.name,
            seed=host.settings.seed,
            field=topology.field_in_use,
            scheme=topology.scheme,
            feedback=topology.feedback,
            rate=rate,
            position=min([self.read_end, *positions]),
            present=feed.present if feed.content.datagrams else 0,
            kind=feed.content.kind,
            live=feed.content.live,
            name=feed.content.name.encode(errors="surrogateescape")[:MAX_NAME_BYTES],
            size=feed.content.size,
            clock=host.settings.clock_id,
            session_started=earlier.session_started if earlier else now,
            started=now,
            ending=earlier.ending if earlier else None,
            options=topology.scheme_options,
        )


def _make_plan(view: View, sinks: list[str]) -> _Plan:
    topology = with_speeds(view)
    network = plan_code(topology, sorted(view.links), sinks) if sinks else None
    return _Plan(view, topology, network, list(cut_parts(network, view).values()) if network else [])


def _describe_loss(lost: list[LiveLink], view: View, earlier: View) -> tuple[str, float]:
    """The cause, and for how long the link was silent."""
    # Name a link at the rim of the damage, not one that is merely cut off behind it.
    tail, head, hop = next((link for link in lost if link.tail in view.records), lost[0])
    ends = [view.records[end] for end in (tail, head) if end in view.records]
    silence = max((dict(record.silences).get(hop.connection, 0.0) for record in ends), default=0.0)
    if head in earlier.records and any(earlier.records[head].incarnation in end.departed for end in ends):
        return f"{head} left", silence
    is_back = any((link.tail, link.head) == (tail, head) for link in view.links.values())
    return f"link {tail} -> {head} {'reconnected' if is_back else 'is down'}", silence
