"""When a node lets datagrams gather before its next turn, as a network card holds back its interrupts.

A turn costs much the same for one datagram as for fifty. Without rests, every node under load would take all
the processor that it can get, and starve the others on its host.
"""

import math

MEMORY = 0.1  # seconds, over which the load is judged
BULK = 1200  # datagrams a second, in and out; below it a rest would gather next to nothing
LARGE_TURN = 1024  # datagrams; after so many, the turn's own cost no longer matters
REST_PER_WORK = 10  # so a fast host hardly rests at all
REPAIRING_REST_PER_WORK = 4.5  # a link stands still for three rests behind each loss
MIN_REST = 0.001
MAX_PERIOD = 0.013  # of a turn and its rest. A pacer makes up for no more than twice that


class RestPlanner:
    def __init__(self, buffer: int) -> None:
        """`buffer` is how many datagrams the socket holds. Peers stop sending before it overflows."""
        self._large_turn = min(LARGE_TURN, buffer // 2)
        self._datagram_rate = 0.0
        self._work = 0.0  # of a turn, smoothed; with the time that other processes took from it
        self._last_end = 0.0

    def after_turn(self, start: float, end: float, datagrams: int, loss_time: float = -math.inf) -> float:
        """Seconds to rest, or 0 to wake for the next datagram."""
        decay = math.exp((self._last_end - end) / MEMORY)
        self._datagram_rate = self._datagram_rate * decay + datagrams / MEMORY
        self._work += (end - start - self._work) / 8
        self._last_end = end
        if self._datagram_rate < BULK or datagrams >= self._large_turn:
            return 0.0
        share = REPAIRING_REST_PER_WORK if end - loss_time < MEMORY else REST_PER_WORK
        rest = min(share * self._work, 0.75 * self._large_turn / self._datagram_rate, MAX_PERIOD - self._work)
        return rest if rest >= MIN_REST else 0.0
