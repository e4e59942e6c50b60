"""Those who follow a node as it runs. Each gets the session so far, and then the news as it comes."""

import asyncio
import json
import os
import time

from arcnc_net.daemon.watching.chronicle import Chronicle

PERIOD, CROWDED_PERIOD = 0.25, 0.5  # seconds; the second where many nodes share the host
MAX_SUBSCRIBERS = 8
MAX_UNREAD = 32 << 20  # bytes, after which a subscriber is dropped


class Subscribers:
    """It costs nothing while there is none."""

    def __init__(self, chronicle: Chronicle, emulated: tuple[str, ...], is_crowded: bool) -> None:
        self._chronicle = chronicle
        self._period = CROWDED_PERIOD if is_crowded else PERIOD
        self._greeting = {
            "event": "hello",
            "parent": os.getppid(),
            "period": self._period,
            "emulated": emulated,
        }
        self._told: dict[asyncio.StreamWriter, int] = {}  # how many events each has had
        self._timer: asyncio.TimerHandle | None = None

    def add(self, writer: asyncio.StreamWriter) -> None:
        if len(self._told) >= MAX_SUBSCRIBERS:
            writer.close()
            return
        writer.write(json.dumps(self._greeting).encode() + b"\n")
        self._told[writer] = 0
        self._tell()

    def close(self) -> None:
        """They hear how the node has ended."""
        self._tell()
        if self._timer:
            self._timer.cancel()
        for writer in self._told:
            writer.close()

    def _tell(self) -> None:
        if self._timer:
            self._timer.cancel()
        for writer in list(self._told):
            if writer.is_closing() or writer.transport.get_write_buffer_size() > MAX_UNREAD:
                del self._told[writer]
                writer.transport.abort()
        if not self._told:
            return
        chronicle = self._chronicle
        reading = chronicle.reading(time.monotonic())
        for writer, told in self._told.items():
            writer.write((chronicle.events_since(told) + reading).encode())
            self._told[writer] = chronicle.count
        self._timer = asyncio.get_running_loop().call_later(self._period, self._tell)
