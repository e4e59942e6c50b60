"""One direction of a connection, at the end that sends: chooses, numbers, seals and paces its datagrams.

What leaves, when the pacer and the window allow it, in this order:
1. frames that were lost, the oldest first,
2. the control stream,
3. forward repair,
4. the user's cargo,
5. filler, while the link's speed is being measured.
"""

import math

from arcnc_net.protocol.link import repair
from arcnc_net.protocol.link.breaker import CircuitBreaker
from arcnc_net.protocol.link.congestion import CONTROLLERS
from arcnc_net.protocol.link.counters import LinkCounters
from arcnc_net.protocol.link.estimate import MAX_LOSS, Estimator, PathEstimate
from arcnc_net.protocol.link.gauge import Gauge
from arcnc_net.protocol.link.inbox import MAX_SPAN
from arcnc_net.protocol.link.pacer import BURST_TIME, Pacer
from arcnc_net.protocol.link.path_mtu import PathMtu
from arcnc_net.protocol.link.recovery import Flight, Recovery
from arcnc_net.protocol.link.supply import Supply
from arcnc_net.protocol.link.transmission import MAX_JOINED, Share, Transmission
from arcnc_net.protocol.link.tuning import RECEIPT_PERIOD
from arcnc_net.protocol.wire.batches import Guard
from arcnc_net.protocol.wire.datagrams import Frame, payload_room
from arcnc_net.protocol.wire.layout import (
    BASE_SIZE,
    CONTROL,
    DATA,
    FILLER,
    FRAME_OVERHEAD,
    PROBE,
    REPAIR,
    RESENT,
    PeerError,
)
from arcnc_net.protocol.wire.signals import Hello, Receipt
from arcnc_net.topology.model import Link


class Sender:
    def __init__(
        self, guard: Guard, spec: Link, outbound: bool, largest: int, peer: Hello, counters: LinkCounters
    ) -> None:
        shaping = spec.shaping
        self.path = path = PathEstimate(
            (largest if outbound else BASE_SIZE) + FRAME_OVERHEAD,
            declared_rate=(shaping.bandwidth or 0) / 8,
            reordering=2.5 * shaping.jitter,
            loss=shaping.loss,
            random_loss=shaping.loss,
        )
        self.estimator = Estimator(path)
        self.controller = CONTROLLERS[spec.congestion](path)
        self.recovery = Recovery(self.estimator, self.controller)
        self.breaker = CircuitBreaker(path)
        self.mtu = PathMtu(largest if outbound else BASE_SIZE)  # only the tail sends more than messages
        self.gauge = Gauge(path)
        self.control = bytearray()
        self.supply: Supply | None = None
        self.sealed: list[Transmission] = []  # the connection collects them
        self.next_number = 0
        self.largest_sent = 0
        self.has_work_left = False  # after the latest `transmit`
        self.blocked = False  # data waits for a receipt, because the window is full
        self.last_sent = self.last_eliciting = self.last_cargo = -math.inf  # times
        self.spacing = 0.0  # smoothed: the time from one burst to the next
        self._guard = guard
        self._outbound = outbound
        self._channel = peer.channel
        self._peer_buffer = max(8 * largest, peer.buffer)
        self._counters = counters
        self._pacer = Pacer(shaping)
        self._protector = repair.Protector(largest) if spec.fec == "auto" and outbound else None
        self._envelope = BASE_SIZE - payload_room(BASE_SIZE, guard.size)
        self._reserved = self._envelope + repair.OVERHEAD * bool(self._protector)
        self._next_sequence = 0
        self._abandoned = 0  # the data stream is of no use below this sequence
        self._sent_bytes = 0
        self._pauses = self._holds = 0
        self.recovery.repair_time = 0.25 * bool(self._protector)

    @property
    def settled(self) -> bool:
        """All that was put into the streams has arrived."""
        return not self.control and self.recovery.confirmed == self._next_sequence

    @property
    def likely_room(self) -> int:
        """The payload that a datagram will hold once the path has been probed."""
        return self.mtu.likely - self._reserved

    @property
    def datagram_room(self) -> int:
        return self.mtu.size - self._envelope

    @property
    def copies(self) -> int:
        """How many of a datagram must leave, so that about one arrives. It is 1 below a loss of half."""
        return int(1 / (1 - min(self.path.random_loss, MAX_LOSS)))

    def abandon(self) -> None:
        """Frames of the data stream that are lost from now on are replaced by empty ones."""
        self.supply, self._abandoned = None, self._next_sequence

    def next_time(self) -> float:
        """Valid after `transmit`."""
        if self.blocked:
            return math.inf
        if self.has_work_left:
            time = -math.inf
        elif self.gauge.is_filling:
            time = min(self._tail_repair_time(), self.gauge.pacer.next_time)
        elif self._protector:
            time = self._tail_repair_time()
        else:
            return math.inf
        return max(time, self._pacer.next_time, self.last_eliciting + self.breaker.pause)

    def transmit(self, now: float) -> None:
        gauge, pacer = self.gauge, self._pacer
        makes_work = gauge.is_filling or self._protector is not None  # of its own, which `has_work` omits
        if not (makes_work or self.has_work()):
            self.blocked = self.has_work_left = pacer.holding = False
            return
        if gauge.offered:
            self.estimator.skip_round(now)
        rate = gauge.offered or self.controller.pacing_rate()
        allowance = pacer.allowance(rate, now)
        if self.breaker.pause:
            allowance = min(allowance, float(now >= self.last_eliciting + self.breaker.pause))
        window, recovery = self._window(rate), self.recovery
        size, end, has_work = self.mtu.size + FRAME_OVERHEAD, self._sent_bytes + allowance, True
        while (allowed := min(end - self._sent_bytes, window - recovery.in_flight)) > 0:
            if not (has_work and self._send_next(math.ceil(allowed / size), now)):
                break
            has_work = makes_work or self.has_work()
        self.has_work_left = has_work and self.has_work()
        waiting = self.has_work_left or (gauge.is_filling and allowed <= 0)
        self.blocked = waiting and (recovery.in_flight >= window or allowed > 0)
        pacer.holding = waiting and not self.blocked
        self._pauses += allowed > 0 or not waiting
        self._holds += waiting

    def send_alone(self, kind: int, sequence: int, payload: bytes, now: float) -> None:
        """A datagram that waits for nothing, wants no receipt, and is never repeated."""
        self._pacer.allowance(self.gauge.offered or self.controller.pacing_rate(), now)
        self._launch(Frame(kind, b"", payload, 1), sequence, False, now)

    def send_mtu_probe(self, now: float) -> None:
        size = self.mtu.take_probe(self.next_number, self.controller.pacing_rate(), now)
        self.send_alone(PROBE, 0, bytes(size - self._envelope), now)

    def on_receipt(self, receipt: Receipt, confirmed: int, arrival: float, now: float) -> None:
        if receipt.numbers > self.next_number or confirmed > self._next_sequence:
            raise PeerError("a receipt confirms what was never sent")
        fates = self.recovery.on_receipt(receipt, confirmed, arrival, now)
        self.breaker.on_fates(fates, self.recovery.confirmed)
        if self.gauge.is_measuring:
            self.gauge.review(now)
        if (tally := self.gauge.tally) and not tally.is_complete:
            tally.add(fates.arrived, receipt.arrived)
        if supply := self.supply:
            for flights, arrived in (fates.arrived, True), (fates.lost, False):
                for flight in flights:
                    if flight.supply is supply:
                        supply.on_fate(flight.sequence, flight.count, arrived, now)

    def has_work(self) -> bool:
        return (self.supply is not None and self.supply.waiting) or bool(self.recovery.lost or self.control)

    def _window(self, rate: float) -> float:
        """Whatever is not on the wire may be waiting in the peer's socket, and must fit there."""
        window = math.inf if self.gauge.offered else self.controller.window()
        if window > self._peer_buffer:
            path = self.path
            return min(window, (rate * path.min_rtt if path.timed else 0.0) + self._peer_buffer)
        return window if window > 1 else 1

    def _send_next(self, most: int, now: float) -> bool:
        """Send at most `most` datagrams of one kind. Return whether there were any."""
        recovery, protector, room = self.recovery, self._protector, self.mtu.size - self._reserved
        if recovery.lost and (flight := recovery.take_lost(most)):
            self._repeat(flight, now)
            return True
        if (free := recovery.confirmed + MAX_SPAN - self._next_sequence) < most:
            most = free
            if most <= 0:
                return False
        if self.control:
            self._send_in_order(Frame(CONTROL, b"", bytes(self.control[:room]), 1), None, now)
            del self.control[:room]
            return True
        if protector:
            if protector.credit >= 1 or now >= self._tail_repair_time():
                self._send_repair(protector, now)
                return True
            most = min(most, repair.MAX_RUN)
        if self.supply and self.supply.waiting and (cargo := self.supply.take(most, room, now)):
            self.last_cargo, frame = now, cargo.frame
            share = Share(frame.count, cargo.symbols, cargo.headers)
            if frame.kind == DATA:
                self._send_in_order(frame, share, now)
            else:
                self._launch(frame, cargo.serial, True, now, share).supply = self.supply
            return True
        return self.gauge.is_filling and self._send_filler(most, room, now)

    def _send_in_order(self, frame: Frame, share: Share | None, now: float) -> None:
        sequence = self._next_sequence
        self._next_sequence += frame.count
        self._launch(frame, sequence, True, now, share).frame = frame
        if self._protector:
            self._protector.keep(sequence, frame, self.path.loss)

    def _repeat(self, lost: Flight, now: float) -> None:
        frame = lost.frame
        assert frame
        if frame.kind == DATA and lost.sequence < self._abandoned:
            frame = Frame(DATA, b"", b"", frame.count)  # it only closes the gap in the sequence
        again = Frame(frame.kind + RESENT, frame.head, frame.body, frame.count)
        # All behind a lost frame waits for it. So a link with room sends copies, and one more if it was
        # lost before.
        has_room = not (self.has_work() or self.breaker.pause)
        copies = self.copies + bool(lost.losses) if has_room else 1
        for _ in range(copies):
            flight = self._launch(again, lost.sequence, True, now)
        flight.frame, flight.losses = frame, lost.losses + 1
        self._counters.retransmissions += copies * frame.count

    def _send_repair(self, protector: repair.Protector, now: float) -> None:
        if made := protector.repair(self.next_number, max(self.recovery.confirmed, self._abandoned)):
            first, payload = made
            self._launch(Frame(REPAIR, b"", payload, 1), first, True, now)
            self._counters.fec_sent += 1

    def _tail_repair_time(self) -> float:
        """When traffic pauses, its last frames get their repair without waiting for more."""
        if self._protector is None or not self._protector.unprotected:
            return math.inf
        if self._protector.credit >= 1:
            return -math.inf
        return self.last_eliciting + max(self.path.smoothed_rtt / 8, BURST_TIME)

    def _send_filler(self, most: int, room: int, now: float) -> bool:
        pacer, size = self.gauge.pacer, self.mtu.size + FRAME_OVERHEAD
        count = min(most, math.ceil(pacer.allowance(self.gauge.ceiling, now) / size))
        if count > 0:
            self._launch(Frame(FILLER, b"", bytes(count * room), count), 0, True, now)
            pacer.spend(count * size)
            self.gauge.filler += count * size
        pacer.holding = count < most
        return count > 0

    def _launch(
        self, frame: Frame, sequence: int, eliciting: bool, now: float, share: Share | None = None
    ) -> Flight:
        number, count, sealed = self.next_number, frame.count, self.sealed
        data = self._guard.seal(frame.kind, self._channel, number, sequence, frame.head, frame.body, count)
        size = len(data) // count
        flight = Flight(
            number, count, size + FRAME_OVERHEAD, now, self._sent_bytes, self.recovery.in_flight,
            self._pauses, self._holds, eliciting, None, sequence,
        )  # fmt: skip
        self.recovery.on_sent(flight)
        volume = flight.size * count
        # On the way back, nearly all is receipts, which nothing holds up. If they counted, they could use up
        # the whole pace, and no message would ever leave (RFC 9002, section 7.7).
        if eliciting or self._outbound:
            self._pacer.spend(volume)
        self.next_number = number + count
        self._sent_bytes += volume
        self.last_sent = now
        if flight.size > self.largest_sent:
            self.largest_sent = flight.size
        if eliciting and (gap := now - self.last_eliciting) > 0:
            self.spacing += ((gap if gap < RECEIPT_PERIOD else RECEIPT_PERIOD) - self.spacing) / 4
            self.last_eliciting = now
        if (
            sealed
            and (last := sealed[-1]).size == size
            and last.kind == frame.kind
            and len(data) < MAX_JOINED
        ):
            last.data += data
        else:
            sealed.append(last := Transmission(frame.kind, data, size, []))
        if share:
            last.shares.append(share)
        return flight
