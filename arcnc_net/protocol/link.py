"""One end of a link. It calls until the peer answers, and calls again whenever the connection dies.

    A → B   hello(a)            a call
    B → A   hello(b, echo a)    A connects: only a live B can know a
    A → B   hello(a, echo b)    B connects

A nonce serves one connection and is then replaced, so a replayed hello opens nothing.
"""

import math
from typing import Any, NamedTuple

from arcnc_net.protocol import messages, wire
from arcnc_net.protocol.connection import Connection, LinkCounters
from arcnc_net.protocol.context import Context
from arcnc_net.protocol.layout import HELLO, Batch
from arcnc_net.protocol.messages import NONCE_SIZE, Clock, Hello, Message, Notice
from arcnc_net.protocol.wire import DataFrame

# Short enough that delivery resumes within 3 s; long enough for some twenty probes.
DEAD_AFTER = 1.8
# A host that was seen to stall gets three times as long as it stalled, up to this.
MAX_STALL_PATIENCE = 15.0
FIRST_CALL_GAP, LAST_CALL_GAP = 0.03, 0.5
MAX_ANSWERS = 4  # per turn, so that a flood of calls gets no flood back


class Transmission(NamedTuple):
    link: "Link"
    data: bytearray
    size: int
    address: Any  # None: the address that the configuration gives for the peer

    def tally(self, totals: dict[str, int], count: int) -> None:
        """Add the first `count` datagrams to the totals by kind."""
        wire.count_wire_bytes(totals, self.data, self.size, count, self.link._context.keys.check_size)


class Link:
    def __init__(self, context: Context, index: int, fingerprint: bytes, in_links: int, now: float) -> None:
        spec = context.topology.links[index]
        self.index = index
        self.spec = spec
        self.outbound = spec.tail == context.name
        self.peer = spec.head if self.outbound else spec.tail
        self.channel = 2 * index + (not self.outbound)
        self.counters = LinkCounters()
        self.connection: Connection | None = None
        self.latest_connection: Connection | None = None  # kept when it ends, for its measurements
        self.peer_notice: Notice | None = None  # what the peer now sends belongs to this notice's epoch
        self.peer_clock: tuple[int, Clock, float] | None = None  # (session, its word, when it said so)
        self.silence = 0.0  # how long the last connection had been unheard when it ended
        self.due = now  # when `transmit` has something to do
        self._context = context
        self._fingerprint = fingerprint
        self._buffer = context.buffer // in_links
        self._slack = 4 * (spec.shaping.delay + spec.shaping.jitter)
        self._address: Any = None  # where the peer was last heard from
        self._offer = context.settings.random_bytes(NONCE_SIZE)
        self._answers: list[tuple[bytes, bytes, Any]] = []
        self._hellos = 0
        self._call_time, self._call_gap = now, FIRST_CALL_GAP

    @property
    def backlog(self) -> int:
        return self.connection.outbox.backlog if self.connection else 0

    def send_data(self, frame: DataFrame) -> None:
        if self.connection:
            self.connection.send_data(frame)
            self.due = -math.inf

    def send_control(self, packed: bytes) -> None:
        if self.connection:
            self.connection.send_control(packed)
            self.due = -math.inf

    def receive(self, connection: Connection, batch: Batch, now: float) -> list[DataFrame | Message]:
        newest = connection.numbers.next
        items = connection.receive(batch, now)
        if connection.numbers.next > newest:  # neither forged nor replayed, so the peer may have moved
            self._address = batch.sender
        self.due = -math.inf
        return items

    def receive_hello(self, hello: Hello, sender: Any, now: float) -> None:
        connection = self.connection
        self.due = -math.inf
        if connection and hello.nonce == connection.peer.nonce:
            connection.receipt_due = now
            if not hello.echo:
                self._answer(connection.nonce, hello.nonce, sender)
        elif hello.echo == self._offer:
            self.disconnect(now)
            own = self._greeting(self._offer, hello.nonce, now)
            self.connection = Connection(self._context, self.channel, own, hello, self.counters, now)
            self.latest_connection = self.connection
            self._address = sender
            self._answers.insert(0, (self._offer, hello.nonce, sender))
            self._offer = self._context.settings.random_bytes(NONCE_SIZE)
        elif not hello.echo:
            self._answer(self._offer, hello.nonce, sender)
        else:
            self._context.drops["replay"] += 1

    def disconnect(self, now: float) -> None:
        if self.connection:
            self.silence = now - self.connection.heard
        self.connection = self.peer_notice = self.peer_clock = None
        self.due = self._call_time = now + FIRST_CALL_GAP
        self._call_gap = FIRST_CALL_GAP

    def dead_time(self, connection: Connection, now: float) -> float:
        stall = min(3 * max(self._context.stall(now), connection.peer_stall), MAX_STALL_PATIENCE)
        patience = max(DEAD_AFTER * connection.crowding, stall)
        return connection.heard + patience + max(self._slack, 2 * connection.timing.round_trip)

    def transmit(self, now: float) -> list[Transmission]:
        sent = [self._hello(nonce, echo, address, now) for nonce, echo, address in self._answers]
        self._answers.clear()
        connection = self.connection
        if connection:
            sent += [Transmission(self, data, size, self._address) for data, size in connection.transmit(now)]
            self.due = connection.next_time
            return sent
        if now >= self._call_time:
            sent += [
                self._hello(self._offer, b"", address, now)
                for address in dict.fromkeys((None, self._address))
            ]
            self._call_time = now + self._call_gap
            self._call_gap = min(1.5 * self._call_gap, LAST_CALL_GAP * self._context.crowding)
        self.due = self._call_time
        return sent

    def _answer(self, nonce: bytes, echo: bytes, address: Any) -> None:
        if len(self._answers) < MAX_ANSWERS:
            self._answers.append((nonce, echo, address))

    def _greeting(self, nonce: bytes, echo: bytes, now: float) -> Hello:
        context = self._context
        return Hello(
            nonce, echo, self._fingerprint, context.settings.clock_id, self._buffer, context.stall(now)
        )

    def _hello(self, nonce: bytes, echo: bytes, address: Any, now: float) -> Transmission:
        hello = self._greeting(nonce, echo, now)
        guard = self._context.keys.for_hello(self.channel, nonce)
        data = wire.with_payload(
            wire.envelope(HELLO, self.channel, 0, self._hellos, 0), messages.pack(hello), guard.size
        )
        self._hellos += 1
        guard.seal(data, len(data))
        return Transmission(self, data, len(data), address)
