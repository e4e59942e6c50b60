"""Subscribes to running nodes, and serves the page of what they tell."""

import asyncio
import contextlib
import json
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from arcnc_net.daemon.support.background import reason
from arcnc_net.daemon.watching.status import EVENTS, PATIENCE, find_sockets, short_name, status_folder
from arcnc_net.errors import InputError
from arcnc_net.study.watch.board import Board
from arcnc_net.study.watch.server import PageServer
from arcnc_net.study.watch.witness import UNREADABLE, Witness
from arcnc_net.topology.model import Address, Topology

LOOK_PERIOD = 0.1  # seconds between two looks for new nodes
POINT_PERIOD = 0.25  # and between two points of the charts
LATENESS = 0.5  # seconds beyond its period, after which a node is silent
GIVE_UP = 5.0  # and after which it is called anew: its host may have lost the connection
LAST_WORD = 0.6  # seconds, in which an open page fetches the end of a run
MAX_LINE = 64 << 20

Place = Path | Address


class Whereabouts(NamedTuple):
    """Where nodes are: at these metrics addresses if there are any, and else at the sockets of a folder."""

    folder: Path | None
    hosts: tuple[Address, ...] = ()
    parent: int | None = None  # only the children of this process count


@contextlib.contextmanager
def live_page(
    topology: Topology, nodes: Whereabouts, address: Address, in_kernel: bool = False
) -> Iterator[None]:
    follower = _Follower(topology, nodes, in_kernel)
    with PageServer(address, follower.update) as server:
        threads = [
            threading.Thread(target=server.serve_forever, args=(LOOK_PERIOD,), daemon=True),
            threading.Thread(target=lambda: asyncio.run(follower.run()), daemon=True),
        ]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            if time.monotonic() < server.asked + 2 * LAST_WORD:
                time.sleep(LAST_WORD)
            follower.stopped = True
            server.shutdown()
            for thread in threads:
                thread.join()


class _Follower:
    def __init__(self, topology: Topology, nodes: Whereabouts, in_kernel: bool) -> None:
        self.stopped = False
        self._nodes = nodes
        self._filter = None if topology.discover else topology  # else each node has a file of its own
        self._board = Board(topology, in_kernel)
        self._lock = threading.Lock()
        self._following: dict[Place, asyncio.Task[None]] = {}
        self._strangers: set[Place] = set()
        self._silent_after: dict[Witness, float] = {}
        try:
            self._places()
        except OSError as error:
            raise InputError(f"cannot look in {status_folder(nodes.folder)}: {reason(error)}") from None

    def update(self, mark: str) -> dict[str, Any]:
        with self._lock:
            return self._board.update(mark)

    async def run(self) -> None:
        next_point = 0.0
        while not self.stopped:
            with contextlib.suppress(OSError):
                for place in self._places() - self._following.keys() - self._strangers:
                    self._following[place] = asyncio.create_task(self._follow(place))
            await asyncio.sleep(LOOK_PERIOD)
            now = time.monotonic()
            with self._lock:
                for witness, deadline in self._silent_after.items():
                    witness.is_silent = now > deadline
                if now >= next_point:
                    next_point = max(next_point + POINT_PERIOD, now)
                    self._board.tick()

    def _places(self) -> set[Place]:
        return {*self._nodes.hosts} or {*find_sockets(self._nodes.folder, self._filter, None, EVENTS)}

    async def _follow(self, place: Place) -> None:
        witness = Witness(is_live=True)
        try:
            async with asyncio.timeout(PATIENCE):
                reader, writer = await _connect(place)
            with contextlib.closing(writer):
                await self._listen(place, reader, witness)
        except (OSError, EOFError, asyncio.LimitOverrunError, *UNREADABLE):
            pass  # it has gone, or is not there yet, or is no node of this release
        finally:
            witness.is_running = False
            self._silent_after.pop(witness, None)
        await asyncio.sleep(POINT_PERIOD)
        del self._following[place]

    async def _listen(self, place: Place, reader: asyncio.StreamReader, witness: Witness) -> None:
        async with asyncio.timeout(GIVE_UP):
            if isinstance(place, Address):
                await reader.readuntil(b"\r\n\r\n")
            hello = json.loads(await reader.readuntil())
        if self._nodes.parent not in (None, hello["parent"]):
            self._strangers.add(place)
            return
        witness.applies_delay, patience = "delay" in hello["emulated"], float(hello["period"]) + LATENESS
        while True:
            async with asyncio.timeout(GIVE_UP if isinstance(place, Address) else None):
                line = await reader.readuntil()
            self._silent_after[witness], witness.is_silent = time.monotonic() + patience, False
            with self._lock, contextlib.suppress(*UNREADABLE):
                self._board.hear(witness, json.loads(line))


async def _connect(place: Place) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    if isinstance(place, Path):
        with short_name(place) as name:
            return await asyncio.open_unix_connection(name, limit=MAX_LINE)
    reader, writer = await asyncio.open_connection(*place, limit=MAX_LINE)
    writer.write(f"GET /events HTTP/1.0\r\nHost: {place}\r\n\r\n".encode())
    return reader, writer
