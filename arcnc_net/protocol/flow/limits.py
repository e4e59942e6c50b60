"""What the schedules and the window know of a code and its network. Sizes are of one edge."""

import math
from collections.abc import Mapping

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.flow import tuning
from arcnc_net.protocol.flow.chunks import SPAN_SIZE
from arcnc_net.protocol.flow.code import Code
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.floor import trip_time, walk_times


class Limits:
    def __init__(
        self,
        code: Code,
        network: CodingNetwork,
        topology: Topology,
        delays: Mapping[int, float],
        row: int,
        size: int | None,
    ) -> None:
        """The sinks have given their verdicts. `size` is the input's, if known."""
        self.delay = code.verdicts.latest_step  # T_max
        self.unit = code.unit
        self.row = row
        self.capacity = math.inf  # bytes a second; infinite if no link has shown a limit
        self._topology = topology
        self._delays = delays

        self._size = size
        self._rate = network.rate
        self._code = code

        self._bare_trip = trip_time(network, delays.__getitem__)
        self._row_trip = trip_time(network, self._hop_time)
        self.busy_trip = trip_time(
            network, lambda link: self._hop_time(link) + tuning.HOP_TIME + self._repair_time(link)
        )
        # The lead block's datagrams are small. A full one also takes its time on each slow link.
        waits = walk_times(network, lambda link: self._repair_time(link) + self._row_time(link), 0)
        self.slack = tuning.WINDOW_SLACK + max(0.0, *waits[0].values())  # beyond the lead block's round trip
        self.least_floor = 0.0  # among the sinks
        self.padding_pace = 1.0  # in trips: the steps of padding may be so far apart, and delay no sink
        if self._bare_trip:
            self._read_walks(network, code.verdicts.needs)

    @property
    def _affordable_width(self) -> float:
        """A sink keeps some δ steps of its in-edges and outputs. δ is known once all edges have frozen."""
        steps = (self._code.degree_bound or tuning.DEGREE_PER_DELAY * self.delay) + 1
        history = tuning.HISTORY_BYTES if self._bare_trip > tuning.HOP_TIME else tuning.LOCAL_HISTORY_BYTES
        return max(history / (2 * self._rate * steps), self.row)

    def trip(self, width: int) -> float:
        """The seconds that a step needs round the cycles."""
        return max(self._bare_trip + (self._row_trip - self._bare_trip) * min(width / self.row, 1.0), 1e-6)

    def most_width(self, position: int) -> float:
        """Of all open blocks together. Each ends in T_max steps of padding, which the rest must repay."""
        if not (self._size and self.delay):
            return self._affordable_width
        repaid = tuning.MAX_PADDING * (self._size - position) / (self._rate * self.delay)
        return min(self._affordable_width, max(repaid, 4 * self.row))

    def bridging_width(self, rate: float, position: int) -> float:
        """For a file on cycles whose links stall: it weighs their idle time against the padding."""
        length = max((self._size or 0) - position, 0) / self._rate
        return math.sqrt(rate * self.busy_trip * length / max(self.delay, 1))

    def rounded(self, size: float, most: int) -> int:
        """Whole rows where it is that large, and whole units."""
        whole = int(min(size, most))
        whole -= whole % self.row if whole > self.row else 0
        return max(whole - whole % self.unit, SPAN_SIZE + -SPAN_SIZE % self.unit)

    def _read_walks(self, network: CodingNetwork, steps: Mapping[int, int]) -> None:
        """The j-th step after a chunk has j forced zeros fewer to pass, and so may leave that much later."""
        walks, floors = walk_times(network, self._delays.__getitem__, self.delay), []
        for index, sink in enumerate(network.sinks):
            step = min(steps.get(index, 0), self.delay)
            floors.append(floor := max(walks[step][sink], 0.0))
            for later in range(1, step + 1):
                spare = floor - walks[step - later][sink]
                self.padding_pace = min(self.padding_pace, spare / later / self._bare_trip)
        self.least_floor = min(floors)

    def _hop_time(self, link: int) -> float:
        return self._delays[link] + self._row_time(link)

    def _row_time(self, link: int) -> float:
        return 8 * self.row / (self._topology.links[link].shaping.bandwidth or math.inf)

    def _repair_time(self, link: int) -> float:
        """For so long a busy link's stream may stand still behind a loss."""
        loss = min(self._topology.links[link].shaping.loss, 0.5)
        repeats = math.log(tuning.RARE_STALL, loss) if loss > tuning.RARE_STALL else 0.0
        return repeats * (2 * self._delays[link] + tuning.REPEAT_TIME)
