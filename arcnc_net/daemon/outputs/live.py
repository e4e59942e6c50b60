"""Outputs that keep datagram boundaries: the tunnel's exit, and a queue for Python code."""

import asyncio
import logging
from collections import deque
from typing import Self

from arcnc_net.daemon.background import reason
from arcnc_net.daemon.outputs.base import Output, Wake, stream_size
from arcnc_net.daemon.records import UDP_SCHEME, open_udp
from arcnc_net.errors import TransferError
from arcnc_net.protocol.streams import Content
from arcnc_net.topology.model import Address

log = logging.getLogger("arcnc")


class UdpOutput(Output):
    """The socket is not connected, so a receiver may come and go without an error here."""

    def __init__(self, address: Address, wake: Wake) -> None:
        super().__init__(wake)
        self._name = f"{UDP_SCHEME}{address}"
        self._socket, self._destination = open_udp(address)
        self._loop = asyncio.get_running_loop()
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = 0
        self._warned = False

    def close(self) -> None:
        if not self._closed:
            self._loop.remove_writer(self._socket)
            self._socket.close()
        super().close()

    def _begin(self, session: int, content: Content, cut_short: bool) -> None:
        if content.live:
            self.position = 0
        else:
            self._fail(
                f"the source sends a {content.kind}, but {self._name} takes only datagrams."
                " Give a folder or - as the output."
            )

    def _put(self, data: bytes | memoryview) -> None:
        raise AssertionError("_begin lets only datagrams in")

    def _put_datagrams(self, datagrams: list[bytes]) -> None:
        blocked = bool(self._waiting)
        self._waiting.extend(datagrams)
        self._waiting_bytes += sum(map(stream_size, datagrams))
        if not blocked and not self._send_waiting():
            self._loop.add_writer(self._socket, self._writable)

    def _backlog(self) -> int:
        return self._waiting_bytes

    def _writable(self) -> None:
        if self._send_waiting():
            self._loop.remove_writer(self._socket)
        self._moved()

    def _send_waiting(self) -> bool:
        while self._waiting:
            try:
                self._socket.sendto(self._waiting[0], self._destination)
            except BlockingIOError:
                return False
            except OSError as error:  # a route may come back, and live traffic cannot wait for it
                self._datagrams -= 1
                if not self._warned:
                    self._warned = True
                    log.warning("cannot send to %s, so datagrams are lost: %s", self._name, reason(error))
            self._waiting_bytes -= stream_size(self._waiting.popleft())
        return True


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

    def _put_datagrams(self, datagrams: list[bytes]) -> None:
        self._waiting.extend((datagram, stream_size(datagram)) for datagram in datagrams)
        self._waiting_bytes += sum(map(stream_size, datagrams))

    def _backlog(self) -> int:
        return self._waiting_bytes

    def _advance(self) -> None:
        super()._advance()
        self._changed.set()

    def _fail(self, why: str) -> None:
        super()._fail(why)
        self._changed.set()
