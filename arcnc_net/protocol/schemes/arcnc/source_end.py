"""The source's end of one code: it leads its construction, and then sends as the window allows."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from arcnc_net.coding.kernel import KernelRule, common_degree_bound
from arcnc_net.protocol.schemes.arcnc import tuning
from arcnc_net.protocol.schemes.arcnc.code import Code
from arcnc_net.protocol.schemes.arcnc.lead import first_closing_steps
from arcnc_net.protocol.schemes.arcnc.messages import Degree, DegreeBound, Needs, Verdict
from arcnc_net.protocol.schemes.arcnc.pace import CodePace, estimate_pace
from arcnc_net.protocol.schemes.arcnc.schedule import Rotation, Schedule, Slots, Straight
from arcnc_net.protocol.schemes.arcnc.writer import Writer
from arcnc_net.protocol.schemes.intake import Paths
from arcnc_net.protocol.schemes.interface import Channel, Intake, PeerError, Seat
from arcnc_net.protocol.schemes.window import Window
from arcnc_net.protocol.wire.layout import BASE_SIZE
from arcnc_net.protocol.wire.pieces import HEADER_PREFIX, PLAIN_HEAD

LEAD_WIDTH = 32  # holds a chunk's head at rate 1. Wider steps would only delay the ACKs
FREE_STEP_TIME = 0.001  # under free feedback, the source takes a step this often
MAX_CHUNKS_PER_TURN = 64  # receipts must get their turn


class SourceEnd(Code):
    def __init__(self, seat: Seat, rule: KernelRule, intake: Intake) -> None:
        super().__init__(seat, rule)
        self._intake = intake
        self._network = network = intake.network
        self._writer = Writer(self, intake)
        self._schedule: Schedule | None = None  # once the code is built
        self._degrees = {i: len(edge.delayed) for i, edge in enumerate(network.edges) if edge.forwards}
        self._lead_steps = 1  # that the sinks need to close

    def on_message(self, channel: Channel, message: Any, now: float) -> None:
        if isinstance(message, (Degree, Needs)):
            self._tell_source(message)
        elif isinstance(message, Verdict) and message.step >= self.lead.steps:
            raise PeerError("a verdict is on a step that was never sent")
        else:
            super().on_message(channel, message, now)

    def advance(self, now: float) -> None:
        self.due = math.inf
        self.encode(now)
        if self.verdicts.open:
            self._extend_lead(now)
        if not self.verdicts.waiting:
            self._intake.follow_paths(self._prepare_pace, now)
        if (window := self._intake.window) is None:
            return
        self._schedule = schedule = self._schedule or self._choose_schedule(window)
        for _ in range(MAX_CHUNKS_PER_TURN):
            if not window.is_open(now):
                return
            if not (size := schedule.send(now)):
                self.due = min(self.due, schedule.due)
                return
            window.add(size, now)
            self.encode(now)
        self.due = now

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"lanes": self._schedule.blocks if self._schedule else None}

    def _tell_source(self, message: Degree | Needs) -> None:
        if isinstance(message, Needs):
            self._lead_steps = max(self._lead_steps, message.steps)
            self._intake.setup_steps += 1
        elif message.edge < len(self._network.edges):
            self._degrees[message.edge] = message.degree

    def _extend_lead(self, now: float) -> None:
        lead, verdicts, started = self.lead, self.verdicts, self.notice.started
        steps = self._lead_steps
        if verdicts.waiting:
            needs = verdicts.needs_of(verdicts.waiting)
            steps = max(steps, max(needs) + 1)
            if self.notice.feedback == "free":
                elapsed = 1 + int((now - started) / FREE_STEP_TIME + 1e-6)
                steps = max(
                    steps, min(elapsed, lead.steps + tuning.FREE_LEAD, min(needs) + tuning.FREE_LEAD + 1)
                )
                if steps <= min(needs) + tuning.FREE_LEAD:
                    self.due = started + elapsed * FREE_STEP_TIME
        width = lead.block.width = LEAD_WIDTH + -LEAD_WIDTH % self.unit
        while lead.steps < min(steps, tuning.MAX_LEAD_STEPS):
            data = b"" if lead.steps else self._writer.peek(width)
            for place, part in enumerate(self._writer.parts(data, width, 0 if data else width, now)):
                lead.append(place, bytes(part))
            self._intake.setup_steps += 1
        self.encode(now)
        if self.degree_bound is None and len(self._degrees) == len(self._network.edges):
            bound = common_degree_bound(self._network, self._degrees)
            self.spread_bound(DegreeBound(bound))
            self._lead_steps = max(self._lead_steps, first_closing_steps(bound))
            self._extend_lead(now)

    def _prepare_pace(self, paths: Paths) -> Callable[[], CodePace]:
        verdicts, header = self.verdicts, self.out_edges[0].header
        steps = [min(verdicts.needs[sink], verdicts.latest_step) for sink in range(len(self._network.sinks))]
        room = min((channel.room for channel in self.seat.out_channels), default=BASE_SIZE)
        row = room - PLAIN_HEAD - (len(header) + HEADER_PREFIX if header else 0)
        return partial(estimate_pace, self._network, paths, steps, row)

    def _choose_schedule(self, window: Window) -> Schedule:
        size = self._intake.feed.content.size
        if not self._network.cyclic:
            return Straight(self, self._writer, window)
        if size is None:
            return Slots(self, self._writer, window)
        return Rotation(self, self._writer, window, size)
