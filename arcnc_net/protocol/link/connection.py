"""One life of a link, from a handshake to a silence.

The journey of a frame in the data stream:
1. `transmit` takes it from the user's supply when the pacer allows, numbers its datagrams, and seals them.
2. The peer's `receive` opens them, refuses replays, and returns the frame once all before it are there.
3. The peer's next receipt shows that it has arrived, or that it was lost. Then it is sent again.
"""

import math

from arcnc_net.protocol.link.counters import LinkCounters
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.liveness import IDLE_KEEP_ALIVE, Liveness
from arcnc_net.protocol.link.receiver import Receiver
from arcnc_net.protocol.link.sender import Sender
from arcnc_net.protocol.link.transmission import Transmission
from arcnc_net.protocol.link.tuning import MANY_LINKS
from arcnc_net.protocol.wire.datagrams import Frame, unwrap
from arcnc_net.protocol.wire.fields import microseconds_of, milliseconds_of, to_bitmap
from arcnc_net.protocol.wire.keys import digest
from arcnc_net.protocol.wire.layout import (
    BASE_SIZE,
    CONTROL,
    DOWN,
    GOODBYE,
    PROBE,
    RECEIPT,
    REPAIR,
    RESENT,
    Batch,
    PeerError,
)
from arcnc_net.protocol.wire.schema import pack, unpack
from arcnc_net.protocol.wire.signals import Hello, Receipt
from arcnc_net.topology.model import Link

LAST_WORD_COPIES = 4  # of GOODBYE or DOWN, which nobody is left to repeat
MAX_CONTROL = 1 << 26  # bytes of the control stream that may wait. No correct user comes near it
SLOWEST_DATAGRAM = 1.5  # seconds. A link that would need more for a full datagram keeps to small ones
HEARTBEATS_PER_TIMEOUT = 6  # at least, on a slow link too


class Connection:
    def __init__(
        self, host: Host, spec: Link, own: Hello, peer: Hello, counters: LinkCounters, now: float
    ) -> None:
        outbound, largest = spec.tail == host.settings.name, min(own.largest, peer.largest)
        nonces = own.nonce + peer.nonce if outbound else peer.nonce + own.nonce
        sealer = host.keys.for_connection(nonces, from_head=not outbound)
        crowding = host.crowding if own.clock == peer.clock != b"" else 1.0
        if 8 * largest / (spec.shaping.bandwidth or math.inf) > SLOWEST_DATAGRAM:
            largest = BASE_SIZE
        self.id = digest(nonces, 7)
        self.own = own
        self.peer = peer
        self.sender = Sender(sealer, spec, outbound, largest, peer, counters)
        self.receiver = Receiver(
            host, self.sender.path, spec.fec == "auto" and not outbound, own.buffer, counters
        )
        self.liveness = Liveness(host, self.sender, spec.shaping, crowding, now)
        self.liveness.peer_stall = peer.stall / 1000
        self.peer_heartbeat = 0
        self.peer_has_left = self.peer_has_given_up = False
        self.has_news = False  # a receipt has come since `transmit`, and may have changed what is due
        self.due = now  # when `transmit` next has something to do
        self._host = host
        self._peer_name = spec.head if outbound else spec.tail
        self._opener = host.keys.for_connection(nonces, from_head=outbound)
        self._longest_heartbeat = host.settings.timeout / HEARTBEATS_PER_TIMEOUT
        self._receipt_time = -math.inf
        self._newest_receipt = -1  # its number
        self._answered = now  # when a receipt last told of an arrival

    def receive(self, batch: Batch, now: float) -> list[Frame]:
        """The frames of the streams that are now in order, and the user's datagrams."""
        receiver, liveness, drops = self.receiver, self.liveness, self._host.journal.drops
        frames: list[Frame] = []
        unchecked = len(batch.data) // batch.size
        for kind, number, sequence, head, body, count in self._opener.open(
            batch.data, batch.size, receiver.numbers.next
        ):
            unchecked -= count
            for first, last in receiver.admit(number, count, batch, now):
                liveness.hear(now)
                try:
                    if kind == RECEIPT:
                        self._on_receipt(unpack(Receipt, body), number, sequence, batch.time, now)
                    elif kind in (GOODBYE, DOWN):
                        self.peer_has_given_up = self.has_news = True
                        self.peer_has_left = kind == GOODBYE
                    elif kind != PROBE:
                        frame = Frame(kind, head, body, count)
                        if last - first < count:
                            frame = frame.part(first, last)
                        frames += receiver.accept(number + first, sequence + first, frame, now)
                        if kind not in (CONTROL, CONTROL + RESENT, REPAIR):
                            self.has_news |= liveness.on_cargo(now)
                except PeerError:
                    drops["malformed"] += last - first
        if unchecked:
            drops["check"] += unchecked
        return frames

    def transmit(self, now: float) -> list[Transmission]:
        sender, liveness, host = self.sender, self.liveness, self._host
        self.has_news = False
        sender.transmit(now)
        # The search for the path's MTU pauses while the node rests.
        probe_due = math.inf if host.resting else sender.mtu.due
        if probing := now >= probe_due:
            sender.send_mtu_probe(now)
            probe_due = sender.mtu.due
        keep_alive, poll_due = liveness.keep_alive(now), liveness.next_poll()
        receipt_due = self._receipt_due(keep_alive)
        if (poll := probing or now >= poll_due) or now >= receipt_due:
            if poll:
                liveness.on_poll(now)
            self._send_receipt(poll, keep_alive, now)
            poll_due, receipt_due = liveness.next_poll() if poll else poll_due, self._receipt_due(keep_alive)
        self.due = min(sender.next_time(), poll_due, receipt_due, probe_due, liveness.dead_time(now))
        sealed, sender.sealed = sender.sealed, []
        return sealed

    def close(self, kind: int, now: float) -> list[Transmission]:
        """The last word, which is GOODBYE or DOWN."""
        for _ in range(LAST_WORD_COPIES):
            self.sender.send_alone(kind, 0, b"", now)
        sealed, self.sender.sealed = self.sender.sealed, []
        return sealed

    def silence(self, now: float) -> float:
        """For how long the link has not worked in both directions."""
        if self.peer_has_left:
            return 0.0
        return now - (self._answered if self.peer_has_given_up else self.liveness.heard)

    def is_dead(self, now: float) -> bool:
        sender = self.sender
        return (
            sender.breaker.tripped or len(sender.control) > MAX_CONTROL or now >= self.liveness.dead_time(now)
        )

    def _receipt_due(self, keep_alive: float) -> float:
        """Any datagram keeps the link alive. But only a receipt carries a new promise, and the heartbeat."""
        promised = self.liveness.promised
        if 2 * keep_alive < promised:
            return -math.inf
        heartbeat = promised if promised > IDLE_KEEP_ALIVE else IDLE_KEEP_ALIVE
        if heartbeat > self._longest_heartbeat and not self._host.resting:
            heartbeat = self._longest_heartbeat
        return min(
            self.receiver.receipt_due, self.sender.last_sent + promised, self._receipt_time + heartbeat
        )

    def _send_receipt(self, poll: bool, keep_alive: float, now: float) -> None:
        host, receiver = self._host, self.receiver
        covered, oldest_gap, gaps = receiver.take_gaps(now)
        receipt = Receipt(
            receiver.numbers.next,
            covered,
            oldest_gap,
            to_bitmap(gaps),
            receiver.numbers.next - receiver.latest_number,
            receiver.latest_arrival,
            microseconds_of(max(0.0, now - receiver.latest_arrival)) if receiver.datagrams else 0,
            receiver.datagrams,
            receiver.volume,
            receiver.largest,
            poll,
            milliseconds_of(keep_alive),
            milliseconds_of(host.stall(now)),
            host.heartbeat,
        )
        packed = pack(receipt)
        for _ in range(self.sender.copies):
            self.sender.send_alone(RECEIPT, receiver.inbox.confirmed, packed, now)
        self._receipt_time, self.liveness.promised = now, keep_alive

    def _on_receipt(self, receipt: Receipt, number: int, sequence: int, arrival: float, now: float) -> None:
        host, sender, mtu = self._host, self.sender, self.sender.mtu
        self.has_news = True
        if receipt.poll:
            self.receiver.receipt_due = now
        if number < self._newest_receipt:  # it was overtaken, and tells nothing new
            return
        self._newest_receipt = number
        if receipt.numbers > sender.recovery.numbers:
            self._answered = now
        sender.on_receipt(receipt, unwrap(sequence, sender.recovery.confirmed), arrival, now)
        self.liveness.on_receipt(receipt)
        self.peer_heartbeat = receipt.heartbeat
        if sender.recovery.lost:
            host.loss_time = now
        # A node with very many links uses few of them, and a probe on each would fill its uplink.
        if sender.path.timed and (sender.supply or host.links <= MANY_LINKS):
            mtu.start(now)
        if mtu.hear(receipt.largest, receipt.numbers, sender.path.random_loss, now):
            message = (
                f"the path to {self._peer_name} carries no packet above {mtu.size + host.ip_and_udp} bytes, "
                f"though mtu is {host.settings.topology.mtu}; sending smaller ones"
            )
            host.journal.complain(now, ("mtu", self._peer_name, mtu.size), message)
