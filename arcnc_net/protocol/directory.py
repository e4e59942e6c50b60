"""Link state. Each node floods a record of itself upstream, and the source reads the live graph off them."""

import math
from typing import NamedTuple

from arcnc_net.protocol.context import Context
from arcnc_net.protocol.link import Link
from arcnc_net.protocol.messages import MAX_ERROR_CHARACTERS, MAX_STAMP, Record, pack_control
from arcnc_net.protocol.wire import PeerError

GATHER_TIME = 0.01  # links come up together, and then share one record


class View(NamedTuple):
    """What the source can reach."""

    connections: dict[int, int]  # by link
    records: dict[str, Record]  # by node


class Directory:
    def __init__(self, context: Context, links: dict[int, Link], now: float) -> None:
        self.changed = True
        self.due = now
        self.records: dict[int, Record] = {}
        self._context = context
        self._links = links
        self._own = context.indices[context.name]
        self._version = context.settings.first_stamp
        self._incarnation = int.from_bytes(context.settings.random_bytes(7))
        self._outcome: tuple[int, str | None] = 0, None

    def on_link_change(self, link: Link, now: float) -> None:
        self.due = min(self.due, now + GATHER_TIME)
        if not link.outbound:
            link.send_control(b"".join(map(pack_control, self.records.values())))

    def set_outcome(self, session: int, error: str | None, now: float) -> None:
        if error is not None:
            error = error.encode(errors="backslashreplace").decode()[:MAX_ERROR_CHARACTERS]
        if (session, error) != self._outcome:
            self._outcome, self.due = (session, error), now

    def publish(self) -> None:
        self.due = math.inf
        self._version = min(self._version + 1, MAX_STAMP)
        links = self._links.values()
        up = tuple((link.index, link.connection.id) for link in links if link.connection)
        silences = tuple((link.index, link.silence) for link in links if link.silence)
        ipv6 = self._context.settings.ipv6
        self._spread(
            Record(self._own, self._version, self._incarnation, up, silences, ipv6, *self._outcome), None
        )

    def receive(self, link: Link, record: Record, now: float) -> None:
        if record.node >= len(self._context.names):
            raise PeerError("a record is of no known node")
        known = self.records.get(record.node)
        if record.node == self._own:
            if record.incarnation != self._incarnation and record.version >= self._version:
                self._version, self.due = record.version, now
        elif known is None or (record.version, record.incarnation) > (known.version, known.incarnation):
            self._spread(record, link)
        elif record.incarnation != known.incarnation:
            # The node has restarted with a lower version. Our record travels back, so that it can outbid it.
            link.send_control(pack_control(known))

    def view(self) -> View:
        """A link is live if both ends list the same connection, so a dead node's record misleads nobody."""
        context = self._context
        up = {node: dict(record.up) for node, record in self.records.items()}
        view = View({}, {context.name: self.records[self._own]})
        frontier = [context.name]
        while frontier:
            tail = frontier.pop()
            for index, connection in up[context.indices[tail]].items():
                if index >= len(context.topology.links) or context.topology.links[index].tail != tail:
                    continue
                head = context.topology.links[index].head
                if up.get(context.indices[head], {}).get(index) == connection:
                    view.connections[index] = connection
                    if head not in view.records:
                        view.records[head] = self.records[context.indices[head]]
                        frontier.append(head)
        return view

    def _spread(self, record: Record, origin: Link | None) -> None:
        self.records[record.node] = record
        self.changed = True
        packed = pack_control(record)
        travels_back = origin is not None and not origin.outbound
        for link in self._links.values():
            if link is not origin and (travels_back or not link.outbound):
                link.send_control(packed)
