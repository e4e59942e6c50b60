"""Finds the limits of a node's out-links: each link's own speed, or else an uplink that they share.

Links behind one uplink each look fast alone, and their controllers share it at random. So the test for an
uplink sets their pace itself, for a moment. It doubles the pace of all links until no more arrives, and then
slows all but one. If that one carries what the others have given up, they share.

The test counts only what arrives. A link's own estimate of random loss is of no use here, since links that
share a queue cause each other's losses.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from typing import TypeVar

from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.gauge import steadied
from arcnc_net.protocol.link.tally import Tally
from arcnc_net.topology.limits import MIN_BANDWIDTH

REVIEW_PERIOD = 0.02  # seconds
SPAN, SPAN_DATAGRAMS = 0.2, 60  # a rate is taken over so many seconds, and at least so many datagrams
LONGEST_SPAN, RECEIPT_PATIENCE = 0.6, 2.0
FULL_CEILINGS = 2  # the links of a node together get as much filler as so many could alone
STEP, RECHECK_STEP = 2.0, 1.4  # by which the pace rises; the first time, where the uplink is known already
FULL_GROWTH = 1.25  # the links are full when a step brings less than this, as at the start of BBR
SLOWED = 0.25  # of their pace, for the links that give way
SHARED_GAIN, INDEPENDENT_GAIN = 0.6, 0.3  # of what they gave up. In between, the next survey tries again
SHORT = 0.8  # a link that carries less of what it is allowed has met a limit of its own
SHORTFALL_MEMORY = 60.0  # seconds, after which such a link may be tried again

T = TypeVar("T")
Steps = Generator[None, None, T]  # it yields while it waits
Rates = Mapping[LinkEnd, float]


class Survey:
    """Its findings are in bytes a second."""

    def __init__(self) -> None:
        self.due = math.inf
        self.uplink = 0.0  # 0 until one has shown
        self.filler = 0  # the bytes that the latest survey has taken from that uplink
        self._speeds: dict[int, float] = {}  # by connection
        self._shortfalls: dict[int, tuple[float, float]] = {}  # by connection: a speed, and until when
        self._independent = 0  # so many links have shown that they share nothing
        self._links: Sequence[LinkEnd] = ()
        self._steps: Steps[None] | None = None
        self._now = 0.0

    def speed_of(self, link: LinkEnd, now: float) -> float:
        """0 if none is known."""
        speed, expiry = self._shortfalls.get(link.connection_id, (0.0, now))
        return speed if now < expiry else self._speeds.get(link.connection_id, 0.0)

    def watch(self, link: LinkEnd, now: float) -> bool:
        """Note whether a link falls short of its allowance. Return whether that changes its speed."""
        path, before = link.path, self.speed_of(link, now)
        if self._steps or path.ceiling == math.inf or link.spec.shaping.bandwidth:
            return False
        self._shortfalls = {key: each for key, each in self._shortfalls.items() if now < each[1]}
        if path.rate < SHORT * path.ceiling:
            self._shortfalls[link.connection_id] = path.rate, now + SHORTFALL_MEMORY
        elif SHORT * path.rate > before:
            self._shortfalls.pop(link.connection_id, None)
        return self.speed_of(link, now) != before

    def start(self, links: Sequence[LinkEnd], ceiling: float, now: float) -> None:
        """No link gets more than `ceiling` bytes a second of filler."""
        self.stop()
        self._links, self._steps, self.due = links, self._course(ceiling), now

    def stop(self) -> None:
        for link in self._links:
            link.gauge.stop()
        self._links, self._steps, self.due = (), None, math.inf

    def advance(self, now: float) -> bool:
        """Return whether it has just ended."""
        self._now, self.due = now, now + REVIEW_PERIOD
        if self._steps and next(self._steps, "ended") is None:
            return False
        self.stop()
        return True

    def _course(self, ceiling: float) -> Steps[None]:
        links, most = self._links, FULL_CEILINGS * ceiling
        spent = sum(link.gauge.filler for link in links)
        if 0 < self.uplink <= most:
            carried = yield from self._fill(self.uplink, RECHECK_STEP, most)
            self.uplink = steadied(self.uplink, math.fsum(carried.values()))
        elif not self.uplink and len(links) > max(self._independent, 1):
            yield from self._test_sharing(most)
        self.filler = sum(link.gauge.filler for link in links) - spent if self.uplink else 0
        if self.uplink:
            self._speeds = {link.connection_id: self.uplink for link in links}
        else:
            yield from self._gauge_each(min(ceiling, most / len(links)))

    def _test_sharing(self, most: float) -> Steps[None]:
        """If the links carry over `most` together, and any one can alone, that counts as their uplink."""
        links = self._links
        load = max(math.fsum(link.path.carried for link in links), most / 16)
        carried = yield from self._offer(dict.fromkeys(links, load / len(links)))
        carried = yield from self._fill(math.fsum(carried.values()), STEP, most)
        total, ranked = math.fsum(carried.values()), sorted(links, key=carried.__getitem__)
        # Behind a full uplink, a slow link or two must not hide that the others share.
        leader = ranked[0 if total > most else (len(links) - 1) // 2]
        freed = (1 - SLOWED) * (total - carried[leader])
        offers = {link: SLOWED * rate for link, rate in carried.items()}
        offers[leader] = _with_loss(leader, carried[leader] + freed)
        gain = (yield from self._offer(offers))[leader] - carried[leader]
        if gain > SHARED_GAIN * freed:
            self.uplink = total
            for link in links:
                link.forget_loss()
        elif gain < INDEPENDENT_GAIN * freed:
            self._independent = len(links)

    def _fill(self, total: float, step: float, most: float) -> Steps[Rates]:
        """Raise the pace from one that has brought `total`, until the links are full or bring over `most`."""
        links = self._links
        carried: Rates = dict.fromkeys(links, 0.0)
        while True:
            rates = {link: max(rate, total / len(links)) for link, rate in carried.items()}
            carried = yield from self._offer({link: _with_loss(link, step * rates[link]) for link in links})
            before, total, step = total, math.fsum(carried.values()), STEP
            if not FULL_GROWTH * before < total <= most:
                return carried

    def _offer(self, offers: Rates) -> Steps[Rates]:
        """Send at these rates, with filler, and return what arrives."""
        span = SPAN_DATAGRAMS * self._links[0].path.datagram_size / max(math.fsum(offers.values()), 1.0)
        span = min(max(span, SPAN), LONGEST_SPAN)
        start = self._now + span / 2  # by then a short queue has filled or emptied
        tallies = {link: Tally(start, start + span) for link in offers}
        for link, rate in offers.items():
            link.offer(max(rate, MIN_BANDWIDTH / 8), tallies[link])
        while self._now < start + span:
            yield
        for link in offers:
            link.gauge.stop()
        deadline = self._now + RECEIPT_PATIENCE
        while self._now < deadline and not all(tally.is_complete for tally in tallies.values()):
            yield
        return {link: tally.rate for link, tally in tallies.items()}

    def _gauge_each(self, ceiling: float) -> Steps[None]:
        links = self._links
        for link in links:
            link.measure(ceiling, self._now)
        while any(link.up and link.gauge.is_measuring for link in links):
            yield
        self._speeds = {link.connection_id: link.gauge.speed for link in links}


def _with_loss(link: LinkEnd, rate: float) -> float:
    """What the link must send for so much to arrive."""
    return rate / (1 - link.path.random_loss)
