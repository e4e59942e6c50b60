"""One life of a link, from a handshake to a silence: a reliable, ordered, paced stream each way.

A frame's journey:
1. `send_data` or `send_control` puts it in the outbox.
2. `transmit` takes it out when the pacer allows, gives it numbers, and seals it.
3. The peer's `receive` opens it, refuses replays, and returns it once all before it are there.
4. The peer's next receipt settles it, or shows that it was lost, which leads back to 2.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from arcnc_net.coding.field import Symbols
from arcnc_net.protocol import messages, repair, wire
from arcnc_net.protocol.batches import lay_out
from arcnc_net.protocol.congestion import Congestion, Tally
from arcnc_net.protocol.context import Context
from arcnc_net.protocol.inbox import Inbox, Numbers
from arcnc_net.protocol.keys import connection_id
from arcnc_net.protocol.layout import BODY_AT, CHECK_PREFIX, CONTROL, DATA, RECEIPT, REPAIR, RESENT, Batch
from arcnc_net.protocol.messages import ControlReader, Hello, Message, Receipt
from arcnc_net.protocol.outbox import Attempt, Flight, Outbox, spans
from arcnc_net.protocol.timing import Timing
from arcnc_net.protocol.wire import DataFrame, Frame, PeerError

MAX_SPAN = 8192  # sequences in flight; a receipt spends a bit on each
RECEIPT_FIELDS = 90  # the most bytes that a receipt needs besides those bits
# A receipt costs its two ends as much as a batch of data, so steady traffic gets few. A gap gets one at once.
RECEIPT_PERIOD, MAX_RECEIPT_DELAY = 0.025, 0.08
MIN_RECEIPTED, MAX_RECEIPTED = 8, 256  # datagrams
EAGER_RECEIPTS = 100  # so many first datagrams get one at once too, so that the peer's window opens
PROBE_DELAY = 0.005
KEEP_ALIVE = 0.5
MIN_KEEP_ALIVE_GAP, MAX_PROBE_GAP = 0.06, 0.25  # between probes that get no answer

# RFC 8084: after so many receipts that report losses and confirm no data, each repeat waits twice as long.
FRUITLESS_RECEIPTS, FIRST_TRICKLE_GAP, MAX_TRICKLE_GAP = 4, 0.01, 2.0

Burst = tuple[bytearray, int]  # datagrams end to end, and the size of each


@dataclass
class LinkCounters:
    sent_datagrams: int = 0
    sent_bytes: int = 0
    received_datagrams: int = 0
    lost_datagrams: int = 0  # of those that the peer sent
    overflow_datagrams: int = 0  # missed while our own socket buffer was full; not in `lost_datagrams`
    retransmissions: int = 0
    fec_sent: int = 0
    fec_recovered: int = 0


class Connection:
    def __init__(
        self, context: Context, channel: int, own: Hello, peer: Hello, counters: LinkCounters, now: float
    ) -> None:
        from_head = channel & 1
        nonces = peer.nonce + own.nonce if from_head else own.nonce + peer.nonce
        size, check_size = context.datagram_size(ipv6=True), context.keys.check_size
        room = wire.payload_room(size, check_size)
        span = min(MAX_SPAN, 8 * (room - RECEIPT_FIELDS))
        self.id = connection_id(nonces)
        self.nonce = own.nonce
        self.peer = peer
        self.peer_stall = peer.stall
        self.crowding = context.crowding if own.clock == peer.clock != b"" else 1.0
        self.heard = now  # when a receipt last proved that the link works both ways
        self.outbox = Outbox(span, room - repair.OVERHEAD)
        self.timing = Timing()
        self.congestion = Congestion(size)
        self.numbers = Numbers()
        self._context = context
        self._channel = channel
        self._counters = counters
        self._size = size
        self._sealer = context.keys.for_connection(channel, nonces)
        self._opener = context.keys.for_connection(channel ^ 1, nonces)
        self._inbox = Inbox(span)
        self._control = ControlReader()
        fec = context.topology.links[channel >> 1].fec == "auto"
        largest = context.datagram_size(ipv6=False)
        self._protector = repair.Protector(largest) if fec and not from_head else None
        self._recoverer = repair.Recoverer(largest) if fec and from_head else None
        # The tail asks first, so that an idle link carries one exchange per period, not two.
        self._quiet = KEEP_ALIVE * self.crowding * (1.5 if from_head else 1)

        self._next_number = 0
        self._sent_bytes = 0
        # By run: its first number and one past its last, when it left, the bytes sent before it and before
        # its burst, and the size of its datagrams.
        self._sent: deque[tuple[int, int, float, int, int, int]] = deque(maxlen=2 * MAX_SPAN)
        self._burst_start = 0
        self._last_frame_time = now
        self._peer_numbers = 0
        self._peer_sees_reordering = False
        self._probe_time = -math.inf
        self._probes = 0  # unanswered
        self._arrived = 0  # frames
        self._fruitless = 0  # receipts since `outbox.confirmed` last rose
        self._trickle_time = -math.inf

        self._received = self._received_bytes = 0
        self._newest_arrival = 0.0
        self._unreceipted = 0
        self._receipt_every = min(MAX_RECEIPTED, own.buffer // 3)
        self._receipt_time = self.receipt_due = now

    def send_data(self, frame: DataFrame) -> None:
        self.outbox.add(frame)

    def send_control(self, packed: bytes) -> None:
        self.outbox.control += packed

    # Sending

    def transmit(self, now: float) -> list[Burst]:
        outbox = self.outbox
        bursts: list[Burst] = []
        self._burst_start = self._sent_bytes
        while outbox.control and outbox.room > 0:
            self._launch(*outbox.take_control(), "first", bursts, now)
        if outbox.lost or outbox.queue:
            self._transmit_paced(bursts, now)
        if self._protector and now >= self._tail_repair_time():
            self._send_repair(self._protector, bursts, now)
        probing = now >= self._next_probe()
        if probing or now >= self.receipt_due:
            self._send_receipt(probing, bursts, now)
        return bursts

    @property
    def next_time(self) -> float:
        outbox = self.outbox
        time = min(self.receipt_due, self._next_probe(), self._tail_repair_time())
        if (outbox.lost or (outbox.queue and outbox.room > 0)) and outbox.in_flight < self._window():
            return min(time, max(self.congestion.next_burst, self._trickle_time))
        return time

    def _transmit_paced(self, bursts: list[Burst], now: float) -> None:
        outbox = self.outbox
        start = self._sent_bytes
        end = start + self.congestion.allowance(now)
        window = self._window()
        if self._fruitless > FRUITLESS_RECEIPTS:
            if now < self._trickle_time:
                return
            doublings = min(self._fruitless - FRUITLESS_RECEIPTS, 16)
            self._trickle_time = now + min(FIRST_TRICKLE_GAP * 2**doublings, MAX_TRICKLE_GAP)
            end = min(end, start + 1)
        while self._sent_bytes < end and outbox.in_flight < window:
            most = min(math.ceil((end - self._sent_bytes) / self._size), window - outbox.in_flight)
            if outbox.lost:
                self._launch(*outbox.take_lost(most), bursts, now)
            elif outbox.queue and outbox.room > 0:
                most = min(most, outbox.room, repair.RUN if self._protector else most)
                self._launch(*outbox.take_data(most), "first", bursts, now)
            else:
                break
        if self._sent_bytes > start:
            self.congestion.spend(self._sent_bytes - start)
        if outbox.queue or outbox.lost:
            self.congestion.limited = True
            self.congestion.paced |= self._sent_bytes >= end

    def _window(self) -> int:
        on_the_wire = self.congestion.rate * min(self.timing.min_round_trip, 10) / self._size
        return min(self.congestion.window(self.timing.response), int(on_the_wire) + max(8, self.peer.buffer))

    def _launch(self, sequence: int, frame: Frame, attempt: Attempt, bursts: list[Burst], now: float) -> None:
        resent = 0 if attempt == "first" else RESENT
        check_size, number = self._sealer.size, self._next_number
        if isinstance(frame, bytes):
            kind, count = CONTROL, 1
            data = wire.with_payload(self._envelope(kind + resent, sequence), frame, check_size)
        else:
            kind, count = DATA, len(frame.symbols)
            data = lay_out(
                self._envelope(kind + resent, sequence) + wire.data_head(frame), frame.symbols, check_size
            )
        size = len(data) // count
        protector = None if resent else self._protector
        if protector:
            protector.keep(sequence, kind, self._bodies(data, size, 0, count), self.congestion.loss)
        self._counters.retransmissions += count * resent
        self.outbox.launched(Flight(number, sequence, frame, count, now, attempt))
        self._last_frame_time = now
        self._seal(data, size, bursts, now)
        while protector and protector.credit >= 1:
            self._send_repair(protector, bursts, now)

    def _send_repair(self, protector: repair.Protector, bursts: list[Burst], now: float) -> None:
        if made := protector.repair(self._next_number, self.outbox.confirmed):
            self._send_alone(REPAIR, *made, bursts, now)
            self._counters.fec_sent += 1

    def _send_receipt(self, probing: bool, bursts: list[Burst], now: float) -> None:
        beyond = self._inbox.beyond
        receipt = Receipt(
            beyond.to_bytes((beyond.bit_length() + 7) // 8, "little"),
            self.numbers.next,
            self._received,
            self._received_bytes,
            self._newest_arrival,
            now,
            self.numbers.reordering,
            probing,
            self._context.stall(now),
            self._context.pulse,
        )
        self._send_alone(RECEIPT, self._inbox.confirmed, messages.pack(receipt), bursts, now)
        self._unreceipted, self._receipt_time = 0, now
        self.receipt_due = now + 2 * KEEP_ALIVE * self.crowding
        if probing:
            self._probe_time = now
            self._probes += 1

    def _send_alone(self, kind: int, sequence: int, payload: bytes, bursts: list[Burst], now: float) -> None:
        data = wire.with_payload(self._envelope(kind, sequence), payload, self._sealer.size)
        self._seal(data, len(data), bursts, now)

    def _envelope(self, kind: int, sequence: int) -> bytes:
        return wire.envelope(kind, self._channel, self.id, self._next_number, sequence)

    def _seal(self, data: bytearray, size: int, bursts: list[Burst], now: float) -> None:
        self._sealer.seal(data, size)
        first = self._next_number
        self._next_number += len(data) // size
        self._sent.append((first, self._next_number, now, self._sent_bytes, self._burst_start, size))
        self._sent_bytes += len(data)
        bursts.append((data, size))

    def _next_probe(self) -> float:
        """A probe is a receipt that wants a reply. Its number, once seen, exposes the losses before it."""
        timing = self.timing
        patience = timing.response + 4 * timing.variation + PROBE_DELAY
        if not self.outbox.flights:
            gap = min(max(MIN_KEEP_ALIVE_GAP, patience), MAX_PROBE_GAP) * self.crowding
            return max(self.heard + self._quiet, self._probe_time + gap)
        if self._probe_time < self._last_frame_time:
            # Ask early if the window holds data back, or if a lossy link has sent its last.
            early = self.outbox.in_flight >= self._window() if self.outbox.queue else self.congestion.lossy
            if early:
                return self._last_frame_time + self._reordering_time() + PROBE_DELAY
            receipt_delay = MAX_RECEIPT_DELAY if self._next_number > EAGER_RECEIPTS else 0.0
            return self._last_frame_time + 2 * patience + receipt_delay
        gap = min(patience * 1.5 ** min(self._probes - 1, 12), MAX_PROBE_GAP)
        return self._probe_time + gap * self.crowding

    def _tail_repair_time(self) -> float:
        """When traffic pauses, its last frames get their repair without waiting for more."""
        if self._protector is None or not self._protector.unprotected:
            return math.inf
        return self._last_frame_time + max(self.timing.round_trip / 8, 0.002)

    def _reordering_time(self) -> float:
        """How much later a datagram must have left for its arrival to prove that an earlier one is lost."""
        seconds = 4 * self.timing.variation + 0.001 if self._peer_sees_reordering else 0.0
        return seconds + self.timing.round_trip / 4 if self._protector else seconds

    # Receiving

    def receive(self, batch: Batch, now: float) -> list[DataFrame | Message]:
        """What is now in order. A PeerError means that the stream itself is beyond use."""
        data, size, drops = batch.data, batch.size, self._context.drops
        frames: list[Frame] = []
        unchecked = len(data) // size
        for first, count in self._opener.open(data, size):
            unchecked -= count
            kind, number, sequence = wire.read_counters(data, first * size)
            for start, end in self._admit(number, count, batch, now):
                try:
                    frames += self._accept(
                        kind, number + start, sequence + start, batch, first + start, end - start, now
                    )
                except PeerError:
                    drops["malformed"] += end - start
        drops["check"] += unchecked
        items: list[DataFrame | Message] = []
        for frame in frames:
            items += self._control.read(frame) if isinstance(frame, bytes) else (frame,)
        return items

    def _admit(self, number: int, count: int, batch: Batch, now: float) -> Iterable[tuple[int, int]]:
        """Count a run of datagrams. Return the spans of it that are no replays."""
        counters, expected = self._counters, self.numbers.next
        if number + count > messages.MAX_COUNT:
            self._context.drops["malformed"] += count
            return ()
        fresh = self.numbers.admit(number, count)
        new = fresh.bit_count()
        self._received += new
        self._received_bytes += new * batch.size
        counters.received_datagrams += new
        if number + count > expected:
            self._newest_arrival = batch.time
        if missed := self.numbers.next - expected - new:  # negative when late ones fill a gap
            if missed > 0 and now < self._context.overflow_until:
                counters.overflow_datagrams += missed
            else:
                counters.lost_datagrams = max(0, counters.lost_datagrams + missed)
            self._unreceipted = MAX_RECEIPTED
        if new == count:
            return ((0, count),)
        self._context.drops["replay"] += count - new
        return spans(fresh)

    def _accept(
        self, kind: int, number: int, sequence: int, batch: Batch, first: int, count: int, now: float
    ) -> list[Frame]:
        data, size = batch.data, batch.size
        start, body_size = first * size + BODY_AT, size - BODY_AT - CHECK_PREFIX - self._opener.size
        if kind == RECEIPT:
            receipt = messages.unpack(Receipt, wire.read_payload(data[start : start + body_size]))
            if number + 1 == self.numbers.next:
                self._on_receipt(receipt, wire.unwrap(sequence, self.outbox.confirmed), batch.time, now)
            return []
        sequence = wire.unwrap(sequence, self._inbox.confirmed)
        self._unreceipted += count
        if (
            (self._unreceipted >= MIN_RECEIPTED and now - self._receipt_time >= RECEIPT_PERIOD)
            or self._unreceipted >= self._receipt_every
            or self._received < EAGER_RECEIPTS
        ):
            self.receipt_due = now
        elif self.receipt_due > now + MAX_RECEIPT_DELAY:
            self.receipt_due = now + MAX_RECEIPT_DELAY
        if kind == REPAIR and self._recoverer:
            payload = wire.read_payload(data[start : start + body_size])
            return self._recover(self._recoverer, number, sequence, payload)
        frame = wire.read_frame(kind & ~RESENT, data, start, body_size, count, size)
        if self._recoverer and self._inbox.missing(sequence, count):
            self._recoverer.keep(sequence, kind & ~RESENT, self._bodies(data, size, first, count))
        return self._inbox.add(sequence, frame)

    def _recover(self, recoverer: repair.Recoverer, number: int, first: int, payload: bytes) -> list[Frame]:
        solved = recoverer.recover(number, first, payload, self._inbox.missing)
        frames = [wire.read_frame(kind, body, 0, len(body), 1, len(body)) for _, kind, body in solved]
        ready = []
        for (sequence, kind, body), frame in zip(solved, frames, strict=True):
            recoverer.keep(sequence, kind, np.frombuffer(body, np.uint8)[None])
            ready += self._inbox.add(sequence, frame)
        self._counters.fec_recovered += len(solved)
        return ready

    def _on_receipt(self, receipt: Receipt, confirmed: int, arrived: float, now: float) -> None:
        if receipt.numbers > self._next_number or confirmed > self.outbox.next_sequence:
            raise PeerError("a receipt confirms what was never sent")
        if receipt.wants_reply:
            self.receipt_due = now
        self.peer_stall = receipt.stall
        self._peer_sees_reordering = receipt.reordering
        self._context.hear_pulse(receipt.pulse, now)
        log = self._sent
        while log and log[0][1] < receipt.numbers:
            log.popleft()
        if not log or receipt.numbers <= log[0][0]:
            return
        first, _, sent, bytes_before, burst_start, size = log[0]
        if receipt.numbers > self._peer_numbers:
            self._peer_numbers, self._probes, self.heard = receipt.numbers, 0, now
            round_trip = self.timing.add(sent, receipt.arrived, receipt.sent, arrived)
            if self.outbox.flights:
                self.timing.add_response(min(now - sent, round_trip + RECEIPT_PERIOD))
            sent_bytes = bytes_before + (receipt.numbers - first) * size
            tally = Tally(
                receipt.arrived, sent, sent_bytes, receipt.numbers, receipt.volume, receipt.datagrams
            )
            jitter = 2 * self.timing.variation * receipt.reordering
            self.congestion.on_receipt(tally, round_trip, sent_bytes - size - burst_start, jitter, now)
        beyond = int.from_bytes(receipt.beyond, "little")
        lost, arrived_before = len(self.outbox.lost), self._arrived
        self._arrived = confirmed + beyond.bit_count()
        if confirmed > self.outbox.confirmed:
            self._fruitless, self._trickle_time = 0, -math.inf
        self.outbox.settle(confirmed, beyond, receipt.numbers, sent - self._reordering_time())
        if self._arrived == arrived_before and len(self.outbox.lost) > lost:
            self._fruitless += 1

    def _bodies(self, data: bytearray, size: int, first: int, count: int) -> Symbols:
        body_size = size - BODY_AT - CHECK_PREFIX - self._sealer.size
        return np.ndarray((count, body_size), np.uint8, data, first * size + BODY_AT, (size, 1))
