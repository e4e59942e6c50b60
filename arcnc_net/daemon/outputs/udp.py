"""The tunnel's exit."""

import asyncio
import contextlib
import ipaddress
import logging
import math
import socket
from collections import deque
from typing import Any

from arcnc_net.daemon.outputs.base import Output, Wake
from arcnc_net.daemon.support.background import in_background, reason
from arcnc_net.daemon.support.clock import Timer
from arcnc_net.daemon.support.interfaces import literal, refusal
from arcnc_net.daemon.support.records import COUNTED_FROM, STAMP_PERIOD, DatagramRecord
from arcnc_net.daemon.support.tunnel_end import TunnelEnd
from arcnc_net.protocol.streams import Content, Ending

log = logging.getLogger("arcnc")

LOOKUP_PERIOD = 10.0  # seconds, while datagrams flow: the receiver's name may have moved
# After a repair, all that waited behind the gap comes at once: more than a receiver's socket holds.
CATCH_UP = 3  # so it leaves this many times as fast as it entered
MAX_GAP = 0.00025  # but no slower than any receiver can take it
MAX_LEAD = 0.003  # how far sending may run ahead of that pace, so that an ordinary batch leaves at once


class UdpOutput(Output):
    """The socket is not connected, so a receiver may come and go without an error here."""

    def __init__(self, end: TunnelEnd, wake: Wake) -> None:
        super().__init__(wake)
        self._end = end
        try:
            family, self._destination = end.resolve()
            self._socket = _open_socket(end, family, self._destination)
        except (OSError, UnicodeError) as error:
            raise refusal(f"cannot send to {end}", error) from None
        self._lookup_time = math.inf if literal(end.address.host) else self._clock.time() + LOOKUP_PERIOD
        self._loop = asyncio.get_running_loop()
        self._waiting: deque[DatagramRecord] = deque()
        self._waiting_bytes = 0
        self._paced_until = 0.0
        self._last_stamp = 0.0
        self._timer: Timer | None = None
        self._problem: str | None = None  # of the latest send that failed
        self._told: set[str] = set()

    def close(self) -> None:
        if not self._closed:
            self._loop.remove_writer(self._socket)
            self._socket.close()
            if self._timer:
                self._timer.cancel()
        super().close()

    def _begin(self, session: int, content: Content, cut_short: bool) -> None:
        if content.datagrams:
            self.position = 0
        else:
            self._fail(
                f"the source sends a {content.kind}, but {self._end} takes only datagrams."
                " Give a folder or - as the output."
            )

    def _put(self, data: bytes | memoryview) -> None:
        raise AssertionError("_begin lets only datagrams in")

    def _put_datagrams(self, records: list[DatagramRecord]) -> None:
        if self._clock.time() >= self._lookup_time:
            self._lookup_time = math.inf
            in_background(self._end.resolve, self._move_to, self._move_to)
        held = bool(self._waiting)
        self._waiting.extend(records)
        self._waiting_bytes += sum(record.size for record in records)
        if not held:
            self._send_waiting()

    def _backlog(self) -> int:
        return self._waiting_bytes

    def _conclude(self, ending: Ending) -> None:
        if self._problem and not self._datagrams:
            self._fail(f"every datagram was lost at {self._end}: {self._problem}")
        else:
            self.complete = True

    def _move_to(self, found: tuple[socket.AddressFamily, Any] | Exception) -> None:
        """If the name no longer resolves, its last address is the best guess."""
        self._lookup_time = self._clock.time() + LOOKUP_PERIOD
        if self._closed or isinstance(found, Exception) or found[1] == self._destination:
            return
        try:
            moved = _open_socket(self._end, *found)
        except OSError:
            return
        was_full = self._loop.remove_writer(self._socket)
        self._socket.close()
        self._socket, self._destination = moved, found[1]
        log.info("%s is now at %s", self._end.address.host, found[1][0])
        if was_full:
            self._go_on()

    def _drop(self, record: DatagramRecord, problem: str) -> None:
        """A route may come back, and live traffic cannot wait for it."""
        self._datagrams -= 1
        self._counted -= record.size - COUNTED_FROM
        self._skipped += record.size
        self._problem = problem
        if problem not in self._told:
            self._told.add(problem)
            log.warning("cannot send to %s, so datagrams are lost: %s", self._end, problem)

    def _go_on(self) -> None:
        self._loop.remove_writer(self._socket)
        self._send_waiting()
        self._moved()

    def _send_waiting(self) -> None:
        while self._waiting:
            record, now = self._waiting[0], self._clock.time()
            if self._paced_until > now + MAX_LEAD:
                self._timer = self._clock.call_later(self._paced_until - MAX_LEAD / 2 - now, self._go_on)
                return
            try:
                self._socket.sendto(record.payload, self._destination)
                self.delivery.release_datagram(record, now)
            except BlockingIOError:
                self._loop.add_writer(self._socket, self._go_on)
                return
            except OSError as error:
                self._drop(record, reason(error))
            gap, self._last_stamp = (record.stamp - self._last_stamp) % STAMP_PERIOD, record.stamp
            self._paced_until = max(self._paced_until, now) + min(gap / CATCH_UP, MAX_GAP)
            self._waiting_bytes -= self._waiting.popleft().size


def _open_socket(end: TunnelEnd, family: socket.AddressFamily, destination: Any) -> socket.socket:
    to_group = ipaddress.ip_address(destination[0]).is_multicast
    with contextlib.ExitStack() as on_failure:
        udp = on_failure.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        udp.setblocking(False)
        if family == socket.AF_INET:
            level, hops = socket.IPPROTO_IP, socket.IP_MULTICAST_TTL if to_group else socket.IP_TTL
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            if end.local:
                udp.bind((str(end.local), 0))
                udp.setsockopt(level, socket.IP_MULTICAST_IF, end.local.packed)
        else:
            level = socket.IPPROTO_IPV6
            hops = socket.IPV6_MULTICAST_HOPS if to_group else socket.IPV6_UNICAST_HOPS
            udp.setsockopt(level, socket.IPV6_MULTICAST_IF, destination[3])
            if end.local:
                udp.bind((str(end.local).partition("%")[0], 0, 0, destination[3]))
        if end.ttl is not None:
            udp.setsockopt(level, hops, end.ttl)
        on_failure.pop_all()
    return udp
