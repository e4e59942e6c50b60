"""Traffic that cannot wait follows the fastest sink. This finds the sinks that cannot keep up with it."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from arcnc_net.protocol.flow.source_end import SourceEnd
from arcnc_net.protocol.flow.window import Window
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.sinks import Sinks
from arcnc_net.protocol.session.view import View
from arcnc_net.protocol.streams import Feed
from arcnc_net.topology.planning.cuts import min_cuts, sink_bounds


class _Sample(NamedTuple):
    time: float
    volume: int  # of the fastest sink
    offered: int
    waited: float


class Laggards:
    """Lives for one epoch."""

    def __init__(self, end: SourceEnd, view: View, feed: Feed, now: float) -> None:
        self._end = end
        self._view = view
        self._feed = feed
        self._reviewed = now
        self._blame: dict[str, float] = {}  # the seconds for which the others have waited
        self._samples: deque[_Sample] = deque()
        self._strengths: dict[str, float] | None = None

    def find(self, sinks: Sinks, now: float) -> dict[str, str]:
        """By name, with the reason. Call it at each review."""
        end, feed, samples = self._end, self._feed, self._samples
        window, names = end.window, end.network.sinks
        if window is None:
            return dict.fromkeys(self._slow_to_answer(sinks, now), "it is too slow to answer")
        lag = tuning.MAX_LAG + 2 * end.first_round_trip
        samples.append(_Sample(now, window.confirmed, feed.offered, feed.waited))
        while len(samples) > 1 and samples[1].time < now - lag:
            samples.popleft()
        if samples[0].time < now - lag:
            late = [name for name in names if name in sinks and sinks[name].volume < samples[0].volume]
            if late:
                return dict.fromkeys(late, f"it fell {tuning.MAX_LAG:g} s behind")
        return dict.fromkeys(self._weak(window, now), "its paths carry less than is offered")

    def _slow_to_answer(self, sinks: Sinks, now: float) -> list[str]:
        """Those that have long held up the building of the code, while others had given their verdicts."""
        end, names, verdicts = self._end, self._end.network.sinks, self._end.code.verdicts
        elapsed, self._reviewed = now - self._reviewed, now
        owing = [
            name
            for index, name in enumerate(names)
            if verdicts.waiting >> index & 1 and verdicts.needs.get(index, 0) < end.code.lead.steps
        ]
        if len(owing) == len(names):
            return []
        distance = 8 * end.longest_delay if self._feed.waited < tuning.URGENT_WAIT else 0.0
        slow = []
        for name in owing:
            self._blame[name] = self._blame.get(name, 0.0) + elapsed
            patience = (
                tuning.RETRY_ANSWER_TIME if name in sinks and sinks[name].times_left else tuning.MAX_LAG
            )
            if self._blame[name] > patience + distance:
                slow.append(name)
        return slow

    def _weak(self, window: Window, now: float) -> list[str]:
        """A code is as fast as its weakest sink allows. Under overload, others may do better without it."""
        samples = self._samples
        if len(samples) < 3 or not samples[-3].waited < samples[-1].waited > tuning.OVERLOAD_WAIT:
            return []
        offered = (samples[-1].offered - samples[0].offered) / (now - samples[0].time)
        topology, names = self._view.topology, self._end.network.sinks
        if self._strengths is None:
            live = replace(
                topology, links=tuple(topology.links[index] for index in self._view.links), events=()
            )
            self._strengths = sink_bounds(live) or dict(min_cuts(live))
        weakest = min(self._strengths[name] for name in names)
        carried = window.rate * self._end.network.rate  # which is what the weakest allows
        weak = [name for name in names if carried * self._strengths[name] / weakest < offered]
        if not 0 < len(weak) < len(names):
            return []
        self._feed.excuse()  # the others must lose nothing while this is decided
        return weak if samples[-2].volume < samples[-1].volume else []  # or else it may be a fault
