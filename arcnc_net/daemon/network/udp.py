"""A UDP socket that sends and receives batches, with the kernel's offloads where it has them.

A batch's sender is the peer's socket address. If the socket listens on the wildcard, one more item follows:
the address that the peer called, as the bytes of a PKTINFO. What is sent back to that sender leaves from
there, for a stateful firewall lets in no other answer.
"""

import errno
import math
import socket
import struct
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from arcnc_net import native
from arcnc_net.protocol.wire.layout import Batch

if native.ACTIVE:
    from arcnc_net.native import _speedups

LINUX = sys.platform == "linux"

# Linux's numbers, which the socket module lacks.
SO_SNDBUFFORCE = 32
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
SO_MEMINFO = 55
IP_PKTINFO = 8
IP_MTU_DISCOVER = 10
IPV6_MTU_DISCOVER = 23
PMTUDISC_PROBE = 3  # never fragment, and ignore what ICMP says of the path: the links probe it themselves
UDP_SEGMENT = 103
UDP_GRO = 104
MAX_SEGMENTS = 64  # in one send; newer kernels take more
MAX_PAYLOAD = 65507  # of one send

BUFFER_SIZE = 8 << 20  # a node that loses the processor for 60 ms at 1 Gbit/s still drops nothing
# Linux lets datagrams and their bookkeeping fill twice the grant. Peers get all but a margin for receipts.
USABLE_GRANT = 1.75
DATAGRAM_COST = 2500  # bytes of the buffer, for a full one with its bookkeeping
CROWDED, CROWDS_TO_TELL = 0.75, 50  # a buffer that is found so full, so often, is holding the peers back
RECEIVE_LIMIT = 1024  # datagrams, after which a receive stops asking for more, so that timers get their turn
CLOCK_STEP = 0.001  # seconds; the wall clock drifts no such distance from the monotonic one, it is set

_INT = struct.Struct("i")
_SEGMENT_SIZE = struct.Struct("H")
_TIMESPEC = struct.Struct("ll")
_MEMINFO = struct.Struct("9I")  # the last is the count of drops
_NOTES_SPACE = 128  # for the segment size, the stamp and the address that was called
# A datagram starts with its array marker, version and kind, and then three bytes of channel.
_CHANNEL, SHARED_PREFIX = slice(3, 6), 6
# A path that cannot segment says EIO or EINVAL; segments above the device's MTU get EINVAL or EMSGSIZE.
_SEGMENTATION_REFUSED = (errno.EIO, errno.EINVAL, errno.EMSGSIZE)
_LOCAL_ADDRESS_GONE = (errno.ENETUNREACH, errno.EINVAL)


class UdpSocket:
    """Wraps a bound socket, which stays the caller's to watch and to close.

    Neither sending nor receiving blocks or raises OSError: the latest failure is kept in `last_error`.
    """

    def __init__(self, sock: socket.socket, offload: bool) -> None:
        self.socket = sock
        self.last_error: OSError | None = None
        self.warn: Callable[[str], None] = lambda message: None
        self._ipv6 = sock.family == socket.AF_INET6
        sock.setblocking(False)
        self._receive_grant = self._enlarge(socket.SO_RCVBUF, SO_RCVBUFFORCE)
        self._send_grant = self._enlarge(socket.SO_SNDBUF, SO_SNDBUFFORCE)
        self.receive_buffer = min(BUFFER_SIZE, int(self._receive_grant * (USABLE_GRANT if LINUX else 1)))
        self._crowd = (
            CROWDED * self.receive_buffer / DATAGRAM_COST if self.receive_buffer < BUFFER_SIZE else math.inf
        )
        self._crowds = 0
        self.offload = offload and LINUX and self._set(socket.IPPROTO_UDP, UDP_SEGMENT, 0)
        if LINUX:
            self._set(socket.IPPROTO_UDP, UDP_GRO, int(self.offload))
            self._set(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
            self._set(socket.IPPROTO_IP, IP_MTU_DISCOVER, PMTUDISC_PROBE)  # an IPv6 socket carries both
            if self._ipv6:
                self._set(socket.IPPROTO_IPV6, IPV6_MTU_DISCOVER, PMTUDISC_PROBE)
            if sock.getsockname()[0] == "::":
                self._set(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
            elif sock.getsockname()[0] == "0.0.0.0":
                self._set(socket.IPPROTO_IP, IP_PKTINFO, 1)
        self._native = native.ACTIVE and LINUX
        self._unsegmented: set[str] = set()  # hosts whose paths refused the offload
        self._was_full = False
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
                batches, count, empty = _speedups.receive(
                    self.socket.fileno(), RECEIVE_LIMIT, offset, self._empty_at, Batch
                )
            else:
                batches, count, empty = self._receive_each(offset)
        except OSError as error:
            self.last_error = error
            return []
        if empty:
            self._empty_at, self._clock_offset = now, wall - now
        if count >= self._crowd:
            self._note_crowd()
        return batches

    def send(self, buffer: bytes | bytearray | memoryview, size: int, address: Any) -> int:
        """Send the datagrams of `size` bytes in `buffer`, in order. Returns how many the kernel took."""
        peer, local = (address[:-1], address[-1]) if type(address[-1]) is bytes else (address, b"")
        if self._ipv6 and ":" not in peer[0]:
            peer = (f"::ffff:{peer[0]}", peer[1])
        count = len(buffer) // size
        sent = 0
        try:
            if len(buffer) == size and not local:
                self.socket.sendto(buffer, peer)
                return 1
            datagrams = memoryview(buffer)[: count * size]
            while sent < count:
                sent += self._send_some(datagrams[sent * size :], size, peer, local)
        except OSError as error:
            if local and error.errno in _LOCAL_ADDRESS_GONE:
                return sent + self.send(buffer[sent * size :], size, peer)
            if error.errno == errno.EAGAIN and self._send_grant < BUFFER_SIZE and not self._was_full:
                self._was_full = True
                self.warn(_advice("send", self._send_grant, "wmem_max"))
            self.last_error = error.with_traceback(None)  # whose frames would pin the buffer
        return sent

    def _send_some(self, datagrams: memoryview, size: int, peer: Any, local: bytes) -> int:
        segments = min(len(datagrams) // size, MAX_SEGMENTS, MAX_PAYLOAD // size)
        if not self.offload or segments < 2 or peer[0] in self._unsegmented:
            return self._send_messages(datagrams, size, 1, peer, local)
        try:
            return self._send_messages(datagrams, size, segments, peer, local)
        except OSError as error:
            if error.errno not in _SEGMENTATION_REFUSED:
                raise
        # A bad address or size gets the same errors, so segmentation takes the blame only if this succeeds.
        count = self._send_messages(datagrams, size, 1, peer, local)
        self._unsegmented.add(peer[0])
        self.warn(f"the path to {peer[0]} refuses segmentation offload, so sending there takes more CPU")
        return count

    def _send_messages(self, datagrams: memoryview, size: int, segments: int, peer: Any, local: bytes) -> int:
        """At least one message, of so many datagrams."""
        if self._native:
            try:
                return _speedups.send(self.socket.fileno(), datagrams, size, segments, peer, local)
            except ValueError:  # a host name, or a scoped address: the socket module knows these
                pass
        notes = [(socket.IPPROTO_UDP, UDP_SEGMENT, _SEGMENT_SIZE.pack(size))] if segments > 1 else []
        self.socket.sendmsg([datagrams[: segments * size]], notes + self._leave_from(local), 0, peer)
        return segments

    def _leave_from(self, local: bytes) -> list[tuple[int, int, bytes]]:
        if not local:
            return []
        if self._ipv6:
            return [(socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, local)]
        return [(socket.IPPROTO_IP, IP_PKTINFO, local)]

    def _receive_each(self, clock_offset: float) -> tuple[list[Batch], int, bool]:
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
                channel = sender, datagram[_CHANNEL].ljust(3, b"\0")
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
        batches = [Batch(*group, arrival) for group, arrival in zip(groups, times, strict=True)]
        return batches, count, count < RECEIVE_LIMIT

    def _receive_message(self) -> tuple[bytes, int, Any, float]:
        """One datagram, or several that GRO joined: the bytes, the size of each, the sender and the stamp."""
        if LINUX:
            message, notes, _, sender = self.socket.recvmsg(1 << 16, _NOTES_SPACE)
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
            # Both leave out the interface: the routing table chooses that.
            elif (level, kind) == (socket.IPPROTO_IP, IP_PKTINFO):
                sender = (*sender, bytes(4) + value[4:8] + bytes(4))
            elif (level, kind) == (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO):
                sender = (*sender, value[:16] + bytes(4))
        return message, size, sender, stamp

    def _note_crowd(self) -> None:
        self._crowds += 1
        if self._crowds >= CROWDS_TO_TELL or self.overflow_drops:
            self._crowd = math.inf
            self.warn(_advice("receive", self._receive_grant, "rmem_max"))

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


def _advice(direction: str, grant: int, limit: str) -> str:
    problem = f"the socket's {direction} buffer of {grant:,} bytes fills up, which can cost speed"
    return (
        f"{problem}. Raise it with `sysctl net.core.{limit}={BUFFER_SIZE}` on the host." if LINUX else problem
    )


def _belongs(datagram: bytes, group: bytearray, size: int) -> bool:
    return len(datagram) == size and group.startswith(datagram[:SHARED_PREFIX])
