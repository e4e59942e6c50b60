"""The generations that a node holds: the source opens them, sinks decode them, and all close them."""

import math
from collections.abc import Mapping
from typing import Any

from arcnc_net.protocol.schemes.generations.messages import Finished
from arcnc_net.protocol.schemes.interface import (
    Channel,
    Coder,
    Intake,
    Outflow,
    Packet,
    PeerError,
    Seat,
    Subspace,
    new_subspace,
    symbol_unit,
)

# Links serve all open generations in turn, and waste what they send of one until they hear that it is
# finished. That is about one loop in the life of a generation, so the window is far longer than a loop.
LOOPS, LEAST_GENERATIONS = 16, 4
MAX_OPEN_PACKETS = 1 << 15  # at the source. Others allow twice that, since they may hear of a close later
MAX_PACKETS_PER_TURN = 256  # receipts must get their turn
FEEDBACK_PERIOD = 0.005  # seconds, at least, between two messages to the tails


class Generation:
    __slots__ = ("accounts", "finished", "number", "originals_sent", "sent", "space")

    def __init__(self, number: int, space: Subspace) -> None:
        self.number = number
        self.space = space
        self.finished = 0  # a mask of the sinks that have decoded it
        self.sent = self.originals_sent = 0  # packets
        self.accounts: dict[Any, Any] = {}  # of whoever chooses what to send


class Holder(Coder):
    def __init__(
        self,
        seat: Seat,
        settings: Mapping[str, Any],
        intake: Intake | None = None,
        outflow: Outflow | None = None,
    ) -> None:
        self._seat = seat
        self._size: int = settings["size"]
        self._systematic = bool(intake and settings["systematic"])
        self._intake = intake
        self._outflow = outflow
        self._header_size = seat.field.packed_size(self._size)
        self._open: dict[int, Generation] = {}
        self._oldest = 0  # all before it are closed
        self._closed: set[int] = set()  # later ones
        self._taken = 0  # packets, from the intake
        self._tails: dict[str, list[Channel]] = {}
        for channel in seat.in_channels:
            self._tails.setdefault(channel.peer, []).append(channel)
        self._untold: dict[str, dict[int, Generation]] = {}  # by tail: more sinks have finished these
        self._feedback_time = -math.inf
        if intake:
            intake.loops, intake.least_chunks = LOOPS, LEAST_GENERATIONS * self._size

    def advance(self, now: float) -> None:
        self.due = math.inf
        if self._intake:
            self._fill(self._intake, now)
        if self._untold and now >= self._feedback_time:
            self._feedback_time = now + FEEDBACK_PERIOD
            for tail in list(self._untold):
                # On a slow link, newer feedback replaces that which has not left.
                channel = min(self._tails[tail], key=lambda each: (not each.up, each.path.loss))
                if not channel.is_congested:
                    self._send_feedback(channel)
        if self._untold:
            self.due = self._feedback_time

    def on_message(self, channel: Channel, message: Any, now: float) -> None:
        if isinstance(message, Finished):
            for number, bitmap in message.generations:
                if generation := self._generation(number):
                    self._finish(generation, int.from_bytes(bitmap, "little"))

    def describe(self) -> dict[str, Any]:
        return {"open_generations": len(self._open)}

    def _on_original(self, generation: Generation, now: float) -> None:
        """The source has added a packet to it."""

    def _send_feedback(self, channel: Channel) -> None:
        if news := self._untold.pop(channel.peer).values():
            channel.send(Finished(tuple((each.number, _bitmap(each.finished)) for each in news)))

    def _generation(self, number: int) -> Generation | None:
        """None once it is closed."""
        generation = self._open.get(number)
        if generation is None and number >= self._oldest and number not in self._closed:
            if (number - self._oldest) * self._size > 2 * MAX_OPEN_PACKETS:
                raise PeerError("a generation lies far beyond the window")
            generation = self._open[number] = Generation(number, new_subspace(self._seat.field, self._size))
        return generation

    def _absorb(self, generation: Generation, packet: Packet) -> bool:
        space = generation.space
        if len(packet.header) != self._header_size:
            raise PeerError("a packet has the wrong number of coefficients")
        if not space.absorb(packet.header, packet.symbols):
            return False
        if outflow := self._outflow:
            while (original := space.release()) is not None:
                outflow.put(original)
            if space.rank == self._size:
                self._finish(generation, 1 << (self._seat.sink or 0))
        return True

    def _mix(self, generation: Generation) -> tuple[bytes, bytes]:
        """A header and symbols. The weights are uniform, but never all zero."""
        space, sent, mixed = generation.space, generation.originals_sent, None
        generation.sent += 1
        if self._systematic and sent < space.rank:
            generation.originals_sent += 1
            mixed = space.recode((1 << 8 * sent).to_bytes(space.rank, "little"))
        while mixed is None:
            mixed = space.recode(self._seat.random.randbytes(space.rank))
        return mixed

    def _fill(self, intake: Intake, now: float) -> None:
        field, size = self._seat.field, self._size
        room = self._seat.packet_size - self._header_size
        room -= room % symbol_unit(field)
        for _ in range(MAX_PACKETS_PER_TURN):
            if self._taken - self._oldest * size >= MAX_OPEN_PACKETS or not (chunk := intake.take(room, now)):
                return
            number, place = divmod(self._taken, size)
            self._taken += 1
            if generation := self._generation(number):
                generation.space.absorb(
                    (1 << place * field.bits).to_bytes(self._header_size, "little"), chunk
                )
                self._on_original(generation, now)
        self.due = now

    def _finish(self, generation: Generation, sinks: int) -> None:
        if not (news := sinks & self._seat.sinks & ~generation.finished):
            return
        generation.finished |= news
        for tail in self._tails:
            self._untold.setdefault(tail, {})[generation.number] = generation
        if generation.finished == self._seat.sinks:
            del self._open[generation.number]
            generation.accounts.clear()  # they refer to it, and its packets should be freed at once
            self._closed.add(generation.number)
            while self._oldest in self._closed:
                self._closed.remove(self._oldest)
                self._oldest += 1


def _bitmap(mask: int) -> bytes:
    return mask.to_bytes((mask.bit_length() + 7) // 8, "little")
