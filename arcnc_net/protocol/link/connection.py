"""One life of a link, from a handshake to a silence: a reliable, ordered, paced stream each way.

A piece's journey:
1. It waits in the sender's backlog.
2. `transmit` takes it out when the pacer allows, gives its datagram numbers, and seals it.
3. The peer's `receive` opens it, refuses replays, and returns it once all before it are there.
4. The peer's next receipt settles it, or shows that it was lost, which leads back to 2.
"""

import math

from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.link.counters import LinkCounters
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.inbox import span_for
from arcnc_net.protocol.link.liveness import Liveness
from arcnc_net.protocol.link.receiver import Receiver
from arcnc_net.protocol.link.sender import Burst, Sender
from arcnc_net.protocol.wire.datagrams import Buffer, Frame, part_of, unwrap
from arcnc_net.protocol.wire.keys import digest
from arcnc_net.protocol.wire.layout import BASE_SIZE, CONTROL, DATA, GOODBYE, PROBE, RECEIPT, Batch, PeerError
from arcnc_net.protocol.wire.messages import (
    ControlReader,
    Hello,
    Message,
    Notice,
    Receipt,
    milliseconds_of,
    to_bitmap,
)
from arcnc_net.protocol.wire.pieces import Piece, read_pieces
from arcnc_net.protocol.wire.schema import pack, unpack
from arcnc_net.topology.model import Link


class Connection:
    def __init__(
        self, host: Host, spec: Link, own: Hello, peer: Hello, counters: LinkCounters, now: float
    ) -> None:
        outbound = spec.tail == host.settings.name
        nonces = own.nonce + peer.nonce if outbound else peer.nonce + own.nonce
        sealer = host.keys.for_connection(nonces, from_head=not outbound)
        crowding = host.crowding if own.clock == peer.clock != b"" else 1.0
        self.id = digest(nonces, 7)
        self.own = own
        self.peer = peer
        self.sender = Sender(sealer, spec, outbound, min(own.largest, peer.largest), peer, counters)
        self.sender.host_jitter = tuning.CROWDED_JITTER * (crowding - 1)
        self.receiver = Receiver(host, spec.fec == "auto" and not outbound, own.buffer, counters, now)
        self.liveness = Liveness(host, self.sender, outbound, crowding, now)
        self.liveness.peer_stall = peer.stall / 1000
        self.timing = self.sender.timing
        self.leaving = self.peer_has_left = False
        self.has_news = False  # a receipt has come since `transmit`, and may have changed what is due
        self._host = host
        self._spec = spec
        self._outbound = outbound
        self._opener = host.keys.for_connection(nonces, from_head=outbound)
        self._control = ControlReader()
        self._epoch: tuple[int, int] | None = None  # the key of the peer's latest notice
        self._voided = False  # the peer has left that epoch, and has not repeated some of its symbols
        self._replies = 1  # copies of the next receipt
        self._probe_due = now

    def receive(self, batch: Batch, now: float) -> list[Piece | Message]:
        """What is now in order. A PeerError means that the stream itself is beyond use."""
        receiver, drops = self.receiver, self._host.journal.drops
        frames: list[Frame] = []
        unchecked = len(batch.data) // batch.size
        for kind, number, sequence, head, body, count in self._opener.open(
            batch.data, batch.size, receiver.numbers.next
        ):
            unchecked -= count
            for first, last in receiver.admit(number, count, batch, now):
                self.liveness.fresh = now
                try:
                    if kind == RECEIPT:
                        if number + 1 == receiver.numbers.next:
                            self._on_receipt(unpack(Receipt, body), sequence, batch.time, now)
                    elif kind == GOODBYE:
                        self.peer_has_left = True
                    elif kind != PROBE:
                        frame = part_of((kind, head, body, count), first, last)
                        frames += receiver.accept(number + first, sequence + first, frame, now)
                except PeerError:
                    drops["malformed"] += last - first
        if unchecked:
            drops["check"] += unchecked
        items: list[Piece | Message] = []
        for kind, head, symbols, _ in frames:
            if kind != DATA:
                items += self._read_control(symbols) if kind == CONTROL else ()
            elif not symbols:
                self._voided = True
            elif not self._voided:
                items += read_pieces(head, symbols)
        return items

    def transmit(self, now: float) -> list[Burst]:
        sender, self.has_news = self.sender, False
        sender.transmit(now)
        probing = now >= self._mtu_due
        if probing:
            sender.send_mtu_probe(now)
        self._probe_due = self.liveness.next_probe(now)
        if probing or now >= self._probe_due:
            self._send_receipt(self.liveness.probe(now), now)
            self._probe_due = self.liveness.next_probe(now)
        elif now >= self.receiver.receipt_due:
            self._send_receipt(0, now)
        if self.leaving:
            for _ in range(tuning.URGENT_COPIES):
                sender.send_alone(GOODBYE, 0, b"", now)
        bursts, sender.bursts = sender.bursts, []
        return bursts

    def next_time(self, now: float) -> float:
        """Valid after `transmit`."""
        sender = self.sender
        return min(
            self.receiver.receipt_due,
            self._probe_due,
            sender.next_time(now),
            self._mtu_due,
            self.liveness.dead_time(now),
        )

    def is_dead(self, now: float) -> bool:
        """Numbered frames cannot be cut smaller, so a fall of the path's MTU ends the connection too."""
        sender = self.sender
        if sender.mtu.size <= BASE_SIZE:
            stuck = sender.fruitless >= tuning.HOPELESS_RECEIPTS
        else:
            most = tuning.BLACK_HOLE_PATIENCE / max(now - sender.fruitless_since, 1e-3)
            stuck = sender.fruitless >= min(max(most, tuning.FEWEST_RECEIPTS), tuning.BLACK_HOLE_RECEIPTS)
        swamped = len(sender.control) > tuning.MAX_CONTROL or len(sender.backlog.entries) > tuning.MAX_PIECES
        return self.peer_has_left or stuck or swamped or now >= self.liveness.dead_time(now)

    @property
    def _mtu_due(self) -> float:
        """The search rests between sessions."""
        return math.inf if self._host.retired else self.sender.mtu.due

    def _read_control(self, piece: Buffer) -> list[Message]:
        messages = list(self._control.read(bytes(piece)))
        for message in messages:
            if isinstance(message, Notice):
                self.liveness.peer_retired = message.over
                if message.key != self._epoch:
                    self._epoch, self._voided = message.key, False
        return messages

    def _send_receipt(self, replies: int, now: float) -> None:
        host, receiver, sender = self._host, self.receiver, self.sender
        receipt = Receipt(
            to_bitmap(receiver.inbox.beyond),
            span_for(sender.mtu.size),
            receiver.numbers.next,
            receiver.datagrams,
            receiver.volume,
            receiver.largest,
            receiver.newest_arrival,
            max(0, round(1e6 * (now - receiver.newest_arrival))) if receiver.datagrams else 0,
            receiver.numbers.reordering,
            replies,
            milliseconds_of(host.stall(now)),
            milliseconds_of(self.liveness.promise()),
            host.pulse,
        )
        payload = pack(receipt)
        for _ in range(max(replies, self._replies)):
            sender.send_alone(RECEIPT, receiver.inbox.confirmed, payload, now)
        self._replies = 1
        gap = 2 * tuning.RETIRED_KEEP_ALIVE if host.retired else tuning.IDLE_RECEIPT_GAP
        slow = min(4 * self.timing.response, host.settings.timeout / tuning.PULSES_PER_TIMEOUT)
        receiver.receipted(max(gap * self.liveness.crowding, slow), now)

    def _on_receipt(self, receipt: Receipt, sequence: int, arrived: float, now: float) -> None:
        host, sender, liveness, mtu = self._host, self.sender, self.liveness, self.sender.mtu
        if mtu.hear(receipt.largest, receipt.numbers, now):
            peer = self._spec.head if self._outbound else self._spec.tail
            message = (
                f"the path to {peer} carries no packet above {mtu.size + host.ip_and_udp} bytes, "
                f"though mtu is {host.settings.topology.mtu}; sending smaller ones"
            )
            host.journal.complain(now, ("mtu", peer, mtu.size), message)
        sender.congestion.bulk = not host.live and receipt.volume > tuning.BULK_VOLUME
        if sender.on_receipt(receipt, unwrap(sequence, sender.outbox.confirmed), arrived, now):
            liveness.answered(now)
            if not mtu.searching and (self._outbound or self.receiver.datagrams > tuning.HEAD_PROBES_AFTER):
                bandwidth = self._spec.shaping.bandwidth
                if not bandwidth or 8 * mtu.largest / bandwidth <= tuning.SLOWEST_DATAGRAM:
                    mtu.start(now)
        self.has_news = True
        if sender.outbox.lost:
            host.loss_time = now
        if receipt.replies:
            self.receiver.receipt_due, self._replies = now, receipt.replies
        liveness.peer_stall, liveness.peer_silence = receipt.stall / 1000, receipt.silence / 1000
        host.hear_pulse(receipt.pulse, now)
