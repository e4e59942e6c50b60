"""A queue for Python code, which keeps the boundaries of messages."""

import asyncio
from collections import deque
from typing import Self

from arcnc_net.daemon.outputs.base import Output, Wake
from arcnc_net.daemon.support.records import DatagramRecord
from arcnc_net.errors import TransferError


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
