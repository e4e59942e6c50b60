"""A whole scheme: a random linear fountain over GF(2), which relays only forward.

arcnc schemes check fountain --plugin examples/fountain.py
"""

from collections import defaultdict, deque
from typing import NamedTuple

import galois
import numpy as np

from arcnc_net.plugin import Channel, Coder, Intake, Option, Outflow, Packet, Scheme, Seat, register

GF2 = galois.GF(2)
SERIALS = 1 << 16  # a packet's number is its block's times this, plus a serial
GATHERING = 0.05  # seconds, after which a block that is not full leaves as it is
MARGIN = 1.25  # packets that a link sends in one round, for each chunk of a block


class Decoded(NamedTuple):
    sink: int
    block: int


class Source(Coder):
    """It sends random sums of each block, round after round, until every sink has decoded it."""

    def __init__(self, seat: Seat, intake: Intake, size: int) -> None:
        self.seat, self.intake, self.size = seat, intake, size
        self.chunks: list[bytes] = []  # of the block that is being gathered
        self.gathered = 0.0
        self.blocks: dict[int, np.ndarray] = {}
        self.waiting: dict[int, int] = {}  # by block: a mask of the sinks that lack it
        self.rounds: dict[int, float] = {}  # by block: when its next round begins
        self.queues = {channel: deque[int]() for channel in seat.out_channels}
        self.count = self.serial = 0
        intake.least_chunks = 4 * size

    def advance(self, now: float) -> None:
        while chunk := self.intake.take(self.seat.packet_size - self.size, now):
            self.gathered = self.gathered if self.chunks else now + GATHERING
            self.chunks.append(chunk)
            if len(self.chunks) == self.size:
                self.close_block(now)
        if self.chunks and now >= self.gathered:
            self.close_block(now)
        for block, time in self.rounds.items():
            if now >= time:
                self.rounds[block] = now + self.intake.patience
                for queue in self.queues.values():
                    if block not in queue:
                        queue += [block] * round(MARGIN * len(self.blocks[block]) + 1)
        self.due = min([*self.rounds.values(), self.gathered if self.chunks else np.inf])

    def close_block(self, now: float) -> None:
        width = max(map(len, self.chunks))
        rows = [np.frombuffer(chunk.ljust(width, b"\0"), np.uint8) for chunk in self.chunks]
        self.blocks[self.count], self.waiting[self.count] = np.array(rows), self.seat.sinks
        self.rounds[self.count], self.chunks = now, []
        self.count += 1

    def next_packet(self, channel: Channel, now: float) -> Packet | None:
        queue = self.queues[channel]
        while queue:
            block = queue.popleft()
            if self.waiting.get(block, 0) & channel.sinks:
                rows = self.blocks[block]
                chosen = np.array([self.seat.random.getrandbits(1) for _ in rows], np.uint8)
                self.serial = (self.serial + 1) % SERIALS
                symbols = np.bitwise_xor.reduce(rows[chosen == 1], axis=0)
                return Packet(block * SERIALS + self.serial, chosen.tobytes(), symbols.tobytes())
        return None

    def on_message(self, channel: Channel, message: Decoded, now: float) -> None:
        if message.block in self.waiting:
            self.waiting[message.block] &= ~(1 << message.sink)
            if not self.waiting[message.block]:
                del self.waiting[message.block], self.blocks[message.block], self.rounds[message.block]


class Relay(Coder):
    """It passes each packet on once, so that none goes round a cycle."""

    def __init__(self, seat: Seat) -> None:
        self.seen: set[int] = set()
        self.queues = {channel: deque[Packet](maxlen=64) for channel in seat.out_channels}

    def receive(self, channel: Channel, packet: Packet, now: float) -> bool:
        if packet.number in self.seen:
            return False
        self.seen.add(packet.number)
        for queue in self.queues.values():
            queue.append(packet)
        return True

    def next_packet(self, channel: Channel, now: float) -> Packet | None:
        return self.queues[channel].popleft() if self.queues[channel] else None


class Sink(Relay):
    def __init__(self, seat: Seat, outflow: Outflow) -> None:
        super().__init__(seat)
        self.seat, self.outflow = seat, outflow
        self.rows: dict[int, list[np.ndarray]] = defaultdict(list)  # by block: coefficients, then symbols
        self.decoded: set[int] = set()

    def receive(self, channel: Channel, packet: Packet, now: float) -> bool:
        block, size = packet.number // SERIALS, len(packet.header)
        if not super().receive(channel, packet, now) or block in self.decoded:
            return False
        rows = [*self.rows[block], np.frombuffer(packet.header + packet.symbols, np.uint8)]
        matrix = np.array(rows)
        if np.linalg.matrix_rank(GF2(matrix[:, :size])) < len(rows):
            return False
        self.rows[block] = rows
        if len(rows) == size:
            for weights in np.linalg.inv(GF2(matrix[:, :size])):
                self.outflow.put(np.bitwise_xor.reduce(matrix[weights == 1, size:], axis=0).tobytes())
            del self.rows[block]
            self.decoded.add(block)
            self.seat.tell_source(Decoded(self.seat.sink, block))
        return True


@register
class Fountain(Scheme):
    """A random linear fountain code over GF(2), which relays only forward."""

    name = "fountain"
    fixed_field = 2
    options = {"size": Option(16, "The chunks in a block.", lowest=1, highest=64)}
    messages = (Decoded,)

    def source(self, seat: Seat, intake: Intake) -> Coder:
        return Source(seat, intake, self.settings["size"])

    def relay(self, seat: Seat) -> Coder:
        return Relay(seat)

    def sink(self, seat: Seat, outflow: Outflow) -> Coder:
        return Sink(seat, outflow)
