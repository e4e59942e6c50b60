"""One direction of a connection, at the end that sends: numbers, seals, paces and repeats its datagrams."""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise

from arcnc_net.protocol.link import repair, tuning
from arcnc_net.protocol.link.backlog import Backlog
from arcnc_net.protocol.link.congestion import Controller, Tally
from arcnc_net.protocol.link.congestion.steering import QueueSteering
from arcnc_net.protocol.link.counters import LinkCounters
from arcnc_net.protocol.link.gauge import Gauge
from arcnc_net.protocol.link.inbox import FIRST_SPAN, MAX_SPAN
from arcnc_net.protocol.link.outbox import Attempt, Outbox
from arcnc_net.protocol.link.path_mtu import PathMtu
from arcnc_net.protocol.link.timing import Timing
from arcnc_net.protocol.wire.batches import Guard
from arcnc_net.protocol.wire.datagrams import Buffer, Frame, payload_room
from arcnc_net.protocol.wire.layout import BASE_SIZE, CONTROL, FILLER, PROBE, REPAIR, RESENT, PeerError
from arcnc_net.protocol.wire.messages import Hello, Receipt, from_bitmap
from arcnc_net.protocol.wire.pieces import MARKED_HEAD
from arcnc_net.topology.model import Link

FRAME_OVERHEAD = 42  # Ethernet, IPv4 and UDP, which a link's bandwidth pays for too
TWO_RECEIPTS = 180  # bytes on the wire: the least that a round trip has carried


@dataclass(slots=True)
class Burst:
    """Datagrams of one kind and size, end to end."""

    kind: int
    data: bytearray
    size: int
    symbols: int = 0  # bytes, in all of them, if they are sent for the first time
    headers: int = 0
    first: int = -1  # the number of its first datagram, if they are numbered
    seams: list[tuple[int, int, int]] = field(default_factory=list)  # length, symbols, headers at each join

    def carried(self, length: int) -> tuple[int, int]:
        """The symbols and headers in its first `length` bytes. Between two seams all datagrams are alike."""
        if length == len(self.data):
            return self.symbols, self.headers
        marks = [(0, 0, 0), *self.seams, (len(self.data), self.symbols, self.headers)]
        before, after = next(pair for pair in pairwise(marks) if length < pair[1][0])
        part, whole = length - before[0], after[0] - before[0]
        symbols, headers = (before[at] + (after[at] - before[at]) * part // whole for at in (1, 2))
        return symbols, headers


class Sender:
    def __init__(
        self, guard: Guard, spec: Link, outbound: bool, largest: int, peer: Hello, counters: LinkCounters
    ) -> None:
        shaping = spec.shaping
        self.control = bytearray()
        self.backlog = Backlog()
        self.outbox = Outbox(FIRST_SPAN)
        self.timing = Timing()
        self.mtu = PathMtu(largest)
        self.gauge = Gauge()
        self._declared = shaping.bandwidth / 8 if shaping.bandwidth else 0.0  # bytes a second
        self.congestion: Controller = QueueSteering(
            largest, self._declared * largest / (largest + FRAME_OVERHEAD)
        )
        self.slack = 4 * shaping.jitter
        self.host_jitter = 0.0  # what a shared host may add to a round trip, which is no queue
        self.burstiness = max(1.0, (shaping.burst or 1) / 2)  # long runs of losses swallow more probes
        self.bursts: list[Burst] = []  # sealed, and not yet collected
        self.edges = 0  # in this epoch; a chunk brings datagrams for all of them at once
        self.next_number = 0
        self.sent_bytes = 0
        self.last_frame_time = self.last_data_time = -math.inf
        self.fruitless = 0  # receipts in a row that reported losses and no progress
        self.fruitless_since = math.inf
        self.load: tuple[int, float] | None = None  # a busy period's needless backlog, and the link's rate
        self._busy: tuple[float, int, float] | None = None  # since when, the first number, the least backlog
        self._guard = guard
        self._channel = peer.channel
        self._peer_buffer = peer.buffer
        self._counters = counters
        self._protector = repair.Protector(largest) if spec.fec == "auto" and outbound else None
        self._overhead = BASE_SIZE - payload_room(BASE_SIZE, guard.size)
        self.room = BASE_SIZE - self._overhead - repair.OVERHEAD * bool(self._protector)  # for a frame
        # By run: its first number and one past its last, when it left, the bytes sent before it and before
        # its burst, and the size of its datagrams.
        self._sent: deque[tuple[int, int, float, int, int, int]] = deque(maxlen=2 * MAX_SPAN)
        self._burst_start = 0
        self._peer_numbers = 0
        self._peer_sees_reordering = False
        self._arrived = 0  # frames
        self._trickle_time = -math.inf
        self._window = self.congestion.window(self.timing.response)

    @property
    def settled(self) -> bool:
        return not self.control and self.outbox.confirmed == self.outbox.next_sequence

    @property
    def wants_early_receipt(self) -> bool:
        """The window holds data back, or a lossy link has sent its last."""
        return self.outbox.in_flight >= self._window if self.backlog.entries else self.congestion.lossy

    @property
    def receipt_delay(self) -> float:
        return tuning.MAX_RECEIPT_DELAY if self.next_number > tuning.EAGER_RECEIPTS else 0.0

    @property
    def reordering_time(self) -> float:
        """How much later a datagram must have left for its arrival to prove that an earlier one is lost."""
        seconds = 4 * self.timing.variation + 0.001 if self._peer_sees_reordering else 0.0
        seconds = min(seconds, tuning.MAX_REORDERING + self.slack)
        return seconds + self.timing.round_trip / 4 if self._protector else seconds

    @property
    def largest_unanswered(self) -> int:
        """Among the next few datagrams that should arrive."""
        runs = [self._sent[index] for index in range(min(4, len(self._sent)))]
        return max((run[5] for run in runs if run[1] > self._peer_numbers), default=0)

    def datagram_time(self, size: int) -> float:
        """The longest that the link can need to send `size` bytes, from all that it has shown."""
        if rate := self.congestion.throughput or self._declared:
            untried = self._declared and size > self.mtu.size  # the link may be far slower than declared
            seconds = math.inf if untried else size / rate
            if self._declared:
                return min(seconds, max(size / self._declared, tuning.SLOWEST_DATAGRAM))
        else:
            seconds = math.inf
        return min(seconds, max(tuning.SLOWEST_DATAGRAM, self.timing.round_trip * size / TWO_RECEIPTS))

    def next_time(self, now: float) -> float:
        outbox, time = self.outbox, self._tail_repair_time() if self._protector else math.inf
        wants = outbox.lost or self.backlog.entries or now < self.gauge.until
        if wants and outbox.in_flight < self._window and (outbox.lost or outbox.room > 0):
            wanted = now if outbox.lost or self.backlog.entries else self.gauge.next_time(now)
            return min(time, max(wanted, self.congestion.next_burst, self._trickle_time))
        return time

    def transmit(self, now: float) -> None:
        self._burst_start = self.sent_bytes
        outbox = self.outbox
        while self.control and outbox.room > 0:
            piece = bytes(self.control[: self.room])
            del self.control[: self.room]
            self._launch_new((CONTROL, b"", piece, 1), 0, 0, now)
        if outbox.lost or self.backlog.entries or now < self.gauge.until:
            self._transmit_paced(now)
        if self._protector and now >= self._tail_repair_time():
            start = self.sent_bytes
            self.congestion.allowance(now)
            self._send_repair(self._protector, now)
            self.congestion.spend(self.sent_bytes - start, bool(self.backlog.entries))

    def end_epoch(self, now: float) -> None:
        """Its symbols that wait are never sent, and those that are lost not repeated."""
        self.backlog.clear()
        self.edges = 0
        self.outbox.stale = self.outbox.next_sequence
        self.fruitless, self._trickle_time = 0, -math.inf
        drained = self.last_data_time + 2 * self.timing.round_trip
        if now - drained > tuning.STALE_RATE:
            self.congestion.doubt()

    def send_alone(self, kind: int, sequence: int, payload: bytes, now: float) -> None:
        """A datagram that is never repeated."""
        self._seal(kind, sequence, b"", payload, 1, 0, 0, now)

    def restamp(self, burst: Burst, now: float) -> None:
        """The host let it leave only now. Timed from its sealing, the wait would look like a queue."""
        later = []
        while self._sent and self._sent[-1][0] >= burst.first >= 0:
            later.append(self._sent.pop())
        self._sent.extend((*run[:2], now, *run[3:]) for run in reversed(later))

    def send_mtu_probe(self, now: float) -> None:
        self.send_alone(PROBE, 0, bytes(self.mtu.take_probe(self.next_number) - self._overhead), now)

    def on_receipt(self, receipt: Receipt, confirmed: int, arrived: float, now: float) -> bool:
        """Return whether it reports a number that none did before."""
        outbox, log = self.outbox, self._sent
        if receipt.numbers > self.next_number or confirmed > outbox.next_sequence:
            raise PeerError("a receipt confirms what was never sent")
        self._peer_sees_reordering = receipt.reordering
        outbox.span = max(outbox.span, min(receipt.span, MAX_SPAN))
        self.room = self.mtu.size - self._overhead - repair.OVERHEAD * bool(self._protector)
        while log and log[0][1] < receipt.numbers:
            log.popleft()
        if not log or receipt.numbers <= log[0][0]:
            return False
        news = receipt.numbers > self._peer_numbers
        if news:
            self._peer_numbers = receipt.numbers
            self._measure(receipt, arrived, now)
        beyond, lost, arrived_before = from_bitmap(receipt.beyond), len(outbox.lost), self._arrived
        self._arrived = max(arrived_before, confirmed + beyond.bit_count())
        if advanced := confirmed > outbox.confirmed:
            self.fruitless, self._trickle_time = 0, -math.inf
        was_known = bool(outbox.lost) and outbox.lost[0][0] == confirmed
        in_flight, since = outbox.in_flight, outbox.flights[0][4] if outbox.flights else now
        outbox.settle(confirmed, beyond, receipt.numbers, log[0][2] - self.reordering_time)
        if self.backlog.entries and not (outbox.flights or outbox.lost):
            self.congestion.on_drained(in_flight, now - since)
        if len(outbox.lost) > lost:
            # Small datagrams may go on arriving behind a large one that never does.
            stuck = not advanced and not was_known and outbox.lost[0][0] == confirmed
            if not self.fruitless:
                self.fruitless_since = now
            self.fruitless += stuck or self._arrived == arrived_before
        return news

    def _measure(self, receipt: Receipt, arrived: float, now: float) -> None:
        timing, congestion = self.timing, self.congestion
        first, _, sent, bytes_before, burst_start, size = self._sent[0]
        round_trip = timing.add(sent, receipt.arrived, receipt.arrived + receipt.held / 1e6, arrived)
        if self.outbox.flights:
            timing.add_response(min(now - sent, round_trip + tuning.RECEIPT_PERIOD))
        sent_bytes = bytes_before + (receipt.numbers - first) * size
        tally = Tally(receipt.arrived, sent, sent_bytes, receipt.numbers, receipt.volume, receipt.datagrams)
        jitter = 2 * timing.variation * receipt.reordering + self.host_jitter
        congestion.on_receipt(tally, round_trip, sent_bytes - size - burst_start, jitter, now)
        self.gauge.on_receipt(tally, timing.min_round_trip, now)
        on_the_wire = congestion.rate * min(timing.min_round_trip, 10)
        buffer = max(8 * self.mtu.largest, self._peer_buffer)
        self._window = min(congestion.window(timing.response), on_the_wire + buffer)

    def _transmit_paced(self, now: float) -> None:
        outbox, entries, congestion, size = self.outbox, self.backlog.entries, self.congestion, self.mtu.size
        start, measuring = self.sent_bytes, now < self.gauge.until
        filler = self.gauge.room(now) if measuring else 0.0
        end = start + congestion.allowance(now)
        if outbox.lost and now >= congestion.next_burst - tuning.REPEAT_ADVANCE:
            end = max(end, start + outbox.lost[0][1][3] * size)
        if self.fruitless > tuning.FRUITLESS_RECEIPTS:
            if now < self._trickle_time:
                return
            doublings = min(self.fruitless - tuning.FRUITLESS_RECEIPTS, 16)
            self._trickle_time = now + min(tuning.FIRST_TRICKLE_GAP * 2**doublings, tuning.MAX_TRICKLE_GAP)
            end = min(end, start + 1)
        while (entries or outbox.lost or filler) and (
            allowed := min(end - self.sent_bytes, self._window - outbox.in_flight)
        ) > 0:
            most = math.ceil(allowed / size)
            if outbox.lost:
                sequence, frame, attempt = outbox.take_lost(most)
                self._counters.retransmissions += frame[3]
                self._launch(sequence, frame, attempt, 0, 0, now)
            elif entries and (room := outbox.room) > 0:
                most, length = min(most, room), self.room
                if self._protector:
                    most, length = min(most, tuning.REPAIR_RUN), self._protected_room()
                enough = max(tuning.MIN_PACKED, tuning.PACKED_TIME * congestion.rate)
                if self.backlog.size >= tuning.LONG_BACKLOG * size:
                    enough = length
                self._launch_new(*self.backlog.take(most, length, enough), now)
                self.last_data_time = now
            elif filler > self.sent_bytes - start and outbox.room > 0:
                most = min(most, outbox.room, math.ceil((filler + start - self.sent_bytes) / size))
                self._launch_new((FILLER, b"", bytes(most * self.room), most), 0, 0, now)
            else:
                break
        sent = self.sent_bytes - start
        congestion.on_sent(sent, bool(entries or outbox.lost) or filler > sent, self.sent_bytes >= end)
        if measuring:
            self.gauge.on_sent(sent)
        # While it measures, what waits in the path is filler.
        if not measuring and (entries or congestion.queue > tuning.LOAD_NOISE):
            self._note_load(now)
        else:
            self._busy = None

    def _note_load(self, now: float) -> None:
        """Call it when all that may leave has left. What still waits then, here or in the path, is idle."""
        congestion = self.congestion
        rate = congestion.throughput * (1 - congestion.loss)
        waiting = self.backlog.size + max(0.0, congestion.queue - tuning.LOAD_NOISE) * rate
        if not waiting:
            self._busy = None
            return
        since, number, least = self._busy or (now, self.next_number, waiting)
        self._busy = since, number, min(least, waiting)
        if (
            now - since >= tuning.LOAD_PERIOD
            and self.next_number - number >= tuning.LOAD_DATAGRAMS * self.edges
        ):
            useful = tuning.LOAD_TARGET * rate
            if congestion.lossy:
                useful += tuning.LOAD_ROUND_TRIPS * (self.timing.patience + tuning.PROBE_DELAY) * rate
            if not congestion.probing:
                self.gauge.busy_time = now
                if not congestion.lossy or least > useful:
                    self.load = max(0, int(min(least, waiting) - useful)), rate
            self._busy = now, self.next_number, waiting

    def _launch_new(self, frame: Frame, symbols: int, headers: int, now: float) -> None:
        sequence = self.outbox.next_sequence
        self.outbox.next_sequence += frame[3]
        self._launch(sequence, frame, "first", symbols, headers, now)
        if protector := self._protector:
            protector.keep(sequence, frame, self.congestion.loss)
            while protector.credit >= 1 and frame[0] != CONTROL:  # control is not paced, but repairs are
                self._send_repair(protector, now)

    def _launch(
        self, sequence: int, frame: Frame, attempt: Attempt, symbols: int, headers: int, now: float
    ) -> None:
        kind, head, body, count = frame
        number, outbox = self.next_number, self.outbox
        kind += 0 if attempt == "first" else RESENT
        size = self._seal(kind, sequence, head, body, count, symbols, headers, now)
        outbox.flights.append((number, sequence, frame, size, now, attempt))
        outbox.in_flight += size * count
        self.last_frame_time = now

    def _seal(
        self,
        kind: int,
        sequence: int,
        head: bytes,
        body: Buffer,
        count: int,
        symbols: int,
        headers: int,
        now: float,
    ) -> int:
        """Return the size of each datagram."""
        first, bursts = self.next_number, self.bursts
        data = self._guard.seal(kind, self._channel, first, sequence, head, body, count)
        size = len(data) // count
        self.next_number = first + count
        self._sent.append((first, first + count, now, self.sent_bytes, self._burst_start, size))
        self.sent_bytes += len(data)
        if (
            bursts
            and (burst := bursts[-1]).size == size
            and burst.kind == kind
            and len(data) < tuning.MAX_JOINED
        ):
            burst.seams.append((len(burst.data), burst.symbols, burst.headers))
            burst.data += data
            burst.symbols += symbols
            burst.headers += headers
        else:
            bursts.append(Burst(kind, data, size, symbols, headers, first))
        return size

    def _protected_room(self) -> int:
        """A repair is as long as its longest frame, so a short backlog is packed no tighter."""
        usual = self.backlog.usual + 2 * MARKED_HEAD
        return (
            int(min(usual, self.room)) if self.backlog.size < tuning.REPAIR_WINDOW * usual / 2 else self.room
        )

    def _send_repair(self, protector: repair.Protector, now: float) -> None:
        if made := protector.repair(self.next_number, max(self.outbox.confirmed, self.outbox.stale)):
            self.send_alone(REPAIR, *made, now)
            self._counters.fec_sent += 1

    def _tail_repair_time(self) -> float:
        """When traffic pauses, its last frames get their repair without waiting for more."""
        if self._protector is None or not self._protector.unprotected:
            return math.inf
        pause = self.last_frame_time + max(self.timing.round_trip / 8, 0.002)
        return max(pause, self.congestion.next_burst, self._trickle_time)
