"""The tunnel's entrance."""

import asyncio
import contextlib
import ipaddress
import logging
import socket
import struct
import time

from arcnc_net.daemon.inputs.base import Wake
from arcnc_net.daemon.inputs.live import MAX_WAITING_BYTES, SheddingInput
from arcnc_net.daemon.inputs.multicast import join_group
from arcnc_net.daemon.support.interfaces import refusal
from arcnc_net.daemon.support.records import MAX_DATAGRAM
from arcnc_net.daemon.support.tunnel_end import TunnelEnd

log = logging.getLogger("arcnc")

SILENCE = 5.0  # seconds without a datagram, after which the log says so
BURST = 256  # datagrams taken before the links get their turn
LAST_BURST = 65536  # more than the socket holds, yet a flood cannot keep `stop` from returning
SO_RCVBUFFORCE = 33  # Linux's numbers, which Python does not name
SO_TIMESTAMPNS = 35
SO_MEMINFO = 55
TIMESPEC = struct.Struct("ll")
MEMINFO = struct.Struct("32xI")  # the ninth counter is of drops


class UdpInput(SheddingInput):
    def __init__(self, end: TunnelEnd, wake: Wake) -> None:
        super().__init__("datagrams.bin", wake)
        self._place = str(end)
        try:
            self._open(end)
        except (OSError, UnicodeError) as error:
            raise refusal(f"cannot listen on {end}", error) from None
        for option in (socket.SO_RCVBUF, SO_RCVBUFFORCE):  # root may exceed the system's limit
            with contextlib.suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, option, MAX_WAITING_BYTES // 2)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._last_arrival = time.monotonic()
        self._kernel_drops = 0
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._socket, self._on_readable)
        self._watch: asyncio.TimerHandle | None = self._loop.call_later(SILENCE, self._check_silence)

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

    def _open(self, end: TunnelEnd) -> None:
        family, address = end.resolve()
        self._senders: set[str] = set()  # the kernel filters only those of a group
        with contextlib.ExitStack() as on_failure:
            self._socket = on_failure.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            self._socket.setblocking(False)
            if ipaddress.ip_address(address[0]).is_multicast:
                self._place = join_group(self._socket, end, address)
                log.info("joined %s", self._place)
            else:
                self._socket.bind(address)
                self._senders = {str(source).partition("%")[0] for source in end.sources}
                log.info("takes datagrams at %s", self._place)
            on_failure.pop_all()

    def _check_silence(self) -> None:
        if (left := self._last_arrival + SILENCE - time.monotonic()) > 0:
            self._watch = self._loop.call_later(left, self._check_silence)
        else:
            self._watch = None
            log.warning("nothing has come to %s for %g s", self._place, SILENCE)

    def _on_readable(self) -> None:
        last_arrival = self._last_arrival
        self._receive(BURST)
        if self._watch is None and self._last_arrival > last_arrival:
            log.info("datagrams are coming to %s", self._place)
            self._watch = self._loop.call_later(SILENCE, self._check_silence)
        self.hurry()

    def _receive(self, most: int) -> None:
        """The kernel's stamps count the wait in the socket. They follow the wall clock, which can jump."""
        wall_ahead = time.time() - time.monotonic()
        with contextlib.suppress(BlockingIOError):
            for _ in range(most):
                datagram, notes, _, sender = self._socket.recvmsg(
                    MAX_DATAGRAM + 1, socket.CMSG_SPACE(TIMESPEC.size)
                )
                if self._senders and sender[0] not in self._senders:
                    continue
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
            if self._watch:
                self._watch.cancel()
