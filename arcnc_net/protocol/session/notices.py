"""Floods the source's notices."""

from collections.abc import Mapping

from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.session.neighbours import Neighbour
from arcnc_net.protocol.wire.messages import Notice, pack_control

# After the end, a peer that knows of it gets so many seconds to learn that we do. Any other gets more.
FAREWELL, LINGER = 0.2, 2.0


class Notices:
    def __init__(self, neighbours: Mapping[LinkEnd, Neighbour]) -> None:
        self.latest: Notice | None = None
        self._neighbours = neighbours

    def is_news(self, notice: Notice) -> bool:
        return self.latest is None or notice.rank > self.latest.rank

    def post(self, notice: Notice) -> None:
        """It goes back to where it came from too: on each link it marks where the new epoch begins."""
        self.latest = notice
        packed = pack_control(notice)
        for link in self._neighbours:
            link.send_control(packed)

    def greet(self, link: LinkEnd) -> None:
        if self.latest:
            link.send_control(pack_control(self.latest))

    def all_know_the_end(self, elapsed: float, now: float) -> bool:
        informed = []
        for link, neighbour in self._neighbours.items():
            knows = neighbour.notice is not None and neighbour.notice.over
            if knows and link.settled:
                informed.append(link)
            elif elapsed < (FAREWELL if knows else LINGER) + 4 * link.path.smoothed_rtt:
                return False
        for link in informed:  # so that they can stop too
            link.acknowledge(now)
        return True
