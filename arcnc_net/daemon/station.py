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
from arcnc_net.daemon.measuring.samples import SampleFile
from arcnc_net.daemon.measuring.wire_count import WireCount
from arcnc_net.daemon.network.emulation import Emulator
from arcnc_net.daemon.outputs import Output
from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.watching.log import Narrator
from arcnc_net.daemon.watching.trace import Trace
from arcnc_net.protocol.journal import Event
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.transmission import Transmission
from arcnc_net.protocol.machine import Machine
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.wire.layout import Batch
from arcnc_net.topology import model
from arcnc_net.topology.model import Topology
from arcnc_net.topology.schemes import scheme_of


class Station(ABC):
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
        self._trace: Trace | None = None

    @abstractmethod
    def now(self) -> float: ...

    @property
    @abstractmethod
    def stopped(self) -> bool: ...

    @abstractmethod
    def _send(self, link: LinkEnd, transmissions: list[Transmission], now: float) -> int:
        """Adds what leaves to `sent`, and returns how many datagrams that was."""

    def _unix_time(self) -> float | None:
        return None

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
        return sent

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
        if settings.trace:
            self._trace = resources.enter_context(
                contextlib.closing(Trace(settings.trace, self.name, self._unix_time))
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
        if self._trace:
            self._trace.write(event, self.machine.session_start(event["time"]))
