"""Outputs that keep datagram boundaries: the tunnel's exit, and a queue for Python code."""

import asyncio
import logging
from collections import deque
from typing import Self

from arcnc_net.daemon.outputs.base import Output, Wake
from arcnc_net.daemon.support.background import reason
from arcnc_net.daemon.support.clock import Timer
from arcnc_net.daemon.support.records import STAMP_PERIOD, UDP_SCHEME, DatagramRecord, open_udp
from arcnc_net.errors import TransferError
from arcnc_net.protocol.streams import Content
from arcnc_net.topology.model import Address

log = logging.getLogger("arcnc")

# After a repair, all that waited behind the gap comes at once: more than a receiver's socket holds.
CATCH_UP = 3  # so it leaves this many times as fast as it entered
MAX_GAP = 0.00025  # but no slower than any receiver can take it
MAX_LEAD = 0.003  # how far sending may run ahead of that pace, so that an ordinary batch leaves at once


class UdpOutput(Output):
    """The socket is not connected, so a receiver may come and go without an error here."""

    def __init__(self, address: Address, wake: Wake) -> None:
        super().__init__(wake)
        self._name = f"{UDP_SCHEME}{address}"
        self._socket, self._destination = open_udp(address)
        self._loop = asyncio.get_running_loop()
        self._waiting: deque[DatagramRecord] = deque()
        self._waiting_bytes = 0
        self._paced_until = 0.0
        self._last_stamp = 0.0
        self._timer: Timer | None = None
        self._warned = False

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
                f"the source sends a {content.kind}, but {self._name} takes only datagrams."
                " Give a folder or - as the output."
            )

    def _put(self, data: bytes | memoryview) -> None:
        raise AssertionError("_begin lets only datagrams in")

    def _put_datagrams(self, records: list[DatagramRecord]) -> None:
        held = bool(self._waiting)
        self._waiting.extend(records)
        self._waiting_bytes += sum(record.size for record in records)
        if not held:
            self._send_waiting()

    def _backlog(self) -> int:
        return self._waiting_bytes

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
            except OSError as error:  # a route may come back, and live traffic cannot wait for it
                self._datagrams -= 1
                if not self._warned:
                    self._warned = True
                    log.warning("cannot send to %s, so datagrams are lost: %s", self._name, reason(error))
            gap, self._last_stamp = (record.stamp - self._last_stamp) % STAMP_PERIOD, record.stamp
            self._paced_until = max(self._paced_until, now) + min(gap / CATCH_UP, MAX_GAP)
            self._waiting_bytes -= self._waiting.popleft().size


class QueueOutput(Output):
    """Yields each message; of a file or a stream, pieces. What is not taken holds the source back."""

    def __init__(self, wake: Wake) -> None:
        super().__init__(wake)
        self._waiting: deque[tuple[bytes, int]] = deque()  # each with its size in the stream
        self._waiting_bytes = 0
        self._changed = asyncio.Event()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        while not self._waiting:
            if self.error:
                raise TransferError(self.error)
            if self.complete or self._closed:
                raise StopAsyncIteration
            self._changed.clear()
            await self._changed.wait()
        message, size = self._waiting.popleft()
        self._waiting_bytes -= size
        self._moved()
        return message

    def close(self) -> None:
        super().close()
        self._changed.set()

    def _put(self, data: bytes | memoryview) -> None:
        self._waiting.append((bytes(data), len(data)))
        self._waiting_bytes += len(data)

    def _put_datagrams(self, records: list[DatagramRecord]) -> None:
        self._waiting.extend((record.payload, record.size) for record in records)
        self._waiting_bytes += sum(record.size for record in records)
        self._note_released(records)

    def _backlog(self) -> int:
        return self._waiting_bytes

    def _advance(self) -> None:
        super()._advance()
        self._changed.set()

    def _fail(self, why: str) -> None:
        super()._fail(why)
        self._changed.set()
