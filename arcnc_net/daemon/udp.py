"""A UDP socket that sends and receives batches, with the kernel's offloads where it has them."""

import errno
import math
import socket
import struct
import sys
import time
from contextlib import suppress
from typing import Any

from arcnc_net import native
from arcnc_net.protocol import layout
from arcnc_net.protocol.layout import Batch

if native.ACTIVE:
    from arcnc_net.native import _speedups

LINUX = sys.platform == "linux"

# Linux's numbers, which the socket module lacks.
SO_SNDBUFFORCE = 32
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
SO_MEMINFO = 55
UDP_SEGMENT = 103
UDP_GRO = 104
MAX_SEGMENTS = 64  # in one send; newer kernels take more
MAX_PAYLOAD = 65507  # of one send

BUFFER_SIZE = 8 << 20  # a node that loses the processor for 60 ms at 1 Gbit/s still drops nothing
RECEIVE_LIMIT = 1024  # datagrams, after which a receive stops asking for more, so that timers get their turn
CLOCK_STEP = 0.001  # seconds; the wall clock drifts no such distance from the monotonic one, it is set

_INT = struct.Struct("i")
_SEGMENT_SIZE = struct.Struct("H")
_TIMESPEC = struct.Struct("ll")
_MEMINFO = struct.Struct("9I")  # the last is the count of drops
_CHANNEL = slice(layout.CHANNEL_AT, layout.CHANNEL_AT + 2)
_SHARED_PREFIX = layout.CONNECTION_AT + 4
# A device that cannot checksum says EIO; segments above the path's MTU get one of the other two.
_SEGMENTATION_REFUSED = (errno.EIO, errno.EINVAL, errno.EMSGSIZE)


class UdpSocket:
    """Wraps a bound socket, which stays the caller's to watch and to close.

    Neither sending nor receiving blocks or raises OSError: the latest failure is kept in `last_error`.
    """

    def __init__(self, sock: socket.socket, offload: bool) -> None:
        self.socket = sock
        self.last_error: OSError | None = None
        sock.setblocking(False)
        self.receive_buffer = self._enlarge(socket.SO_RCVBUF, SO_RCVBUFFORCE)
        self._enlarge(socket.SO_SNDBUF, SO_SNDBUFFORCE)
        self.offload = offload and LINUX and self._set(socket.IPPROTO_UDP, UDP_SEGMENT, 0)
        if LINUX:
            self._set(socket.IPPROTO_UDP, UDP_GRO, int(self.offload))
            self._set(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._native = native.ACTIVE and LINUX
        self._ipv6 = sock.family == socket.AF_INET6
        self._drops = 0
        self._empty_at = time.monotonic()
        self._clock_offset = time.time() - self._empty_at

    @property
    def overflow_drops(self) -> int:
        """Arrivals that found the receive buffer full. Datagrams that GRO had joined count as one."""
        if LINUX:
            with suppress(OSError, struct.error):  # closed, or an old kernel
                counters = self.socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, _MEMINFO.size)
                self._drops = _MEMINFO.unpack(counters)[-1]
        return self._drops

    def receive(self) -> list[Batch]:
        """What has arrived, grouped by sender, size and prefix, and in order within each channel.

        An empty datagram comes out as one zero byte, so that it can be counted like any malformed one.
        """
        # The kernel stamps arrivals by the wall clock. If that was set since the socket was last empty,
        # the stamps are useless: an infinite offset moves them all to the present.
        wall, now = time.time(), time.monotonic()
        offset = wall - now if abs(wall - now - self._clock_offset) < CLOCK_STEP else -math.inf
        try:
            if self._native:
                groups, empty = _speedups.receive(self.socket.fileno(), RECEIVE_LIMIT, offset, self._empty_at)
            else:
                groups, empty = self._receive_each(offset)
        except OSError as error:
            self.last_error = error
            return []
        if empty:
            self._empty_at, self._clock_offset = now, wall - now
        return [Batch(*group) for group in groups]

    def send(self, buffer: bytes | bytearray | memoryview, size: int, address: Any) -> int:
        """Send the datagrams of `size` bytes in `buffer`, in order. Returns how many the kernel took."""
        if self._ipv6 and ":" not in address[0]:
            address = (f"::ffff:{address[0]}", address[1])
        count = len(buffer) // size
        sent = 0
        try:
            if len(buffer) == size:
                self.socket.sendto(buffer, address)
                return 1
            datagrams = memoryview(buffer)[: count * size]
            while sent < count:
                sent += self._send_some(datagrams[sent * size :], size, address)
        except OSError as error:
            self.last_error = error.with_traceback(None)  # whose frames would pin the buffer
        return sent

    def _send_some(self, datagrams: memoryview, size: int, address: Any) -> int:
        count = min(len(datagrams) // size, MAX_SEGMENTS, MAX_PAYLOAD // size)
        if not self.offload or count < 2:
            return self._send_unsegmented(datagrams, size, address)
        segmentation = [(socket.IPPROTO_UDP, UDP_SEGMENT, _SEGMENT_SIZE.pack(size))]
        try:
            self.socket.sendmsg([datagrams[: count * size]], segmentation, 0, address)
            return count
        except OSError as error:
            if error.errno not in _SEGMENTATION_REFUSED:
                raise
        # A bad address gets the same errors, so segmentation takes the blame only if this succeeds.
        count = self._send_unsegmented(datagrams, size, address)
        self.offload = False
        return count

    def _send_unsegmented(self, datagrams: memoryview, size: int, address: Any) -> int:
        if self._native:
            try:
                return _speedups.send(self.socket.fileno(), datagrams, size, address)
            except ValueError:
                pass  # a host name, or an address with a scope: the socket module knows these
        self.socket.sendto(datagrams[:size], address)
        return 1

    def _receive_each(self, clock_offset: float) -> tuple[list[tuple[bytearray, int, Any, float]], bool]:
        groups: list[tuple[bytearray, int, Any]] = []
        stamps: list[float] = []
        latest: dict[tuple[Any, bytes], int] = {}  # by sender and channel
        count = 0
        while count < RECEIVE_LIMIT:
            try:
                message, size, sender, stamp = self._receive_message()
            except BlockingIOError:
                break
            except OSError as error:
                self.last_error = error
                break
            for start in range(0, len(message), size):
                datagram = message[start : start + size]
                channel = sender, datagram[_CHANNEL].ljust(2, b"\0")
                index = latest.get(channel)
                if index is not None and _belongs(datagram, *groups[index][:2]):
                    groups[index][0].extend(datagram)
                    stamps[index] = stamp
                else:
                    latest[channel] = len(groups)
                    groups.append((bytearray(datagram), len(datagram), sender))
                    stamps.append(stamp)
                count += 1
        now = time.monotonic()
        times = [min(max(stamp - clock_offset, self._empty_at), now) for stamp in stamps]
        return [
            (*group, arrival) for group, arrival in zip(groups, times, strict=True)
        ], count < RECEIVE_LIMIT

    def _receive_message(self) -> tuple[bytes, int, Any, float]:
        """One datagram, or several that GRO joined: the bytes, the size of each, the sender and the stamp."""
        if LINUX:
            space = socket.CMSG_SPACE(_INT.size) + socket.CMSG_SPACE(_TIMESPEC.size)
            message, notes, _, sender = self.socket.recvmsg(1 << 16, space)
        else:
            (message, sender), notes = self.socket.recvfrom(1 << 16), []
        message = message or b"\0"
        size, stamp = len(message), math.inf
        for level, kind, value in notes:
            if (level, kind) == (socket.IPPROTO_UDP, UDP_GRO):
                (size,) = _INT.unpack(value)
            elif (level, kind) == (socket.SOL_SOCKET, SO_TIMESTAMPNS):
                seconds, nanoseconds = _TIMESPEC.unpack(value)
                stamp = seconds + nanoseconds * 1e-9
        return message, size, sender, stamp

    def _enlarge(self, option: int, privileged_option: int) -> int:
        """Ask for a large buffer, and return the bytes granted."""
        if not (LINUX and self._set(socket.SOL_SOCKET, privileged_option, BUFFER_SIZE)):
            wanted = BUFFER_SIZE  # Linux silently caps a request; other systems refuse it
            while wanted and not self._set(socket.SOL_SOCKET, option, wanted):
                wanted //= 2
        # Linux reports twice the grant: the other half is for its own bookkeeping.
        return self.socket.getsockopt(socket.SOL_SOCKET, option) // (2 if LINUX else 1)

    def _set(self, level: int, option: int, value: int) -> bool:
        try:
            self.socket.setsockopt(level, option, value)
        except OSError:
            return False
        return True


def _belongs(datagram: bytes, group: bytearray, size: int) -> bool:
    return len(datagram) == size and group.startswith(datagram[:_SHARED_PREFIX])
