"""The tunnel's entrance."""

import asyncio
import contextlib
import ipaddress
import socket
import struct
import time

from arcnc_net.daemon.inputs.base import Wake
from arcnc_net.daemon.inputs.live import MAX_WAITING_BYTES, SheddingInput
from arcnc_net.daemon.support.background import reason
from arcnc_net.daemon.support.records import MAX_DATAGRAM, UDP_SCHEME, open_udp
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address

BURST = 256  # datagrams taken before the links get their turn
LAST_BURST = 65536  # more than the socket holds, yet a flood cannot keep `stop` from returning
SO_RCVBUFFORCE = 33  # Linux's numbers, which Python does not name
SO_TIMESTAMPNS = 35
SO_MEMINFO = 55
TIMESPEC = struct.Struct("ll")
MEMINFO = struct.Struct("32xI")  # the ninth counter is of drops


class UdpInput(SheddingInput):
    def __init__(self, address: Address, wake: Wake) -> None:
        super().__init__("datagrams.bin", wake)
        self._socket, resolved = open_udp(address)
        try:
            self._socket.bind(resolved)
            _join_if_multicast(self._socket, resolved[0])
        except OSError as error:
            self._socket.close()
            raise InputError(f"cannot listen on {UDP_SCHEME}{address}: {reason(error)}") from None
        for option in (socket.SO_RCVBUF, SO_RCVBUFFORCE):  # root may exceed the system's limit
            with contextlib.suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, option, MAX_WAITING_BYTES // 2)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._last_arrival = time.monotonic()
        self._kernel_drops = 0
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._socket, self._on_readable)

    def stop(self) -> None:
        if not self._stopped:
            self._receive(LAST_BURST)
            self._close_socket()
        super().stop()

    def close(self) -> None:
        self._close_socket()
        super().close()

    def stats(self) -> dict[str, int]:
        self._count_kernel_drops()
        return super().stats()

    def _on_readable(self) -> None:
        self._receive(BURST)
        self.hurry()

    def _receive(self, most: int) -> None:
        """The kernel's stamps count the wait in the socket. They follow the wall clock, which can jump."""
        wall_ahead = time.time() - time.monotonic()
        with contextlib.suppress(BlockingIOError):
            for _ in range(most):
                datagram, notes, _, _ = self._socket.recvmsg(
                    MAX_DATAGRAM + 1, socket.CMSG_SPACE(TIMESPEC.size)
                )
                arrival = now = time.monotonic()
                if notes:
                    seconds, nanoseconds = TIMESPEC.unpack(notes[0][2])
                    arrival = min(max(seconds + 1e-9 * nanoseconds - wall_ahead, self._last_arrival), now)
                self._last_arrival = arrival
                if len(datagram) <= MAX_DATAGRAM:
                    self._enqueue(datagram, arrival)
                    self._shed(now)
                else:  # IPv6 allows 20 bytes more, which an IPv4 exit could not send on
                    self._dropped += 1

    def _count_kernel_drops(self) -> None:
        with contextlib.suppress(OSError, struct.error):
            (drops,) = MEMINFO.unpack(self._socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, MEMINFO.size))
            if drops != self._kernel_drops:
                self._count_dropped((drops - self._kernel_drops) % 2**32)
                self._kernel_drops = drops

    def _close_socket(self) -> None:
        if self._socket.fileno() >= 0:
            self._count_kernel_drops()
            self._loop.remove_reader(self._socket)
            self._socket.close()


def _join_if_multicast(udp: socket.socket, host: str) -> None:
    group = ipaddress.ip_address(host)
    if group.is_multicast:
        request = group.packed + bytes(4)  # zeros: on the interface that the routing table names
        if group.version == 4:
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        else:
            udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)
