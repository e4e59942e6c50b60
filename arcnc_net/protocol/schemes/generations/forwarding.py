"""Only the source codes. Relays pass each packet on once, so what any link loses, the source must replace.

A packet's number holds its generation and a serial, by which a relay knows the copies that other paths bring.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

from arcnc_net.protocol.schemes.generations.holder import Generation, Holder
from arcnc_net.protocol.schemes.interface import Channel, Intake, Outflow, Packet, Seat

SERIALS = 1 << 16  # in one generation. They wrap, and a relay remembers half of them
QUEUE_PACKETS = 256  # that a relay keeps for a link. A slower link loses the oldest


class Forwarder(Holder):
    def __init__(self, seat: Seat, settings: Mapping[str, Any], outflow: Outflow | None = None) -> None:
        super().__init__(seat, settings, outflow=outflow)
        self._queues = {channel: deque[Packet](maxlen=QUEUE_PACKETS) for channel in seat.out_channels}

    def receive(self, channel: Channel, packet: Packet, now: float) -> bool:
        number, serial = divmod(packet.number, SERIALS)
        generation = self._generation(number)
        if generation is None or serial in (seen := generation.accounts):
            return False
        seen[serial] = None
        seen.pop((serial + SERIALS // 2) % SERIALS, None)
        for onward, queue in self._queues.items():
            if onward.peer != channel.peer:
                queue.append(packet)
        return self._absorb(generation, packet)

    def next_packet(self, channel: Channel, now: float) -> Packet | None:
        queue = self._queues[channel]
        while queue:
            packet = queue.popleft()
            generation = self._open.get(packet.number // SERIALS)
            if generation and channel.sinks & ~generation.finished:
                return packet
        return None


class _Original(NamedTuple):
    due: float  # when the links owe a packet for it again
    end: int  # its position in the stream
    generation: Generation


class Fountain(Holder):
    """The source. A link owes a packet for each original, and another in every loop until it is delivered."""

    def __init__(self, seat: Seat, settings: Mapping[str, Any], intake: Intake) -> None:
        super().__init__(seat, settings, intake)
        self._input = intake
        # The packets that each link owes, by generation and in the order of their turns:
        self._owed: dict[Channel, dict[int, int]] = {channel: {} for channel in seat.out_channels}
        self._undelivered: deque[_Original] = deque()

    def advance(self, now: float) -> None:
        super().advance(now)
        undelivered = self._undelivered
        if undelivered and undelivered[0].due <= now:
            delivered = self._input.delivered
            while undelivered and undelivered[0].due <= now:
                _, end, generation = undelivered.popleft()
                if end > delivered and generation.number in self._open:
                    self._owe(generation, end, now)
        self.due = min(self.due, undelivered[0].due if undelivered else math.inf)

    def next_packet(self, channel: Channel, now: float) -> Packet | None:
        owed = self._owed[channel]
        while owed:
            number = next(iter(owed))
            count, generation = owed.pop(number), self._open.get(number)
            if generation and channel.sinks & ~generation.finished:
                if count > 1:
                    owed[number] = count - 1
                return Packet(number * SERIALS + generation.sent % SERIALS, *self._mix(generation))
        return None

    def _on_original(self, generation: Generation, now: float) -> None:
        self._owe(generation, self._input.position, now)

    def _owe(self, generation: Generation, end: int, now: float) -> None:
        for owed in self._owed.values():
            owed[generation.number] = min(owed.get(generation.number, 0) + 1, generation.space.rank)
        self._undelivered.append(_Original(now + self._input.patience, end, generation))
