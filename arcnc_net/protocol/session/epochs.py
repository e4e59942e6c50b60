"""An epoch's life, at the source:

1. It starts from the slowest sink's position, with a new code on the live graph.
2. It ends at once if its code loses a link, or if a sink stalls, lags, or is behind its start.
3. It ends after a pause if more sinks, more links or other speeds allow a better plan.
4. If only measurements spoke for its plan, and that brings less than the one before, that one returns.

Planning can take seconds, so it runs aside, and the earlier epoch goes on meanwhile.
"""

import math
from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple, Protocol

from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.schemes.intake import Intake, Volume
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.findings import NO_FINDINGS, Findings, describe_change, findings_of
from arcnc_net.protocol.session.plans import Plan, goodput_beaten, make_plan
from arcnc_net.protocol.session.sinks import Sinks
from arcnc_net.protocol.session.surveys import Surveys, is_held_back, pause_after
from arcnc_net.protocol.session.trials import Goodput, Trials
from arcnc_net.protocol.session.view import LiveLink, View
from arcnc_net.protocol.streams import MAX_NAME_BYTES, Feed
from arcnc_net.protocol.wire.messages import Notice, Part, Refusal
from arcnc_net.topology.model import Topology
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
        self._plan: Plan | None = None  # finished, and not yet looked at
        self._growth_time = math.inf
        self._surveys = Surveys()
        self._trials = Trials()
        self._goodput = Goodput(0.0)
        self.current: Plan | None = None
        self._beaten = 0.0  # below this goodput, a plan that was declined would be better after all
        self._trusted = NO_FINDINGS  # those of the plan before a trial
        self._pinned: Findings | None = None  # after a trial has failed, what plans rest on for a while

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
        if findings_of(view) != findings_of(earlier):
            self._growth_time = min(self._growth_time, now + tuning.FINDINGS_PAUSE)
        if self.current and self._used and (changed := _changed_hosts(self.current.view, view)):
            self.end_soon(f"the limits of {some(changed, 3)} changed", now)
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
                work = partial(make_plan, self.view, self._findings(now), self._sinks.wanted)
                self._host.settings.aside(work, self._take_plan)
        if plan := self._plan:
            self._planning, self._plan = False, None
            if self._next:
                self._start(plan, self._next.cause, self._next.fault_time, now)
            else:
                self._start_if_better(plan, now)

    def start_empty(self, now: float) -> None:
        self._start(make_plan(self.view, NO_FINDINGS, []), "start", None, now)

    def watch_goodput(self, now: float) -> None:
        """Take a failed trial back, and have the links measured while they hold the stream back."""
        notice, intake, goodput, trials = self.notice, self.intake, self._goodput, self._trials
        if not (notice and intake and intake.window and self.view.topology.plans_by_speed) or self._next:
            return
        if self._surveys.is_pending(self.view, now):
            goodput.pause()  # filler takes from it
            return
        goodput.follow(intake.window, now)
        if 0 < goodput.recent < self._beaten:
            self._beaten, self._growth_time = 0.0, now
        if trials.has_failed(goodput, is_held_back(intake.window, now), now):
            self._pinned = self._trusted
            self.end_soon("the plan before was better", now)
        elif trials.is_running or self._growth_time < math.inf:
            return
        elif self._surveys.is_due(self.view, intake, goodput, trials.failures, now):
            ceiling = self._surveys.begin(intake.window, now)
            self.publish(notice._replace(survey=self._surveys.number, ceiling=ceiling), now)

    def publish(self, notice: Notice, now: float) -> None:
        self.notice = notice
        self._herald.announce(notice, now)

    def _recent(self, now: float) -> int:
        return sum(now - time < RECENT for time in self._starts)

    def _take_plan(self, plan: Plan) -> None:
        self._plan = plan

    def _start(self, plan: Plan, cause: str, fault_time: float | None, now: float) -> None:
        view, topology, network = plan.view, plan.topology, plan.network
        served = list(network.sinks if network else ())
        used = network.links if network else []
        self.origin = Origin(cause, fault_time, topology, sorted(view.links), served)
        self.current, self._used = plan, {index: view.links[index] for index in used}
        self._goodput, self._beaten = Goodput(now), 0.0
        self._trials.begin(None)
        self._surveys.cancel()
        self._read_end, self._next, self.intake = self.read_end, None, None
        self._starts.append(now)
        notice = self._new_notice(network.rate if network else 0, now)
        self._sinks.note_epoch(served, notice.position, notice.present, now)
        self.publish(notice, now)
        if network:
            self.intake = Intake(
                network, plan.paths, self._feed, notice.position, self.volume, self._host.settings.aside
            )
        for part in plan.parts:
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
        if self._trials.is_running or self._surveys.is_pending(self.view, now):
            self._growth_time = now + tuning.FINDINGS_PAUSE
            return False
        return bool(self.intake and self._used)

    def _findings(self, now: float) -> Findings:
        """The first epoch rests on the file alone, so that a seed names one code."""
        if self._pinned and now < self._trials.ended + pause_after(self._trials.failures):
            return self._pinned
        return findings_of(self.view) if self.notice else NO_FINDINGS

    def _start_if_better(self, plan: Plan, now: float) -> None:
        current, network, goodput = self.current, plan.network, self._goodput.recent
        if network is None:
            return
        if joined := self._newcomers(network.sinks):
            self._start(plan, f"{some(joined, 3)} joined", None, now)
        elif current is None:
            return
        elif goodput >= (beaten := goodput_beaten(plan, current)):
            self._beaten = beaten
        elif plan.findings == current.findings or plan.has_links_beyond(current):
            discover = self._host.settings.topology.discover
            self._start(plan, "links were added" if discover else "links are back", None, now)
        else:
            self._start(plan, describe_change(plan.view, current.findings, plan.findings), None, now)
            self._trusted = current.findings
            self._trials.begin(goodput)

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
            survey=self._surveys.number,
            options=topology.scheme_options,
            attributes=feed.content.attributes,
        )


def _changed_hosts(earlier: View, view: View) -> list[str]:
    """Those whose declared limits have changed."""
    return [
        name
        for name, old in earlier.records.items()
        if (new := view.records.get(name)) and (old.uplink, old.downlink) != (new.uplink, new.downlink)
    ]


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
