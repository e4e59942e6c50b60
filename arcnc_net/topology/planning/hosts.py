"""Plans where a host's uplink or downlink is shared by its links.

There are two candidates. Trees that fan out suit a dense network. On any other, each host's limits are first
divided among its links, and the planner that knows only links does the rest, with coding where it helps.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from math import fsum, inf, sqrt

from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import flow_network
from arcnc_net.topology.planning.fan_out import FanOut
from arcnc_net.topology.planning.shares import sharing_groups
from arcnc_net.topology.planning.speeds import ENOUGH, Choice, Speeds
from arcnc_net.topology.planning.trees import edges_of
from arcnc_net.topology.planning.worth import Worth

_WORK = 1_500_000  # links times sinks, over all steps: about a second
_LEAST_STEPS, _MOST_STEPS = 30, 1500
_FIRST_STEP = 0.5  # by how much a link in the narrowest cut grows


def plan_within_limits(
    topology: Topology, worths: dict[int, Worth], sinks: Sequence[str], search: Callable[[Speeds], Choice]
) -> Choice:
    speeds = Speeds(topology, worths, sinks)
    fan_out = FanOut(topology, speeds, worths)
    choices = [edges_of(speeds, trees)] if (trees := fan_out.best()) else []
    steps = min(_WORK // (len(worths) * len(sinks)), _MOST_STEPS)
    if not choices or (
        steps >= _LEAST_STEPS and _carried(topology, worths, choices[0]) < ENOUGH * fan_out.bound
    ):
        choices.append(search(Speeds(topology, _divided(topology, worths, sinks, steps), sinks)))
    best = max(choices, key=lambda choice: _carried(topology, worths, choice))
    return best if topology.routes else best._replace(symbols=())


def _carried(topology: Topology, worths: Mapping[int, Worth], choice: Choice) -> float:
    edges = Counter(choice.carriers)
    units = [worths[index].speed / number for index, number in edges.items()]
    for limit, costs in sharing_groups(topology, edges):
        units.append(limit / fsum(cost * edges[index] / worths[index].gain for index, cost in costs.items()))
    return choice.rate * min(units)


def _divided(
    topology: Topology, worths: dict[int, Worth], sinks: Sequence[str], steps: int
) -> dict[int, Worth]:
    """Speeds that the links can all have at once, with as large a min-cut as can be found.

    This is mirror ascent: the links of the narrowest cuts grow, and then those of each host that is over its
    limit shrink together. It needs only the four operations and roots, which every machine rounds alike.
    The built-in `sum` does not round alike in all versions of Python, and so `fsum` takes its place.
    """
    groups = [
        (limit, {index: cost / worths[index].gain for index, cost in costs.items()})
        for limit, costs in sharing_groups(topology, worths)
    ]
    speeds = {index: float(worth.speed) for index, worth in worths.items()}
    best, best_flow = {}, -inf
    for step in count():
        for limit, costs in groups:
            if (load := fsum(cost * speeds[index] for index, cost in costs.items())) > limit:
                speeds.update({index: speeds[index] * limit / load for index in costs})
        whole = {index: max(1, int(speed)) for index, speed in speeds.items()}
        network = flow_network(topology, whole)
        cuts = [network.min_cut(sink, 1 << 200) for sink in sinks]
        if (least := min(flow for flow, _ in cuts)) > best_flow:
            best, best_flow = whole, least
        if step >= steps:
            break
        growth = _FIRST_STEP / sqrt(1 + step)
        sides = [side for flow, side in cuts if flow <= least * (1 + growth)]
        for index, worth in worths.items():
            link = topology.links[index]
            crossed = sum(link.head in side and link.tail not in side for side in sides)
            speeds[index] = min(
                max(speeds[index], least / 1e3) * (1 + growth * crossed / len(sides)), worth.speed
            )
    return {index: worth._replace(speed=best[index]) for index, worth in worths.items()}
