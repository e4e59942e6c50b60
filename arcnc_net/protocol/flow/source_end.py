"""The source's end of one code: leads the construction, and then sends as the window and its links allow."""

import math
from collections import Counter
from collections.abc import Mapping

from arcnc_net.coding.kernel import common_degree_bound
from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.flow import tuning
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.lead import first_closing_steps
from arcnc_net.protocol.flow.limits import Limits
from arcnc_net.protocol.flow.schedule import Schedule, Staggered, Straight
from arcnc_net.protocol.flow.window import Window
from arcnc_net.protocol.flow.writer import Volume, Writer
from arcnc_net.protocol.link.congestion.pacer import CATCH_UP
from arcnc_net.protocol.link.sender import Sender
from arcnc_net.protocol.streams import Feed
from arcnc_net.protocol.wire.messages import Climbing, Degree, DegreeBound, Load, Needs, Progress
from arcnc_net.protocol.wire.pieces import HEADER_PREFIX, PLAIN_HEAD
from arcnc_net.topology.model import Topology


class SourceEnd:
    def __init__(
        self,
        code: Code,
        network: CodingNetwork,
        topology: Topology,
        delays: Mapping[int, float],
        feed: Feed,
        volume: Volume,
        now: float,
    ) -> None:
        """`delays` are the links' measured ones, by index in `topology`."""
        self.code = code
        self.network = network
        self.writer = Writer(code, feed, volume)
        self.window: Window | None = None  # once the code is built
        self.schedule: Schedule | None = None
        self.progress: dict[int, Progress] = {}  # by sink: what the owner has not read yet
        self.loads: dict[int, tuple[float, float]] = {}  # by link: its rate when it was last busy, and when
        self.due = now
        self.longest_delay = max(delays.values())
        self._topology = topology
        self._delays = delays
        self._feed = feed
        self._edges_on = Counter(edge.link for edge in network.edges)
        self._senders = list(
            {
                edge.link.connection.sender: None
                for edge in code.out_edges
                if edge.link and edge.link.connection
            }
        )
        self._holders = [] if feed.sheds else self._senders  # one sink's slow link must not hold the others
        self._holder: Sender | None = None
        self._unread_loads: list[Load] = []
        self._degrees = {i: len(edge.delayed) for i, edge in enumerate(network.edges) if edge.forwards}
        self._lead_steps = 1  # that the sinks need to close
        self._needs = 0
        self._started = self._now = now
        self.first_round_trip = math.inf
        self._limits: Limits | None = None
        self._limit_time = math.inf
        code.on_climbed = self._hear

    @property
    def is_starved(self) -> bool:
        """The link that held the source back has sent all that it had."""
        return self._holder is not None and not self._holder.backlog.entries

    def was_held_back(self, since: float) -> bool:
        """By a link. The source keeps the backlog of its own so short that a lossy one reports no load."""
        own = [sender.gauge.busy_time for sender in self._holders]
        return any(time >= since for time in own + [time for _, time in self.loads.values()])

    @property
    def lead_moves(self) -> int:
        """It rises while the lead block is on its way."""
        return self.code.lead.steps + self._needs

    def advance(self, now: float) -> None:
        code = self.code
        # A host that comes round late must give its links enough to make that good.
        queue = max(tuning.SOURCE_QUEUE, min(tuning.SOURCE_TURNS * (now - self._now), CATCH_UP))
        self.due, self._now = math.inf, now
        if self.first_round_trip == math.inf and len(code.verdicts.needs) == len(self.network.sinks):
            self.first_round_trip = now - self._started
        if code.verdicts.open:
            self._advance_lead(now)
        if self.window is None and not code.verdicts.waiting:
            self._begin(now)
        if self.window is None or self.schedule is None:
            return
        while self._unread_loads:
            self._hear_load(self._unread_loads.pop(0))
        if now >= self._limit_time:
            self._review_capacity()
        self._holder = None
        for _ in range(tuning.MAX_CHUNKS_PER_TURN):
            for sender in self._holders:
                if sender.backlog.size > queue * sender.congestion.rate:
                    self._holder = sender
                    return
            if not self.window.is_open():
                return
            if not (size := self.schedule.send(now)):
                self.due = self.schedule.due
                return
            self.window.add(size, now)
            code.advance(now)
        self.due = now

    def _advance_lead(self, now: float) -> None:
        code, lead, verdicts = self.code, self.code.lead, self.code.verdicts
        steps = self._lead_steps
        if verdicts.waiting:
            needs = verdicts.needs_of(verdicts.waiting)
            steps = max(steps, max(needs) + 1)
            if code.notice.feedback == "free":
                elapsed = 1 + int((now - self._started) / tuning.FREE_STEP_TIME + 1e-6)
                steps = max(
                    steps, min(elapsed, lead.steps + tuning.FREE_LEAD, min(needs) + tuning.FREE_LEAD + 1)
                )
                if steps <= min(needs) + tuning.FREE_LEAD:
                    self.due = self._started + elapsed * tuning.FREE_STEP_TIME
        width = lead.block.width = tuning.LEAD_WIDTH + -tuning.LEAD_WIDTH % code.unit
        while lead.steps < min(steps, tuning.MAX_LEAD_STEPS):
            data = b"" if lead.steps else self.writer.peek(width)
            for place, part in enumerate(self.writer.parts(data, width, 0 if data else width, now)):
                lead.append(place, bytes(part))
        code.advance(now)
        if code.degree_bound is None and len(self._degrees) == len(self.network.edges):
            bound = common_degree_bound(self.network, self._degrees)
            code.receive_message(DegreeBound(bound))
            self._lead_steps = max(self._lead_steps, first_closing_steps(bound))
            self._advance_lead(now)

    def _begin(self, now: float) -> None:
        code, network, feed = self.code, self.network, self._feed
        header, size = code.out_edges[0].header, feed.content.size
        room = min((each.room + each.mtu.likely - each.mtu.size for each in self._senders), default=512)
        code.row = room - PLAIN_HEAD - (len(header) + HEADER_PREFIX if header else 0)
        self._limits = limits = Limits(code, network, self._topology, self._delays, code.row, size)
        self._review_capacity()
        most = tuning.MAX_WINDOW_BYTES // network.rate
        self.window = window = Window(limits, most, self.first_round_trip, feed.sheds, now)
        if network.cyclic:
            self.schedule = Staggered(self.writer, window, limits, pauses=size is None)
        else:
            self.schedule = Straight(self.writer, window, limits)

    def _review_capacity(self) -> None:
        """What a busy link has lately carried outranks what the topology says of it."""
        capacity, self._limit_time = math.inf, math.inf
        for link, edges in self._edges_on.items():
            rate, time = self.loads.get(link, (0.0, -math.inf))
            if self._now < time + tuning.CAPACITY_MEMORY:
                self._limit_time = self._now + 1
            else:
                rate = (self._topology.links[link].shaping.bandwidth or math.inf) / 8
            capacity = min(capacity, rate / edges)
        if self._limits:
            self._limits.capacity = capacity

    def _hear(self, message: Climbing) -> None:
        edges = self.network.edges
        if isinstance(message, Progress):
            self.progress[message.sink] = message
        elif isinstance(message, Needs):
            self._lead_steps = max(self._lead_steps, message.steps)
            self._needs += 1
        elif message.edge >= len(edges):
            return
        elif isinstance(message, Degree):
            self._degrees[message.edge] = message.degree
        else:
            self._unread_loads.append(message)

    def _hear_load(self, load: Load) -> None:
        link = self.network.edges[load.edge].link
        if load.rate:
            self.loads[link] = load.rate, self._now
            self._limit_time = min(self._limit_time, self._now + (1 if self._limit_time < math.inf else 0))
        if self.window:
            edges = self._edges_on[link]
            self.window.hear_load(load.backlog / edges, load.rate / edges, self._now)
