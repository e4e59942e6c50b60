"""Speeds that nobody declared: when the source has them measured, and the topology that it then plans on."""

import math
from dataclasses import replace

from arcnc_net.protocol.schemes.intake import Intake
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.view import View
from arcnc_net.topology.limits import MIN_BANDWIDTH
from arcnc_net.topology.model import Topology
from arcnc_net.topology.units import format_bandwidth

FIRST_SURVEY, SURVEY_PERIOD = 0.8, 5.0  # seconds after an epoch's start, and after the survey before
SURVEY_CEILING = 6.0  # times the stream's rate, which is all that one link can be asked to carry
SURVEY_PATIENCE = 3.5  # seconds, for the slowest link's first result


def measured_speeds(view: View) -> dict[int, float]:
    """By connection, in bit/s as a `bandwidth` counts them."""
    return {
        hop.connection: max(8.0 * hop.speed, MIN_BANDWIDTH) for _, _, hop in view.links.values() if hop.speed
    }


def with_speeds(view: View) -> Topology:
    """A link that has yet to be measured counts as the slowest that has been."""
    speeds = measured_speeds(view)
    if not speeds:
        return view.topology
    links, slowest = list(view.topology.links), min(speeds.values())
    for index, (_, _, hop) in view.links.items():
        if (shaping := links[index].shaping).bandwidth is None:
            bandwidth, delay = speeds.get(hop.connection, slowest), shaping.delay or hop.path.delay / 1e6
            links[index] = replace(links[index], shaping=replace(shaping, bandwidth=bandwidth, delay=delay))
    return replace(view.topology, links=tuple(links))


def describe_change(view: View, before: dict[int, float]) -> str | None:
    """The greatest since the speeds were `before`. None if they are the same."""
    speeds = measured_speeds(view)
    changes = [
        (abs(math.log(speeds[hop.connection] / before[hop.connection])), tail, head, hop.connection)
        for tail, head, hop in view.links.values()
        if hop.connection in speeds and hop.connection in before
    ]
    if not changes or max(changes)[0] < math.log(tuning.WORTHWHILE_GAIN):
        return None if speeds == before else "link speeds were measured"
    _, tail, head, connection = max(changes)
    old, new = (format_bandwidth(each[connection], digits=2) for each in (before, speeds))
    return f"link {tail} -> {head} went from {old}/s to {new}/s"


class Surveys:
    """It asks only while a link holds the stream back: no other plan would help a slow input or host."""

    def __init__(self) -> None:
        self._first = math.inf
        self._latest = -math.inf

    def ceiling_if_due(self, view: View, intake: Intake, started: float, now: float) -> int:
        """In bytes a second, or 0. The epoch `started` then."""
        period = SURVEY_PERIOD if self._latest > started else FIRST_SURVEY
        if now < max(self._latest, started) + period or not intake.window or not view.topology.plans_by_speed:
            return 0
        window = intake.window
        held_back = window.full_time >= now - SURVEY_PERIOD and 2 * window.carried >= window.pace.capacity
        if not held_back or not _undeclared(view):
            return 0
        self._first, self._latest = min(self._first, now), now
        return round(SURVEY_CEILING * window.carried * window.pace.scale)

    def is_pending(self, view: View, now: float) -> bool:
        """The first has results still to come."""
        waiting = self._first <= now < self._first + SURVEY_PATIENCE
        return waiting and not all(view.links[index].hop.speed for index in _undeclared(view))


def _undeclared(view: View) -> list[int]:
    return [index for index in view.links if view.topology.links[index].shaping.bandwidth is None]
