"""A host's emulated uplink: one queue for all that the node sends."""

import math
from collections import deque
from collections.abc import Iterator

from arcnc_net.daemon.network.shapers import GRAIN, Shaper
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.transmission import Transmission


class Uplink:
    def __init__(self, shaper: Shaper) -> None:
        self.shaper = shaper
        self._waiting: deque[tuple[float, LinkEnd, Transmission]] = deque()

    @property
    def next_time(self) -> float:
        return self._waiting[0][0] if self._waiting else math.inf

    def offer(self, link: LinkEnd, transmission: Transmission, now: float) -> Transmission:
        """Return what the queue has no room for."""
        count, time, spacing = self.shaper.enqueue(transmission.count, transmission.size, now)
        while count:
            together = min(count, 1 + int(GRAIN / spacing)) if spacing else count
            leaving, transmission = transmission.split(together)
            count, time = count - together, time + together * spacing
            self._waiting.append((time, link, leaving))
        return transmission

    def due(self, now: float) -> Iterator[tuple[LinkEnd, Transmission]]:
        while self._waiting and self._waiting[0][0] <= now:
            yield self._waiting.popleft()[1:]
