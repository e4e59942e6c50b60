"""Hands datagrams to the socket, holds them while it is full, and counts those that it took."""

import asyncio
import errno
import time
from collections import deque
from typing import NamedTuple

from arcnc_net.daemon.measuring.wire_count import WireCount
from arcnc_net.daemon.network.addresses import Neighbours
from arcnc_net.daemon.network.udp import BUFFER_SIZE, UdpSocket
from arcnc_net.daemon.support.background import reason
from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.transmission import Transmission

MAX_WAIT = 0.5  # seconds; by then the link has given a datagram up, and sends it again
MAX_WAITING = BUFFER_SIZE  # bytes: the send buffer that the node asked for
STAYS_FULL = "in time: the socket stays full"


class _Waiting(NamedTuple):
    transmission: Transmission
    deadline: float


class SendQueue:
    def __init__(self, udp: UdpSocket, neighbours: Neighbours, journal: Journal, count: WireCount) -> None:
        self._count = count
        self._udp = udp
        self._neighbours = neighbours
        self._journal = journal
        self._told: set[tuple[int, int | None]] = set()
        # A queue for each link, so that a slow one holds no other back. None is empty.
        self._waiting: dict[LinkEnd, deque[_Waiting]] = {}
        self._waiting_bytes = 0
        self._loop = asyncio.get_running_loop()
        udp.warn = self._warn

    def send(self, link: LinkEnd, transmissions: list[Transmission], now: float) -> int:
        """Return how many datagrams left."""
        total = self._drain(link, now) if link in self._waiting else 0
        for transmission in transmissions:
            sent, rest = (
                (0, transmission) if link in self._waiting else self._hand_over(link, transmission, now)
            )
            total += sent
            if rest:
                self._hold(link, rest, now)
        return total

    def forget(self, index: int) -> None:
        self._told = {told for told in self._told if told[0] != index}

    def close(self) -> None:
        """Call it before the socket is closed."""
        self._loop.remove_writer(self._udp.socket.fileno())

    def _hand_over(
        self, link: LinkEnd, transmission: Transmission, now: float
    ) -> tuple[int, Transmission | None]:
        """How many datagrams left, and the others if they need only wait for room."""
        address = transmission.address or self._neighbours.address(link.index, now)
        if address is None:
            return 0, None
        sent = self._udp.send(transmission.data, transmission.size, address)
        if sent * transmission.size == len(transmission.data):
            return self._count.add(link, transmission, now), None
        gone, rest = transmission.split(sent)
        self._count.add(link, gone, now)
        error = self._udp.last_error
        # The link will find them lost. If they were too large, that is the answer to its probe.
        if error and error.errno not in (errno.EAGAIN, errno.EMSGSIZE):
            self._drop(link, rest, f"at {address[0]}: {reason(error)}", error.errno)
        return sent, rest if error and error.errno == errno.EAGAIN else None

    def _hold(self, link: LinkEnd, transmission: Transmission, now: float) -> None:
        if self._waiting_bytes + len(transmission.data) > MAX_WAITING:
            self._drop(link, transmission, STAYS_FULL, errno.EAGAIN)
            return
        if not self._waiting:
            self._loop.add_writer(self._udp.socket.fileno(), self._on_room)
        self._waiting.setdefault(link, deque()).append(_Waiting(transmission, now + MAX_WAIT))
        self._waiting_bytes += len(transmission.data)

    def _on_room(self) -> None:
        now = time.monotonic()
        for link in list(self._waiting):
            self._drain(link, now)
            if link in self._waiting:  # it has filled the socket, so next time the others go first
                self._waiting[link] = self._waiting.pop(link)
                break

    def _drain(self, link: LinkEnd, now: float) -> int:
        queue, total = self._waiting[link], 0
        while queue:
            transmission, deadline = queue[0]
            if now > deadline:
                self._drop(link, transmission, STAYS_FULL, errno.EAGAIN)
            else:
                sent, rest = self._hand_over(link, transmission, now)
                total += sent
                if rest:
                    queue[0] = _Waiting(rest, deadline)
                    self._waiting_bytes -= sent * transmission.size
                    return total
            self._waiting_bytes -= len(queue.popleft().transmission.data)
        del self._waiting[link]
        if not self._waiting:
            self._loop.remove_writer(self._udp.socket.fileno())
        return total

    def _drop(self, link: LinkEnd, transmission: Transmission, why: str, cause: int | None) -> None:
        self._journal.drops["send_error"] += transmission.count
        if (link.index, cause) not in self._told:
            self._told.add((link.index, cause))
            self._warn(f"cannot send to {link.peer} {why}; counting from now on")

    def _warn(self, message: str) -> None:
        self._journal.note(time.monotonic(), "warning", message=message)
