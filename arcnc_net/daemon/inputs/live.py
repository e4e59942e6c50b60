"""Inputs made of datagrams.

A datagram waits at the entrance, and gets its place in the stream only when the source reads it.
So until then it can be dropped whole, and the sinks never see a gap.
"""

import asyncio
import logging
from collections import deque

from arcnc_net.daemon.inputs.base import RetainingInput, Wake
from arcnc_net.daemon.support.clock import current_clock
from arcnc_net.daemon.support.records import COUNTED_FROM, MAX_DATAGRAM, frame
from arcnc_net.errors import TransferError
from arcnc_net.protocol.streams import MAX_WAIT

log = logging.getLogger("arcnc")

MAX_WAITING_BYTES = 4 << 20  # under steady overload: several key frames of a video
MAX_KEPT_BYTES = 64 << 20  # of a backlog that will pass, however long it waits
QUEUE_BYTES = 256 << 10  # a sender that can wait needs only enough to fill the next batches
RECORD_OVERHEAD = 128  # what Python spends on a waiting datagram, so that empty ones count too


class DatagramInput(RetainingInput):
    endless = True

    def __init__(self, name: str, wake: Wake) -> None:
        super().__init__("datagrams", name, wake)
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._clock = current_clock()
        self._next_number = 0
        self._carried = 0
        self._dropped = 0
        self._stopped = False

    def read(self, position: int, limit: int) -> bytes | memoryview:
        records = []
        missing = position + limit - self.present
        while missing > 0 and self._waiting:
            records.append(self._dequeue())
            missing -= len(records[-1])
            self._digest.update(memoryview(records[-1])[COUNTED_FROM:])
        if records:
            self._carried += len(records)
            self._append(b"".join(records))
        self._end_if_drained()
        return super().read(position, limit)

    def stop(self) -> None:
        if not self._stopped:
            self._stopped = True
            self._end_if_drained()
            self._wake()

    def close(self) -> None:
        self._stopped = True

    def stats(self) -> dict[str, int]:
        return {"datagrams": self._carried, "dropped_datagrams": self._dropped}

    @property
    def _memory(self) -> int:
        return self.waiting + RECORD_OVERHEAD * len(self._waiting)

    def _enqueue(self, datagram: bytes, entered: float) -> None:
        record = frame(self._next_number, entered, datagram)
        self._next_number += 1
        self.offered += len(record)
        self.usual_size = max(len(record), self.usual_size * 15 // 16)
        self._waiting.append((entered, record))
        self.waiting += len(record)

    def _dequeue(self) -> bytes:
        record = self._waiting.popleft()[1]
        self.waiting -= len(record)
        return record

    def _end_if_drained(self) -> None:
        if self._stopped and not self._waiting and self.ending is None:
            self._end(self._carried + self._dropped)


class SheddingInput(DatagramInput):
    """For a sender that cannot be slowed. Drops the oldest first, which keeps the wait short."""

    live = True
    _started: float | None = None
    _keeping = False

    @property
    def waited(self) -> float:
        return max(0.0, self._clock.time() - self._waiting[0][0]) if self._waiting else 0.0

    def start(self) -> None:
        if self._started is None:
            self._started, self._keeping = self._clock.time(), True

    def keep(self, keeping: bool) -> None:
        self._keeping = keeping

    def read(self, position: int, limit: int) -> bytes | memoryview:
        self._shed(self._clock.time())
        return super().read(position, limit)

    def _shed(self, now: float) -> None:
        stale = now - MAX_WAIT
        most = MAX_KEPT_BYTES if self._keeping else MAX_WAITING_BYTES
        # What came while the nodes were still finding each other is not overload: it ages from the start.
        ages = not self._keeping and self._started is not None and self._started < stale
        while self._waiting and (self._memory > most or (ages and self._waiting[0][0] < stale)):
            self._dequeue()
            self._count_dropped(1)

    def _count_dropped(self, count: int) -> None:
        if not self._dropped:
            log.warning("datagrams come in faster than the network takes them: dropping some, and counting")
        self._dropped += count


class QueueInput(DatagramInput):
    """Messages from Python code, which waits where a socket's sender would lose them."""

    def __init__(self, wake: Wake) -> None:
        super().__init__("messages.bin", wake)
        self._room = asyncio.Event()
        self._turn = asyncio.Lock()

    async def send(self, message: bytes | bytearray | memoryview) -> None:
        datagram = bytes(memoryview(message))
        if len(datagram) > MAX_DATAGRAM:
            raise ValueError(f"a message holds at most {MAX_DATAGRAM} bytes, not {len(datagram)}")
        async with self._turn:  # concurrent senders keep their order
            while self._memory >= QUEUE_BYTES and not self._stopped:
                self._room.clear()
                await self._room.wait()
            if self._stopped:
                raise TransferError("cannot send: the stream has ended")
            self._enqueue(datagram, self._clock.time())
            self._wake()

    def read(self, position: int, limit: int) -> bytes | memoryview:
        data = super().read(position, limit)
        if self._memory < QUEUE_BYTES:
            self._room.set()
        return data

    def stop(self) -> None:
        super().stop()
        self._room.set()

    def close(self) -> None:
        super().close()
        self._room.set()
