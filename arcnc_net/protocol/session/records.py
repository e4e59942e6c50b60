"""Link state. Each node floods a record of itself upstream, and forgets those that are not renewed."""

from collections import deque
from collections.abc import Mapping

from arcnc_net.protocol.link.end import Closure, LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.naming import terms_of
from arcnc_net.protocol.session.tuning import GATHER_TIME
from arcnc_net.protocol.wire.messages import MAX_ERROR_CHARACTERS, Hop, Record, pack_control
from arcnc_net.topology.limits import MAX_NODES

REFRESH_PERIOD, RECORD_LIFETIME = 30.0, 95  # seconds, so that nodes that have gone are forgotten
REMEMBERED_LOSSES = 16  # silences, in each record
DEPARTURE_MEMORY = 5.0  # a record tells of a departure for so long, or until it is next renewed
SMALL_RECORD, MAX_ENTRIES = 64, 1 << 19  # entries. Once all records hold so many, only small ones get in

Identity = tuple[str, int]  # a name and an incarnation


class Records:
    def __init__(self, host: Host, links: Mapping[int, LinkEnd], now: float) -> None:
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

    def touch(self, now: float) -> None:
        """Something in this node's record has changed."""
        self.due = min(self.due, now + GATHER_TIME)

    def on_link_change(self, link: LinkEnd, closure: Closure | None, now: float) -> None:
        if closure:
            self.touch(now)
            self._silences.append((closure.connection, closure.silence))
            if closure.departed is not None and len(self._departed) < MAX_NODES:
                self._departed[closure.departed] = now
        if link.up and not link.outbound:
            for identity, record in self.known.items():
                if identity != self.own and (lifetime := int(self._expiries[identity] - now)) > 0:
                    link.send_control(pack_control(record._replace(lifetime=lifetime)))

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
            tuple(hop for link in links if (hop := _hop(link, topology.discover))),
            any(link.named and not _has_worked(link) for link in links),
            tuple(self._silences),
            tuple(self._departed),
            *self._outcome,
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
        for link in self._links.values():
            if not link.outbound and link.peer_hello and link.peer_hello.incarnation != record.incarnation:
                link.send_control(packed)


def _entries(record: Record) -> int:
    return len(record.hops) + len(record.silences) + len(record.departed)


def _has_worked(link: LinkEnd) -> bool:
    return link.peer_hello is not None and (not link.up or link.summary is not None)


def _hop(link: LinkEnd, discover: bool) -> Hop | None:
    if not link.up or link.summary is None:
        return None
    terms = terms_of(link.spec) if discover and link.outbound else None
    return Hop(
        link.connection_id, link.index, link.outbound, link.summary, link.ordinal, terms, round(link.speed)
    )
