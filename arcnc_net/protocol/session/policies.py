"""The two policies of delivery. The input chooses: one that can wait is reliable, and any other is live."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from arcnc_net.protocol.link.estimate import GROWTH
from arcnc_net.protocol.schemes.intake import Intake
from arcnc_net.protocol.schemes.tuning import MAX_WINDOW_BYTES
from arcnc_net.protocol.schemes.window import Window
from arcnc_net.protocol.session.epochs import Epochs
from arcnc_net.protocol.session.overload import Overload
from arcnc_net.protocol.session.sinks import Sinks, Standing
from arcnc_net.protocol.streams import MAX_WAIT, Feed
from arcnc_net.topology.planning.cuts import min_cuts, sink_bounds
from arcnc_net.topology.planning.pace import planned_bps

MAX_UNRELEASED = 2 * MAX_WINDOW_BYTES  # of input that cannot be read again, kept for a sink that is away
SHORT_WAIT = 0.1  # seconds at the entrance, which are no backlog yet
SHORT_LAG = 0.5  # seconds behind the fastest sink, beyond what the paths explain, which are no lag yet


class Policy(ABC):
    def __init__(self, feed: Feed, sinks: Sinks, epochs: Epochs) -> None:
        self._feed = feed
        self._sinks = sinks
        self._epochs = epochs
        self._released = 0
        self.is_catching_up = False  # with a backlog at the entrance

    @abstractmethod
    def leading_volume(self, volumes: list[int]) -> int:
        """Of the sinks' volumes, the one that the window follows."""

    @abstractmethod
    def review(self, now: float) -> dict[str, str]:
        """Call it now and then. Return the sinks to leave behind, each with the reason."""

    @abstractmethod
    def _holders(self, now: float) -> Iterable[Standing]:
        """The sinks for which the input must be kept."""

    def release(self, now: float) -> None:
        """Let the input forget what no sink will need again."""
        epochs = self._epochs
        # An epoch may begin before where all its sinks then turn out to be.
        next_read = epochs.intake.position if epochs.intake else epochs.read_end
        position = min([next_read, *(sink.position for sink in self._holders(now) if not sink.finished)])
        if position > self._released:
            self._released = position
            self._feed.release(position)


class Reliable(Policy):
    """Every sink gets everything. The source goes at the slowest one's pace, and waits for absent ones."""

    def leading_volume(self, volumes: list[int]) -> int:
        return min(volumes)

    def review(self, now: float) -> dict[str, str]:
        for sink in self._holders(now):
            if sink.wanted and sink.position < self._feed.floor:
                sink.give_up("it needs input that the source no longer has")
        return {}

    def release(self, now: float) -> None:
        super().release(now)
        if (intake := self._epochs.intake) and self._feed.content.size is None:
            intake.read_limit = self._released + MAX_UNRELEASED

    def _holders(self, now: float) -> Iterable[Standing]:
        """A sink that comes late to messages starts from the present, and is owed them from there on."""
        sinks, everyone = self._sinks, not self._feed.content.datagrams
        return [sink for sink in sinks.values() if (everyone or sink.served) and sinks.awaits(sink, now)]


class _Sample(NamedTuple):
    time: float
    volume: int  # of the fastest sink


class Live(Policy):
    """The source follows the fastest sink, and leaves behind those that cannot keep up with the input.

    Nothing is given up while a backlog may still pass: while a code is built, while the rate still rises, or
    while the backlog shrinks. How long that may take follows from the links' estimates.
    """

    def __init__(self, feed: Feed, sinks: Sinks, epochs: Epochs) -> None:
        super().__init__(feed, sinks, epochs)
        self._entrance = Overload()
        self._lags: defaultdict[str, Overload] = defaultdict(Overload)
        self._samples: deque[_Sample] = deque()
        self._dropping = False

    def leading_volume(self, volumes: list[int]) -> int:
        return max(volumes)

    def review(self, now: float) -> dict[str, str]:
        epochs, feed = self._epochs, self._feed
        intake = epochs.intake
        window = intake.window if intake and not epochs.is_ending else None
        if intake is None or window is None:
            self._entrance.forget()
            self._lags.clear()
            self._samples.clear()
            self._dropping = self.is_catching_up = False
            feed.keep(intake is not None or (epochs.notice is not None and epochs.is_ending))
            if not self._sinks:
                feed.read(feed.present, 0)  # it drops what nobody came for, and so can end
            return {}
        laggards = dict.fromkeys(self._lagging(intake, window, now), "it falls further and further behind")
        overloaded = self._is_overloaded(intake, window, now)
        if overloaded and not (laggards or self._dropping):
            laggards = dict.fromkeys(self._weak(intake, window), "its paths carry less than is offered")
        self._dropping = overloaded and not laggards
        self.is_catching_up = feed.waited >= SHORT_WAIT and not overloaded
        feed.keep(not self._dropping)
        return laggards

    def _holders(self, now: float) -> Iterable[Standing]:
        return [self._sinks[name] for name in self._epochs.origin.sinks if name in self._sinks]

    def _is_overloaded(self, intake: Intake, window: Window, now: float) -> bool:
        feed = self._feed
        if feed.waited < SHORT_WAIT:
            self._entrance.forget()
            return False
        # No trend is needed to see that input comes faster than the links are declared to be.
        if self._dropping or feed.waited > MAX_WAIT:
            declared = (planned_bps(self._epochs.origin.topology, intake.network) or math.inf) / 8
            if feed.waiting / feed.waited > max(declared, window.rate * window.pace.scale):
                return True
        # On cycles, more blocks can open only as fast as earlier ones are padded out.
        interval = 2 * window.round_trip(now) + window.pace.decoding_time
        return self._entrance.is_steady(feed.waiting, window.confirmed, interval, now)

    def _lagging(self, intake: Intake, window: Window, now: float) -> list[str]:
        pace, samples = window.pace, self._samples
        latency = SHORT_LAG + pace.loop + pace.decoding_time
        samples.append(_Sample(now, window.confirmed))
        while len(samples) > 1 and samples[1].time < now - latency:
            samples.popleft()
        # A link needs a few round trips to adjust to a longer route, and its estimate shows nothing of it
        # meanwhile. So the patience is shorter where the estimates do show too little capacity.
        interval = latency * (0.5 if pace.capacity < window.carried else 2.0)
        lagging = []
        for name in intake.network.sinks:
            sink = self._sinks.get(name)
            if sink is None or sink.volume >= samples[0].volume:
                self._lags.pop(name, None)
            elif samples[0].time < now - latency:
                backlog = self._feed.offered - sink.position
                if self._lags[name].is_steady(backlog, sink.volume, interval, now):
                    lagging.append(name)
        return lagging

    def _weak(self, intake: Intake, window: Window) -> list[str]:
        """A code is as fast as its weakest sink allows. Under overload, others may do better without it."""
        topology, names = self._epochs.origin.topology, intake.network.sinks
        links = []
        for index in self._epochs.origin.links:
            link, path = topology.links[index], intake.paths[index]
            speed = 8 * path.rate * (1 - path.loss / 1000) or link.shaping.bandwidth
            links.append(replace(link, shaping=replace(link.shaping, bandwidth=speed)))
        measured = replace(topology, links=tuple(links), events=())
        strengths = sink_bounds(measured) or dict(min_cuts(measured))
        weakest, offered = min(strengths[name] for name in names), self._feed.waiting / self._feed.waited
        # What the weakest allows:
        carried = (
            window.pace.capacity if window.pace.capacity < math.inf else window.carried
        ) * window.pace.scale
        weak = [name for name in names if carried * strengths[name] / weakest < GROWTH * offered]
        return weak if len(weak) < len(names) else []
