"""Hands datagrams to the socket, and counts those that it took."""

import errno
import time

from arcnc_net.daemon.addresses import Neighbours
from arcnc_net.daemon.background import reason
from arcnc_net.daemon.udp import UdpSocket
from arcnc_net.protocol.context import Context
from arcnc_net.protocol.link import Transmission
from arcnc_net.protocol.wire import WIRE_KINDS, count_wire_bytes

MAX_SAMPLES = 200


class Traffic:
    def __init__(self, udp: UdpSocket, neighbours: Neighbours, context: Context) -> None:
        self.wire_bytes = dict.fromkeys(WIRE_KINDS, 0)
        self._udp = udp
        self._neighbours = neighbours
        self._context = context
        self._told: set[tuple[int, int | None]] = set()
        self._curve: list[tuple[float, int, int]] = []
        self._next_sample = 0
        self._growth = 1.1
        udp.warn = self._warn

    def send(self, transmissions: list[Transmission], now: float) -> int:
        """Return how many datagrams left."""
        udp, check_size, total = self._udp, self._context.keys.check_size, 0
        for link, data, size, address in transmissions:
            address = address or self._neighbours.address(link.index, now)
            if address is None:
                continue
            sent = udp.send(data, size, address)
            count_wire_bytes(self.wire_bytes, data, size, sent, check_size)
            total += sent
            link.counters.sent_datagrams += sent
            link.counters.sent_bytes += sent * size
            error = udp.last_error
            # The link will find them lost. If they were too large, that is the answer to its probe.
            if sent * size < len(data) and error and error.errno != errno.EMSGSIZE:
                self._context.drops["send_error"] += len(data) // size - sent
                if (link.index, error.errno) not in self._told:
                    self._told.add((link.index, error.errno))
                    self._warn(
                        f"cannot send to {link.peer} at {address[0]}: {reason(error)}; counting from now on"
                    )
        if self.wire_bytes["symbols"] > self._next_sample:
            self._sample(now)
        return total

    def curve(self, now: float) -> list[tuple[float, int, int]]:
        """(time, all bytes, kernel header bytes), at volumes that rise geometrically."""
        return [*self._curve, self._point(now)]

    def _warn(self, message: str) -> None:
        self._context.note(time.monotonic(), "warning", message=message)

    def _point(self, now: float) -> tuple[float, int, int]:
        return now, sum(self.wire_bytes.values()), self.wire_bytes["kernel_headers"]

    def _sample(self, now: float) -> None:
        self._curve.append(self._point(now))
        self._next_sample = int(self.wire_bytes["symbols"] * self._growth)
        if len(self._curve) >= MAX_SAMPLES:
            del self._curve[1::2]
            self._growth **= 2
