"""Floods the source's notices."""

import itertools
import math
from collections.abc import Iterable, Mapping

from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.tuning import MANY_LINKS
from arcnc_net.protocol.session.neighbours import Neighbour
from arcnc_net.protocol.wire.messages import Notice, pack_control

# After the end, a peer that knows of it gets so many seconds to learn that we do. Any other gets more.
FAREWELL, LINGER = 0.2, 2.0
TRICKLE_LINKS, TRICKLE_PERIOD = 4, 0.25  # so many spare links get a notice in so many seconds


class Notices:
    """A notice goes back to where it came from too: on each link it marks where the new epoch begins.

    On a full mesh, a notice on every link would fill a weak host's uplink. So a node with very many links
    tells at once only those that the epoch uses, and the others little by little.
    """

    def __init__(self, neighbours: Mapping[LinkEnd, Neighbour], is_source: bool) -> None:
        self.latest: Notice | None = None
        self.due = math.inf
        self._neighbours = neighbours
        self._is_source = is_source
        self._untold: dict[LinkEnd, None] = {}

    def is_news(self, notice: Notice) -> bool:
        return self.latest is None or notice.rank > self.latest.rank

    def post(self, notice: Notice, now: float) -> None:
        self.latest, self._untold = notice, dict.fromkeys(self._neighbours)
        if len(self._untold) <= MANY_LINKS or notice.over or self._is_source:
            self.tell(self._neighbours)
        else:
            self.due = now + TRICKLE_PERIOD

    def tell(self, links: Iterable[LinkEnd]) -> None:
        """Call it before anything of the epoch is sent on them."""
        if self.latest and (untold := [link for link in dict.fromkeys(links) if link in self._untold]):
            packed = pack_control(self.latest)
            for link in untold:
                del self._untold[link]
                link.send_control(packed)

    def trickle(self, now: float) -> None:
        unaware = (link for link in self._untold if link in self._neighbours and not self._knows(link))
        chosen = list(itertools.islice(unaware, TRICKLE_LINKS))
        self.tell(chosen)
        self.due = now + TRICKLE_PERIOD if chosen else math.inf

    def greet(self, link: LinkEnd) -> None:
        self._untold[link] = None
        self.tell([link])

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

    def _knows(self, link: LinkEnd) -> bool:
        theirs = self._neighbours[link].notice
        return theirs is not None and self.latest is not None and theirs.rank >= self.latest.rank
