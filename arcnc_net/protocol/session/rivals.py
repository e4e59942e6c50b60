"""Under `discover`, the source turns away nodes that its view has no place for."""

import math

from arcnc_net.protocol.link.door import objection_line
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.session.epochs import Herald
from arcnc_net.protocol.session.records import Identity
from arcnc_net.protocol.session.view import View
from arcnc_net.protocol.wire.messages import Refusal

RIVAL_PATIENCE = 3.0  # seconds; a restarted node looks like a second one until its old links have died
RESTART_PATIENCE = 10.0  # more, once some of them have: the last may be slow


class Rivals:
    def __init__(self, host: Host, herald: Herald) -> None:
        self._host = host
        self._herald = herald
        self._times: dict[Identity, float] = {}  # when each is to be refused

    def review(self, view: View, now: float) -> None:
        self._times = {rival: self._times.get(rival, now + RIVAL_PATIENCE) for rival in view.refused}
        for rival, time in self._times.items():
            if now < time + RESTART_PATIENCE * _seems_dead(view, rival[0]):
                continue
            if self._host.settings.topology.discover:
                self._times[rival] = math.inf
                route, objection = view.refused[rival]
                line = objection_line(objection, "the source", rival[0])
                self._host.journal.complain(now, line, line)
                self._herald.route(Refusal(route, objection), now)


def _seems_dead(view: View, name: str) -> bool:
    """The node that holds this name still lists an in-link that its other end has given up."""
    holder, connections = view.records.get(name), view.connections
    return bool(holder and any(not hop.outbound and hop.connection not in connections for hop in holder.hops))
