"""The source's end of one code: leads its construction, and then sends as the window allows."""

import math
from collections.abc import Mapping
from functools import partial

from arcnc_net.coding.kernel import common_degree_bound
from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.flow import tuning
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.lead import first_closing_steps
from arcnc_net.protocol.flow.pace import Pace, estimate_pace
from arcnc_net.protocol.flow.schedule import Rotation, Schedule, Slots, Straight
from arcnc_net.protocol.flow.window import Window
from arcnc_net.protocol.flow.writer import Volume, Writer
from arcnc_net.protocol.settings import Aside
from arcnc_net.protocol.streams import Feed
from arcnc_net.protocol.wire.layout import BASE_SIZE
from arcnc_net.protocol.wire.messages import Climbing, Degree, DegreeBound, Needs, Progress
from arcnc_net.protocol.wire.pieces import HEADER_PREFIX, PLAIN_HEAD
from arcnc_net.protocol.wire.signals import PathSummary

LEAD_WIDTH = 32  # holds a chunk's head at rate 1. Wider steps would only delay the ACKs
FREE_STEP_TIME = 0.001  # under free feedback, the source takes a step this often
MAX_CHUNKS_PER_TURN = 64  # receipts must get their turn
PACE_PERIOD = 0.1  # at least, between two estimates of the pace


class SourceEnd:
    def __init__(
        self,
        code: Code,
        network: CodingNetwork,
        paths: Mapping[int, PathSummary],
        feed: Feed,
        volume: Volume,
        aside: Aside,
        now: float,
    ) -> None:
        self.code = code
        self.network = network
        self.paths = dict(paths)  # by link, as their tails last told
        self.writer = Writer(code, feed, volume)
        self.window: Window | None = None  # once the code is built
        self.schedule: Schedule | None = None
        self.progress: dict[int, Progress] = {}  # by sink: what the owner has not read yet
        self.due = now
        self._size = feed.content.size
        self._aside = aside
        self._degrees = {i: len(edge.delayed) for i, edge in enumerate(network.edges) if edge.forwards}
        self._lead_steps = 1  # that the sinks need to close
        self._needs = 0
        self._started = now
        self._paths_changed = True
        self._pace_time = now  # no estimate begins before then; infinite while one is under way
        self._new_pace: Pace | None = None
        code.on_climbed = self._hear

    @property
    def lead_moves(self) -> int:
        """It rises while the lead block is on its way."""
        return self.code.lead.steps + self._needs

    def advance(self, now: float) -> None:
        code = self.code
        self.due = math.inf
        if code.verdicts.open:
            self._advance_lead(now)
        if not code.verdicts.waiting and (self._paths_changed or self._new_pace):
            self._follow_paths(now)
        window, schedule = self.window, self.schedule
        if window is None or schedule is None:
            return
        for _ in range(MAX_CHUNKS_PER_TURN):
            if not window.is_open(now):
                return
            if not (size := schedule.send(now)):
                self.due = min(self.due, schedule.due)
                return
            window.add(size, now)
            code.advance(now)
        self.due = now

    def _advance_lead(self, now: float) -> None:
        code, lead, verdicts = self.code, self.code.lead, self.code.verdicts
        steps = self._lead_steps
        if verdicts.waiting:
            needs = verdicts.needs_of(verdicts.waiting)
            steps = max(steps, max(needs) + 1)
            if code.notice.feedback == "free":
                elapsed = 1 + int((now - self._started) / FREE_STEP_TIME + 1e-6)
                steps = max(
                    steps, min(elapsed, lead.steps + tuning.FREE_LEAD, min(needs) + tuning.FREE_LEAD + 1)
                )
                if steps <= min(needs) + tuning.FREE_LEAD:
                    self.due = self._started + elapsed * FREE_STEP_TIME
        width = lead.block.width = LEAD_WIDTH + -LEAD_WIDTH % code.unit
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

    def _follow_paths(self, now: float) -> None:
        """Estimate the pace anew, and hand it to the window once it is there."""
        code, network = self.code, self.network
        if self._paths_changed and now >= self._pace_time:
            self._paths_changed, self._pace_time = False, math.inf
            steps = [
                min(code.verdicts.needs[sink], code.verdicts.latest_step)
                for sink in range(len(network.sinks))
            ]
            code.row = self._row()
            self._aside(partial(estimate_pace, network, dict(self.paths), steps, code.row), self._take_pace)
        if pace := self._new_pace:
            self._new_pace, self._pace_time = None, now + PACE_PERIOD
            if self.window:
                self.window.follow(pace)
            else:
                self._begin(pace, now)
        if self._paths_changed:
            self.due = min(self.due, self._pace_time)

    def _take_pace(self, pace: Pace) -> None:
        self._new_pace = pace

    def _row(self) -> int:
        edges = self.code.out_edges
        room = min((edge.backlog.link.room for edge in edges if edge.backlog), default=BASE_SIZE)
        return room - PLAIN_HEAD - (len(edges[0].header) + HEADER_PREFIX if edges[0].header else 0)

    def _begin(self, pace: Pace, now: float) -> None:
        self.window = window = Window(pace, tuning.MAX_WINDOW_BYTES // self.network.rate, now)
        if not self.network.cyclic:
            self.schedule = Straight(self.code, self.writer, window)
        elif self._size is None:
            self.schedule = Slots(self.code, self.writer, window)
        else:
            self.schedule = Rotation(self.code, self.writer, window, self._size)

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
            self.paths[edges[message.edge].link], self._paths_changed = message.path, True
