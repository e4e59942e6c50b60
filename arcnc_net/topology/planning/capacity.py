"""The most that any scheme can bring to every sink, with the links' loss and the hosts' limits.

It is the largest R for which the links can be given loads such that each sink has a flow of R. Without hosts'
limits every link takes its whole bandwidth, and that is a max-flow. With them it is a linear program.
"""

from collections.abc import Mapping
from functools import lru_cache

from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import flow_network, least_flow
from arcnc_net.topology.planning.shares import sharing_groups
from arcnc_net.topology.planning.worth import link_limit

_DIGITS = 6  # the solver's are good to more, so no version of it changes these
_TOLERANCE = 1e-6
_WHOLE = 10**12  # flows are found in whole numbers, of which so many make the program's unit


@lru_cache(16)  # a sweep asks again for every seed
def capacity_bps(topology: Topology) -> float | None:
    """In bit/s. None if links that nothing limits reach every sink."""
    arriving = {index: 1 - topology.links[index].shaping.loss for index in sorted(topology.usable_links)}
    limits = {index: link_limit(topology, index) for index, share in arriving.items() if share}
    if least_flow(topology, {index: 1 for index, limit in limits.items() if not limit}, topology.sinks):
        return None
    carried = {index: round(limit * arriving[index]) for index, limit in limits.items() if limit}
    carried = dict.fromkeys(limits, sum(carried.values())) | carried
    flow = least_flow(topology, carried, topology.sinks)
    if not flow or not topology.has_host_limits:
        return float(flow)
    return float(f"{flow * _Program(topology, carried, flow).solve():.{_DIGITS}g}")


class _Program:
    """Its variables are what arrives over each link, and R. The constraints of the cuts are added as needed.

    An interior-point method spreads the loads over all links, so that its first answer violates few cuts.
    """

    def __init__(self, topology: Topology, carried: Mapping[int, int], unit: int) -> None:
        """`unit` is a bound on R, in bit/s."""
        import highspy

        self._topology = topology
        self._columns = {index: column for column, index in enumerate(carried)}
        self._rate = len(carried)  # the column of R
        self._solver = solver = highspy.Highs()
        options = {"output_flag": False, "solver": "ipm", "run_crossover": "off", "presolve": "off"}
        for name, value in options.items():
            solver.setOptionValue(name, value)
        most = [*(min(speed / unit, 1.0) for speed in carried.values()), 1.0]
        solver.addVars(len(most), [0.0] * len(most), most)
        solver.changeColCost(self._rate, -1.0)
        for limit, costs in sharing_groups(topology, carried):
            sent = {index: cost / (1 - topology.links[index].shaping.loss) for index, cost in costs.items()}
            if limit / unit < sum(sent.values()):
                self._constrain({self._columns[index]: cost for index, cost in sent.items()}, limit / unit)

    def solve(self) -> float:
        """R, in units."""
        topology = self._topology
        receivers = frozenset(node.name for node in topology.nodes) - {topology.source}
        sides = {receivers, *(frozenset([sink]) for sink in topology.sinks)}
        known: set[frozenset[str]] = set()
        while sides:
            for side in sorted(sides, key=sorted):
                self._add_cut(side)
            known |= sides
            self._solver.run()
            *loads, rate = self._solver.getSolution().col_value
            network = flow_network(
                topology, {i: max(0, int(_WHOLE * loads[c])) for i, c in self._columns.items()}
            )
            wanted = int(_WHOLE * rate * (1 - _TOLERANCE))
            sides = {
                frozenset(cut) for sink in topology.sinks if (cut := network.cut_below(sink, wanted))
            } - known
        return float(rate)

    def _add_cut(self, side: frozenset[str]) -> None:
        links = self._topology.links
        crossing = (
            c for i, c in self._columns.items() if links[i].head in side and links[i].tail not in side
        )
        self._constrain({**dict.fromkeys(crossing, -1.0), self._rate: 1.0}, 0.0)

    def _constrain(self, factors: Mapping[int, float], most: float) -> None:
        self._solver.addRow(-float("inf"), most, len(factors), list(factors), list(factors.values()))
