"""Hosts that take no time, and the wires between them. By default, a host's name is its address."""

import contextlib
import math
from typing import Any

from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.station import Station
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.transmission import Transmission
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.wire.layout import Batch
from arcnc_net.testbed.virtual.agenda import Agenda, Appointment

# Of a link that states neither bandwidth nor delay, about as on loopback. In no time, no rate has a meaning.
BARE_LINK_DELAY = 50e-6
MIN_TIMER = 10e-6  # time must move on for a machine that asks for its next turn at once


class VirtualHost(Station):
    """Give it its `input` or `output`, and then `start` it. Its topology may be its own."""

    def __init__(
        self, network: "SimulatedNetwork", protocol: Settings, settings: NodeSettings, clock: float = 0.0
    ) -> None:
        """`clock` is how far this host's clock is ahead of the network's."""
        super().__init__(protocol.topology, protocol.name, settings, protocol.seed)
        self.address = self.name
        self.clock = clock
        self.frozen_until = 0.0
        self._network = network
        self._protocol = protocol
        self._stopped_at: float | None = None
        self._wake_time = math.inf
        self._next_turn: Appointment | None = None

    def now(self) -> float:
        return (self._network.now if self._stopped_at is None else self._stopped_at) + self.clock

    @property
    def stopped(self) -> bool:
        return self._stopped_at is not None

    def start(self, resources: contextlib.ExitStack) -> None:
        """Takes the place of any host at the same address."""
        self._switch_on(self._protocol, resources)
        self.emulator.active = True  # it also holds what is on its way here
        if earlier := self._network.hosts.get(self.address):
            earlier.stop()
        self._network.hosts[self.address] = self
        self.wake()

    def leave(self) -> None:
        """As a signal stops a daemon. After `stop`, its neighbours only meet silence."""
        if not self.stopped:
            self._take_leave()
        self.stop()

    def stop(self) -> None:
        if self._stopped_at is None:
            self._stopped_at = self._network.now
        if self._next_turn:
            self._next_turn.cancel()

    def wake(self, time: float = 0.0) -> None:
        """Has a turn taken by `time` on the network's clock, or at once."""
        if time >= self._wake_time:
            return
        time = max(time, self._network.now, self.frozen_until)
        if time < self._wake_time and self._stopped_at is None:
            if self._next_turn:
                self._next_turn.cancel()
            self._wake_time, self._next_turn = time, self._network.at(time, self._turn)

    def accept(self, data: bytearray, size: int, sender: Any) -> None:
        """Datagrams enter their link now. The emulator knows when they leave it, so no turn is needed yet."""
        if self._stopped_at is not None:
            return
        batch = Batch(data, size, sender, self._network.now + self.clock)
        link = self.machine.link_of(batch)
        if link is None or not (link.spec.shaping.delay or link.spec.shaping.bandwidth):
            batch.time += BARE_LINK_DELAY
        self.emulator.admit(batch, link)
        self._wake_by(self.emulator.next_time, math.inf)

    def _turn(self) -> None:
        network = self._network
        self._wake_time, self._next_turn = math.inf, None
        if network.now < self.frozen_until:
            self.wake()
            return
        network.acting = self.name
        self.take_turn(())
        network.acting = None
        if self.machine.stopped:
            self.stop()
        else:
            self._wake_by(self.emulator.next_time, self.machine.next_time)

    def _wake_by(self, arrival: float, timer: float) -> None:
        """Both are on this host's clock."""
        now = self._network.now
        if self.clock:  # rounding must not make the turn come before its time
            arrival, timer = arrival - self.clock + 1e-9, timer - self.clock + 1e-9
        if timer < now + MIN_TIMER:
            timer = now + MIN_TIMER
        time = arrival if arrival < timer else timer
        if time < self._wake_time:
            earliest = now + self._network.turn_time
            self.wake(time if time > earliest else earliest)

    def _send(self, link: LinkEnd, transmissions: list[Transmission], now: float) -> int:
        total = 0
        for transmission in transmissions:
            total += self.sent.add(link, transmission, now)
            self._network.carry(self.address, link, transmission)
        return total


class SimulatedNetwork(Agenda):
    def __init__(self) -> None:
        super().__init__()
        self.hosts: dict[str, VirtualHost] = {}
        self.acting: str | None = None  # the host whose turn it is
        self.turn_time = 0.0  # the least time between two turns of a host, and until it notices an arrival

    def carry(self, sender: str, link: LinkEnd, transmission: Transmission) -> None:
        """The receiver may change the transmission's bytes."""
        if host := self.hosts.get(transmission.address or link.peer):
            host.accept(transmission.data, transmission.size, sender)

    def deliver(self, receiver: Any, data: bytearray, size: int, sender: Any) -> None:
        if host := self.hosts.get(receiver):
            host.accept(data, size, sender)
