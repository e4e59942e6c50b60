"""The circuit breaker (RFC 8084), for a path that drops one frame time and again, but carries receipts.

Most often the path has become too narrow for the frame: a black hole, as RFC 8899 calls it. Frames have
their numbers and cannot be cut smaller, so the connection then ends, and the next one probes the path anew.
If the frame has the least size already, the link first falls to a trickle, for twice as many losses.
The user's datagrams are never repeated, so for them it counts the receipts that tell only of losses.
"""

import math

from arcnc_net.protocol.link.estimate import PathEstimate
from arcnc_net.protocol.link.recovery import Fates
from arcnc_net.protocol.link.tuning import tries_against
from arcnc_net.protocol.wire.layout import BASE_SIZE, FRAME_OVERHEAD

MIN_LOSSES = 8  # of one frame, with no arrival of anything as large in between
FIRST_PAUSE, LAST_PAUSE = 0.02, 1.0  # between two datagrams of the trickle; it doubles from one to the other


class CircuitBreaker:
    def __init__(self, path: PathEstimate) -> None:
        self.tripped = False  # the connection is beyond use
        self.pause = 0.0  # between two datagrams
        self._path = path
        self._sequence = -1  # of the frame that all others wait for
        self._size = 0
        self._chances = math.inf  # that it has left
        # The least of the large datagrams that were lost since one as large arrived.
        self._lost_size = math.inf
        self._receipts_left = math.inf

    def on_fates(self, fates: Fates, confirmed: int) -> None:
        self._watch_datagrams(fates)
        if self._size and (
            confirmed > self._sequence or any(each.size >= self._size for each in fates.arrived)
        ):
            self._size, self.pause = 0, 0.0
        for flight in fates.lost:
            if flight.frame and flight.sequence <= confirmed < flight.sequence + flight.count:
                if not self._size:
                    self._sequence, self._size = confirmed, flight.size
                    self._chances = self._patience()
                self._chances -= 1
                if self._chances <= 0:
                    self.pause = min(2 * self.pause or FIRST_PAUSE, LAST_PAUSE)
                    self.tripped |= (
                        self._size > BASE_SIZE + FRAME_OVERHEAD or self._chances <= -2 * MIN_LOSSES
                    )

    def _watch_datagrams(self, fates: Fates) -> None:
        large = BASE_SIZE + FRAME_OVERHEAD
        if sizes := [each.size for each in fates.lost if each.supply and each.size > large]:
            if self._lost_size == math.inf:
                self._receipts_left = self._patience()
            self._lost_size = min(self._lost_size, *sizes)
            self._receipts_left -= 1
        if self._lost_size < math.inf and any(each.size >= self._lost_size for each in fates.arrived):
            self._lost_size = self._receipts_left = math.inf
        self.tripped |= self._receipts_left <= 0

    def _patience(self) -> float:
        """Ask at the first loss: a black hole would itself raise the estimate."""
        return max(MIN_LOSSES, tries_against(self._path.loss))
