"""Hands datagrams to the socket, holds them while it is full, and counts those that it took."""

import asyncio
import errno
import time
from collections import deque
from typing import NamedTuple

from arcnc_net.daemon.addresses import Neighbours
from arcnc_net.daemon.background import reason
from arcnc_net.daemon.udp import BUFFER_SIZE, UdpSocket
from arcnc_net.daemon.wire_count import WireCount
from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link.end import Transmission

MAX_WAIT = 0.5  # seconds; by then the link has given a datagram up, and sends it again
LATE = 0.001  # seconds between sealing and sending
MAX_WAITING = BUFFER_SIZE  # bytes: the send buffer that the node asked for
STAYS_FULL = "in time: the socket stays full"


class _Waiting(NamedTuple):
    transmission: Transmission
    deadline: float


class Traffic:
    def __init__(self, udp: UdpSocket, neighbours: Neighbours, journal: Journal, count: WireCount) -> None:
        self._count = count
        self._udp = udp
        self._neighbours = neighbours
        self._journal = journal
        self._told: set[tuple[int, int | None]] = set()
        # A queue for each link, so that a slow one holds no other back. None is empty.
        self._waiting: dict[int, deque[_Waiting]] = {}
        self._waiting_bytes = 0
        self._loop = asyncio.get_running_loop()
        udp.warn = self._warn

    def send(self, transmissions: list[Transmission], now: float) -> int:
        """Return how many datagrams left."""
        total = 0
        for transmission in transmissions:
            index = transmission.link.index
            # Each send may wake a process that takes the processor from this one.
            if (later := time.monotonic()) - now > LATE and (connection := transmission.link.connection):
                connection.sender.restamp(transmission.burst, later)
                now = later
            if index in self._waiting:
                total += self._drain(index, now)
            sent, full = (0, True) if index in self._waiting else self._hand_over(transmission, now)
            total += sent
            if full:
                self._hold(_rest(transmission, sent), now)
        return total

    def forget(self, index: int) -> None:
        self._told = {told for told in self._told if told[0] != index}

    def close(self) -> None:
        """Call it before the socket is closed."""
        self._loop.remove_writer(self._udp.socket.fileno())

    def _hand_over(self, transmission: Transmission, now: float) -> tuple[int, bool]:
        """How many datagrams left, and whether the others need only wait for room."""
        link, data, size, address, _ = transmission
        address = address or self._neighbours.address(link.index, now)
        if address is None:
            return 0, False
        sent = self._udp.send(data, size, address)
        self._count.add(transmission, sent, now)
        if sent == len(data) // size or not (error := self._udp.last_error):
            return sent, False
        # The link will find them lost. If they were too large, that is the answer to its probe.
        if error.errno not in (errno.EAGAIN, errno.EMSGSIZE):
            self._drop(_rest(transmission, sent), f"at {address[0]}: {reason(error)}", error.errno)
        return sent, error.errno == errno.EAGAIN

    def _hold(self, transmission: Transmission, now: float) -> None:
        if self._waiting_bytes + len(transmission.data) > MAX_WAITING:
            self._drop(transmission, STAYS_FULL, errno.EAGAIN)
            return
        if not self._waiting:
            self._loop.add_writer(self._udp.socket.fileno(), self._on_room)
        self._waiting.setdefault(transmission.link.index, deque()).append(
            _Waiting(transmission, now + MAX_WAIT)
        )
        self._waiting_bytes += len(transmission.data)

    def _on_room(self) -> None:
        now = time.monotonic()
        for index in list(self._waiting):
            self._drain(index, now)
            if index in self._waiting:  # it has filled the socket, so next time the others go first
                self._waiting[index] = self._waiting.pop(index)
                break

    def _drain(self, index: int, now: float) -> int:
        queue, total = self._waiting[index], 0
        while queue:
            transmission, deadline = queue[0]
            if now > deadline:
                self._drop(transmission, STAYS_FULL, errno.EAGAIN)
            else:
                sent, full = self._hand_over(transmission, now)
                total += sent
                if full:
                    queue[0] = _Waiting(_rest(transmission, sent), deadline)
                    self._waiting_bytes -= sent * transmission.size
                    return total
            self._waiting_bytes -= len(queue.popleft().transmission.data)
        del self._waiting[index]
        if not self._waiting:
            self._loop.remove_writer(self._udp.socket.fileno())
        return total

    def _drop(self, transmission: Transmission, why: str, cause: int | None) -> None:
        link = transmission.link
        self._journal.drops["send_error"] += len(transmission.data) // transmission.size
        if (link.index, cause) not in self._told:
            self._told.add((link.index, cause))
            self._warn(f"cannot send to {link.peer} {why}; counting from now on")

    def _warn(self, message: str) -> None:
        self._journal.note(time.monotonic(), "warning", message=message)


def _rest(transmission: Transmission, sent: int) -> Transmission:
    return transmission._replace(data=transmission.data[sent * transmission.size :]) if sent else transmission
