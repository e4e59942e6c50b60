"""Link state. Each node floods a record of itself upstream, and forgets those that are not renewed."""

from collections import deque
from collections.abc import Mapping

from arcnc_net.protocol.link.end import Closure, LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.naming import terms_of
from arcnc_net.protocol.link.survey import Survey
from arcnc_net.protocol.session.tuning import GATHER_TIME
from arcnc_net.protocol.wire.messages import MAX_ERROR_CHARACTERS, Hop, Record, SurveyResult, pack_control
from arcnc_net.topology.limits import MAX_NODES

REFRESH_PERIOD, RECORD_LIFETIME = 30.0, 95  # seconds, so that nodes that have gone are forgotten
REMEMBERED_LOSSES = 16  # silences, in each record
DEPARTURE_MEMORY = 5.0  # a record tells of a departure for so long, or until it is next renewed
SMALL_RECORD, MAX_ENTRIES = 64, 1 << 19  # entries. Once all records hold so many, only small ones get in
LOSS_EVIDENCE = 64  # datagrams

DENSE = 8  # in-links. A node with more floods only if its link from the source fails
DETOUR_PAUSE = 1.0  # seconds for which the source must then have shown that it lives on

Identity = tuple[str, int]  # a name and an incarnation


class Records:
    def __init__(self, host: Host, links: Mapping[int, LinkEnd], survey: Survey, now: float) -> None:
        topology, node = host.settings.topology, host.settings.topology.node(host.settings.name)
        self.changed = True
        self.due = now
        self.known: dict[Identity, Record] = {}
        self.own: Identity = host.settings.name, host.incarnation
        self._host = host
        self._links = links
        self._expiries: dict[Identity, float] = {}
        self._version = 0
        self._outcome: tuple[int, str | None] = 0, None
        self._silences: deque[tuple[int, float]] = deque(maxlen=REMEMBERED_LOSSES)
        self._departed: dict[int, float] = {}  # by incarnation, when
        self._uplink, self._downlink = node.uplink, node.downlink
        self._survey = survey
        self._survey_result = SurveyResult()
        # On a full mesh of N nodes, flooding would send N³ records.
        inward = [link for link in links.values() if not link.outbound]
        direct = (link for link in inward if link.peer == topology.source and len(inward) > DENSE)
        self._shortcut = next(direct, None)
        self._floods = self._shortcut is None
        self._cut_time = now  # since when the shortcut is down

    def touch(self, now: float, links: int = 1) -> None:
        """Something in this node's record has changed. The same may soon happen on so many links."""
        self.due = min(self.due, now + GATHER_TIME * max(1, links / DENSE if self._shortcut else 1))

    def change_limits(self, uplink: float | None, downlink: float | None, now: float) -> None:
        """The testbed has changed them. That matters only where the topology declares them."""
        limits = self._uplink and (uplink or self._uplink), self._downlink and (downlink or self._downlink)
        if limits != (self._uplink, self._downlink):
            (self._uplink, self._downlink), self.due = limits, now

    def on_survey(self, number: int, now: float) -> None:
        self._survey_result = SurveyResult(number, round(self._survey.uplink), self._survey.filler)
        self.due = now

    def on_heartbeat(self, now: float) -> None:
        shortcut = self._shortcut
        if shortcut and not (self._floods or shortcut.up) and now > self._cut_time + DETOUR_PAUSE:
            self._floods = True
            for link in self._upstream():
                self._send_all(link, now)

    def on_link_change(self, link: LinkEnd, closure: Closure | None, now: float) -> None:
        if closure:
            self.touch(now)
            self._silences.append((closure.connection, closure.silence))
            if closure.departed is not None and len(self._departed) < MAX_NODES:
                self._departed[closure.departed] = now
        if link is self._shortcut:
            self._floods, self._cut_time = False, now
        if link.up and link in self._upstream():
            self._send_all(link, now)

    def set_outcome(self, session: int, error: str | None, now: float) -> None:
        if error is not None:
            error = error.encode(errors="backslashreplace").decode()[:MAX_ERROR_CHARACTERS]
        if (session, error) != self._outcome:
            self._outcome, self.due = (session, error), now

    def publish(self, now: float) -> None:
        topology = self._host.settings.topology
        node, links = topology.node(self.own[0]), self._links.values()
        self.due = now + REFRESH_PERIOD
        self._version += 1
        for identity in [identity for identity, expiry in self._expiries.items() if expiry < now]:
            del self.known[identity], self._expiries[identity]
        record = Record(
            *self.own,
            self._version,
            RECORD_LIFETIME,
            node.role,
            node.order,
            node.address if topology.discover else None,
            tuple(
                hop
                for link in links
                if (hop := _hop(link, topology.discover, self._survey.speed_of(link, now)))
            ),
            any(link.named and not _has_worked(link) for link in links),
            tuple(self._silences),
            tuple(self._departed),
            *self._outcome,
            self._uplink,
            self._downlink,
            self._survey_result,
        )
        oldest = now - DEPARTURE_MEMORY
        self._departed = {incarnation: time for incarnation, time in self._departed.items() if time > oldest}
        self._spread(record, now)

    def receive(self, record: Record, now: float) -> None:
        identity = record.name, record.incarnation
        known = self.known.get(identity)
        if _entries(record) > SMALL_RECORD and sum(map(_entries, self.known.values())) > MAX_ENTRIES:
            return
        if identity != self.own and (
            record.version > known.version if known else len(self.known) < 2 * MAX_NODES
        ):
            self._spread(record, now)

    def _spread(self, record: Record, now: float) -> None:
        identity = record.name, record.incarnation
        self.known[identity] = record
        self._expiries[identity] = now + min(record.lifetime, RECORD_LIFETIME)
        self.changed = True
        packed = pack_control(record)
        for link in self._upstream():
            if link.peer_hello and link.peer_hello.incarnation != record.incarnation:
                link.send_control(packed)

    def _upstream(self) -> list[LinkEnd]:
        if self._shortcut and not self._floods:
            return [self._shortcut]
        return [link for link in self._links.values() if not link.outbound]

    def _send_all(self, link: LinkEnd, now: float) -> None:
        for identity, record in self.known.items():
            lifetime = int(self._expiries[identity] - now)
            if lifetime > 0 and (identity != self.own or self._shortcut):
                link.send_control(pack_control(record._replace(lifetime=lifetime)))


def _entries(record: Record) -> int:
    return len(record.hops) + len(record.silences) + len(record.departed)


def _has_worked(link: LinkEnd) -> bool:
    return link.peer_hello is not None and (not link.up or link.summary is not None)


def proven_loss(link: LinkEnd) -> int:
    """In thousandths. A few datagrams that the first handshakes have crowded out must not change a plan."""
    is_proven = link.spec.shaping.loss or link.counters.sent_datagrams >= LOSS_EVIDENCE
    return link.summary.loss if link.summary and is_proven else 0


def _hop(link: LinkEnd, discover: bool, speed: float) -> Hop | None:
    if not link.up or link.summary is None:
        return None
    terms = terms_of(link.spec) if discover and link.outbound else None
    path = link.summary._replace(loss=proven_loss(link))
    return Hop(link.connection_id, link.index, link.outbound, path, link.ordinal, terms, round(speed))
