"""A protocol machine with its input, its output and its emulated links, and the turn that drives them.

A `Daemon` adds a socket and the real clock; a `VirtualHost` adds simulated ones.
"""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace

from arcnc_net.daemon.inputs import Input
from arcnc_net.daemon.measuring.history import IntakeHistory
from arcnc_net.daemon.measuring.report_types import State
from arcnc_net.daemon.measuring.samples import SampleFile
from arcnc_net.daemon.measuring.wire_count import WireCount
from arcnc_net.daemon.network.emulation import Emulator
from arcnc_net.daemon.outputs import Output
from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.support.lines import LineFile
from arcnc_net.daemon.watching.chronicle import Chronicle
from arcnc_net.daemon.watching.log import Narrator
from arcnc_net.protocol.journal import Event
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.transmission import Transmission
from arcnc_net.protocol.machine import Machine
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.wire.layout import Batch
from arcnc_net.topology import model
from arcnc_net.topology.model import Topology
from arcnc_net.topology.schemes import scheme_of

STOPPED_EARLY = "it was stopped before the transfer was over"


class Station(ABC):
    is_real = False  # it runs on the real clock

    def __init__(self, topology: Topology, name: str, settings: NodeSettings, seed: int) -> None:
        scheme_of(topology)  # one that a program has built was never checked
        self.topology = topology
        self.name = name
        self.role = topology.node(name).role
        self.settings = settings
        self.seed = seed
        self.input: Input | None = None
        self.output: Output | None = None
        self.sent = WireCount()
        self.intake = IntakeHistory()

    @abstractmethod
    def now(self) -> float: ...

    @property
    @abstractmethod
    def stopped(self) -> bool: ...

    @abstractmethod
    def _send(self, link: LinkEnd, transmissions: list[Transmission], now: float) -> int:
        """Adds what leaves to `sent`, and returns how many datagrams that was."""

    def outcome(self) -> tuple[State, str | None]:
        """The node's state, and why it has failed."""
        machine = self.machine
        if error := machine.error:
            return "failed", error
        if machine.over or (machine.sink and machine.sink.finished):
            return "done", None
        if self.stopped:
            return ("done", None) if self._may_leave() else ("failed", STOPPED_EARLY)
        return "running" if machine.notice else "waiting", None

    @property
    def next_time(self) -> float:
        """When the next turn is due, if nothing arrives before."""
        return min(self.machine.next_time, self.emulator.next_time)

    def take_turn(self, arrivals: Iterable[Batch]) -> int:
        """Returns how many datagrams left. Every step reads the clock anew: the last may have taken long."""
        machine, emulator, now = self.machine, self.emulator, self.now()
        if emulator.active:
            for batch in arrivals:
                emulator.admit(batch, machine.link_of(batch))
            arrivals = emulator.due(now) if now >= emulator.next_arrival else ()
        for batch in arrivals:
            machine.receive(batch, now)
        machine.advance(now)
        sent = self._transmit()
        if (feed := self.input) and machine.source:
            taken = machine.source.epochs.read_end
            self.intake.note(now, bool(taken or (feed.content.datagrams and feed.offered)), taken)
        now = self.now()
        machine.end_turn(now)
        if self.output:
            self._observe(self.output, now)
        elif machine.source and machine.source.known_failures and (self.settings.stay or not machine.over):
            self.narrator.tell_failures(machine.source)  # a source that is about to end says them then
        if (self.topology.events or emulator.traces) and (origin := machine.session_start(now)) is not None:
            emulator.start_events(origin)
        if self.settings.trace and now >= self.chronicle.reading_due:
            self.chronicle.trace_reading(now)
        return sent

    def _may_leave(self) -> bool:
        """Under `discover`, a relay or a sink of live traffic has no end that it must see."""
        notice = self.machine.notice
        if notice is None or not self.topology.discover:
            return False
        return self.role == "relay" or (self.role == "sink" and notice.kind == "datagrams")

    def _take_leave(self) -> None:
        if not self.machine.stopped:
            self.machine.leave(self.now())
            self._transmit()

    def _transmit(self) -> int:
        sent, uplink = 0, self.emulator.uplink
        for link in self.machine.due_links(self.now()):
            now = self.now()
            if uplink is None:
                sent += self._send(link, link.transmit(now), now)
                continue
            for transmission in link.transmit(now):
                # What overflows counts as sent, as it does in the queue of a link.
                if (overflow := uplink.offer(link, transmission, now)).data:
                    self.sent.add(link, overflow, now)
        if uplink:
            now = self.now()
            for link, transmission in uplink.due(math.inf if self.machine.stopped else now):
                sent += self._send(link, [transmission], now)
        return sent

    def _switch_on(self, protocol: Settings, resources: contextlib.ExitStack) -> None:
        """Call it once `input` or `output` is open."""
        settings = self.settings
        trace = None
        if settings.trace:  # it appends, so that a restarted node adds to its story
            trace = resources.enter_context(
                contextlib.closing(LineFile(settings.trace, "the trace", append=True))
            )
        if self.output:
            self.output.delivery.warm_up = settings.warm_up
            if settings.samples:
                samples = resources.enter_context(contextlib.closing(SampleFile(settings.samples)))
                self.output.delivery.samples = samples
        self.emulator = Emulator(self.topology, self.name, settings.seed, settings.emulate)
        self.emulator.on_event = self._tell_links
        protocol = replace(protocol, enforced=self.emulator.enforces_speeds)
        self.machine = Machine(protocol, self.now(), self.input, self.output)
        self.machine.journal.listener = self._on_event
        self.narrator = Narrator(self.machine)
        delivery = self.output.delivery if self.output else None
        self.chronicle = Chronicle(
            self.machine, self.sent, delivery, lambda: self.outcome()[0], trace, self.is_real
        )
        resources.callback(lambda: self.chronicle.trace_reading(self.now()))

    def _tell_links(self, event: model.Event) -> None:
        for link in filter(None, map(self.machine.links.get, event.links)):
            if event.bandwidth:
                link.enforce(event.bandwidth)
        if event.node == self.name:
            self.machine.records.change_limits(event.uplink, event.downlink, self.now())

    def _observe(self, output: Output, now: float) -> None:
        if output.delivery.undated:
            clock, start = self.machine.source_clock(now), self.machine.session_start(now)
            if start is not None and clock.error < math.inf:
                output.delivery.date(clock.offset, clock.error, start + clock.offset)
        if self.settings.stay or output.error:
            self.narrator.tell_outcome(output, self.settings.stay)

    def _on_event(self, event: Event) -> None:
        if event["event"] == "epoch" and self.input and event["epoch"] == 0:
            self.input.start()
        elif event["event"] == "link_forgotten":
            self.emulator.forget(event["link"])
        self.narrator.tell(event)
        self.chronicle.add(event)
