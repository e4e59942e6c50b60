"""An epoch's life, at the source:

1. It starts from the slowest sink's position, with a new code on the live graph.
2. It ends at once if its code loses a link, or if a sink stalls, lags, or is behind its start.
3. It ends after a pause if more sinks, more links or other speeds allow a better plan.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple, Protocol

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.source_end import SourceEnd
from arcnc_net.protocol.flow.writer import Volume
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.laggards import Laggards
from arcnc_net.protocol.session.parts import cut_parts
from arcnc_net.protocol.session.sinks import Sinks
from arcnc_net.protocol.session.surveys import (
    Surveys,
    describe_change,
    measured_speeds,
    plans_by_speed,
    with_speeds,
)
from arcnc_net.protocol.session.view import LiveLink, View
from arcnc_net.protocol.streams import MAX_NAME_BYTES, Feed
from arcnc_net.protocol.wire.messages import Notice, Part, Refusal
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.pace import planned_bps
from arcnc_net.topology.planning.plan import plan_code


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


class Epochs:
    def __init__(self, host: Host, feed: Feed, sinks: Sinks, herald: Herald) -> None:
        settings = host.settings
        self.session = int.from_bytes(settings.random_bytes(4)) or 1
        self.notice: Notice | None = None
        self.end: SourceEnd | None = None
        self.laggards: Laggards | None = None
        self.view = View(settings.topology)
        self.origin = Origin("start", None, settings.topology, [], [])
        self.volume = Volume()
        self.read_end = 0
        self._host = host
        self._feed = feed
        self._sinks = sinks
        self._herald = herald
        self._used: dict[int, LiveLink] = {}
        self._starts: deque[float] = deque(maxlen=8)
        self._next: tuple[float, str, float | None] | None = None
        self._growth_time = math.inf
        self._surveys = Surveys()
        self._speeds: dict[int, float] = {}  # by connection: those that the epoch was planned on

    @property
    def is_ending(self) -> bool:
        return self._next is not None

    @property
    def due(self) -> float:
        """When the next may start."""
        if self.notice is None:
            return math.inf
        return self._next[0] if self._next else self._growth_time

    def see(self, view: View, now: float) -> None:
        earlier, self.view, connections = self.view, view, view.connections
        if connections - earlier.connections:
            fresh = view.records.keys() - earlier.records.keys()
            self.consider_growth(tuning.MAX_GROWTH_PAUSE if fresh else tuning.MAX_LINK_PAUSE, now)
        if measured_speeds(view) != measured_speeds(earlier):
            self._growth_time = min(self._growth_time, now + tuning.SURVEY_PAUSE)
        if lost := [link for link in self._used.values() if link.hop.connection not in connections]:
            cause, silence = _describe_loss(lost, view, earlier)
            self.end_soon(cause, now, now - silence)

    def consider_growth(self, longest_pause: float, now: float) -> None:
        pause = min(tuning.GROWTH_PAUSE * 2 ** max(0, self._recent(now) - 1), longest_pause)
        self._growth_time = min(self._growth_time, now + pause)

    def end_soon(self, cause: str, now: float, fault_time: float | None = None) -> None:
        if self._next is None:
            self._next = now + tuning.FAULT_PAUSE * (1 + self._recent(now)), cause, fault_time

    def spare(self) -> None:
        """Nobody wants more of this epoch, so its links may go without a new one."""
        self._next, self._used = None, {}

    def start_if_due(self, now: float) -> None:
        if now < self.due:
            return
        self._growth_time = math.inf
        if self._next:
            self.start(now, *self._next[1:])
        elif cause := self._growth(now):
            self.start(now, cause)

    def survey_if_due(self, now: float) -> None:
        if (notice := self.notice) is None or self.end is None or self._next:
            return
        if ceiling := self._surveys.ceiling_if_due(self.view, self.end, notice.started, now):
            self.publish(notice._replace(survey=notice.survey + 1, ceiling=ceiling), now)

    def start(self, now: float, cause: str = "start", fault_time: float | None = None) -> None:
        view, topology = self.view, with_speeds(self.view)
        network, self._speeds = self._plan(topology), measured_speeds(view)
        served = list(network.sinks if network else ())
        self.origin = Origin(cause, fault_time, topology, sorted(view.links), served)
        self._next, self._growth_time = None, math.inf
        self._starts.append(now)
        self._sinks.note_epoch(now)
        self._used = (
            {index: view.links[index] for index in sorted({edge.link for edge in network.edges})}
            if network
            else {}
        )
        self.publish(self._new_notice(network.rate if network else 0, now), now)
        self.end = self.laggards = None
        for part in cut_parts(network, view).values() if network else ():
            if network and (code := self._herald.route(part, now)):
                delays = {index: link.hop.delay / 1e6 for index, link in view.links.items()}
                self.end = SourceEnd(code, network, topology, delays, self._feed, self.volume, now)
                self.laggards = Laggards(self.end, view, self._feed, now) if self._feed.sheds else None

    def publish(self, notice: Notice, now: float) -> None:
        self.notice = notice
        self._herald.announce(notice, now)

    def _recent(self, now: float) -> int:
        return sum(now - time < tuning.RECENT for time in self._starts)

    def _plan(self, topology: Topology) -> CodingNetwork | None:
        sinks = self._sinks.wanted
        return plan_code(topology, sorted(self.view.links), sinks) if sinks else None

    def _growth(self, now: float) -> str | None:
        served = self.origin.sinks if self._used else ()
        if joined := [name for name in self._sinks.wanted if name not in served]:
            return f"{', '.join(joined[:3])}{' and more' * (len(joined) > 3)} joined"
        if self._surveys.is_pending(self.view, now):
            self._growth_time = now + tuning.SURVEY_PAUSE
            return None
        topology = with_speeds(self.view)
        if not self.end or not self._used or not (network := self._plan(topology)):
            return None
        current = self.end.network
        new, old = planned_bps(topology, network), planned_bps(self._as_planned(topology), current)
        if plans_by_speed(topology) and new and old:
            gains = new > tuning.WORTHWHILE_GAIN * old
        else:
            gains = network.rate > current.rate
        if not gains:
            return None
        added = "links were added" if self._host.settings.topology.discover else "links are back"
        return describe_change(self.view, self._speeds) or added

    def _as_planned(self, topology: Topology) -> Topology:
        """Today's links under the epoch's numbers, which under `discover` are no longer theirs."""
        today = {link.hop.connection: topology.links[index] for index, link in self.view.links.items()}
        links = list(self.origin.topology.links)
        for index, link in self._used.items():
            links[index] = today[link.hop.connection]
        return replace(self.origin.topology, links=tuple(links))

    def _new_notice(self, rate: int, now: float) -> Notice:
        host, feed, topology, earlier = self._host, self._feed, self.view.topology, self.notice
        positions = [
            sink.position for sink in self._sinks.values() if sink.wanted and sink.position >= feed.floor
        ]
        host.pulse = max(host.pulse, earlier.serial if earlier else 0) + 1
        return Notice(
            serial=host.pulse,
            session=self.session,
            epoch=earlier.epoch + 1 if earlier else 0,
            source=host.settings.name,
            seed=host.settings.seed,
            field=topology.field,
            scheme=topology.scheme,
            feedback=topology.feedback,
            rate=rate,
            position=min([self.read_end, *positions]),
            present=feed.present if feed.content.live else 0,
            kind=feed.content.kind,
            name=feed.content.name.encode(errors="surrogateescape")[:MAX_NAME_BYTES],
            size=feed.content.size,
            clock=host.settings.clock_id,
            session_started=earlier.session_started if earlier else now,
            started=now,
            ending=earlier.ending if earlier else None,
        )


def _describe_loss(lost: list[LiveLink], view: View, earlier: View) -> tuple[str, float]:
    """The cause, and for how long the link was silent."""
    # Name a link at the rim of the damage, not one that is merely cut off behind it.
    tail, head, hop = next((link for link in lost if link.tail in view.records), lost[0])
    ends = [view.records[end] for end in (tail, head) if end in view.records]
    silence = max((dict(record.silences).get(hop.connection, 0.0) for record in ends), default=0.0)
    if head in earlier.records and any(earlier.records[head].incarnation in end.departed for end in ends):
        return f"{head} left", silence
    is_back = any(link[:2] == (tail, head) for link in view.links.values())
    return f"link {tail} -> {head} {'reconnected' if is_back else 'is down'}", silence
