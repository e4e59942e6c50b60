"""Drives inputs and outputs as the protocol does, and builds and compares folders."""

import asyncio
import hashlib
import os
import random
import socket
import stat

from arcnc_net.protocol.streams import Ending
from arcnc_net.topology.model import Link, Node, Topology


class Waker:
    """Waits only by wake-ups, so that a missing one fails the test."""

    def __init__(self):
        self._event = asyncio.Event()

    def __call__(self):
        self._event.set()

    async def wait(self):
        await self._event.wait()
        self._event.clear()

    async def until(self, condition):
        while not condition():
            await self.wait()


async def read_all(feed, wake, position=0, limit=100_001, release=True):
    data = bytearray()
    while not feed.error and not (feed.ending and position == feed.ending.size):
        piece = feed.read(position, limit)
        data += piece
        position += len(piece)
        if release:
            feed.release(position)
        if not piece and not feed.error and not (feed.ending and position == feed.ending.size):
            await wake.wait()
    return bytes(data)


def ending_of(data, live=False):
    datagrams = split(data) if live else []
    return Ending(len(data), hashlib.sha256(counted(datagrams) if live else data).digest(), len(datagrams))


async def deliver(drain, wake, content, data, session=1):
    """Returns the position from which the output asked to go on."""
    drain.open(session, content)
    await wake.until(lambda: drain.position is not None or drain.error)
    start = drain.position
    for at in range(start or 0, len(data), 70_001):
        drain.write(memoryview(data)[at : at + 70_001], 0.0)
    drain.finish(ending_of(data, content.datagrams))
    await wake.until(lambda: drain.complete or drain.error)
    return start


def records(datagrams, times=None):
    """The stream of these datagrams, which entered at these microseconds."""
    return b"".join(
        number.to_bytes(4) + (times[number] if times else 0).to_bytes(4) + counted([datagram])
        for number, datagram in enumerate(datagrams)
    )


def counted(datagrams):
    """What `bytes` and `sha256` in a report are of."""
    return b"".join(len(datagram).to_bytes(2) + datagram for datagram in datagrams)


def split(stream):
    datagrams, at = [], 0
    while at < len(stream):
        end = at + 10 + int.from_bytes(stream[at + 8 : at + 10])
        datagrams.append(stream[at + 10 : end])
        at = end
    return datagrams


def noise(size, seed=1):
    return random.Random(seed).randbytes(size)


def make_tree(root):
    (root / "empty").mkdir(parents=True)
    (root / "deep" / ("long " * 40) / "名前").mkdir(parents=True)
    (root / "deep" / ("long " * 40) / "名前" / "big.bin").write_bytes(noise(700_001))
    for number in range(300):
        (root / "deep" / f"{number}.txt").write_bytes(noise(7 * number, number))
    (root / "run.sh").write_text("#!/bin/sh\n")
    (root / "run.sh").chmod(0o751)
    (root / os.fsdecode(b"latin-\xe9")).write_text("not UTF-8")
    (root / "locked").mkdir()
    (root / "locked" / "file").write_text("read only")
    (root / "locked").chmod(0o555)
    (root / "link").symlink_to("deep/1.txt")
    (root / "dangling").symlink_to("../nowhere")
    return root


def describe_tree(root):
    found = {}
    for parent, folders, files in os.walk(root):
        for path in (os.path.join(parent, name) for name in folders + files):
            status = os.lstat(path)
            if stat.S_ISLNK(status.st_mode):
                detail = os.readlink(path)
            elif stat.S_ISDIR(status.st_mode):
                detail = None
            else:
                with open(path, "rb") as file:
                    detail = hashlib.sha256(file.read()).hexdigest(), int(status.st_mtime)
            found[os.path.relpath(path, root)] = status.st_mode, detail
    return found


def triangle(field=16, **link):
    """The smallest network that codes, with a cycle and two sinks: three processes."""
    nodes = (Node("s", "source"), Node("r1", "sink"), Node("r2", "sink"))
    ends = [("s", "r1"), ("s", "r2"), ("r1", "r2"), ("r2", "r1")]
    return Topology("triangle", nodes, tuple(Link(*pair, **link) for pair in ends), field=field)


def pair(**link):
    return Topology("pair", (Node("s", "source"), Node("r1", "sink")), (Link("s", "r1", **link),))


def udp_socket():
    """Bound to a free loopback port, with room for a burst."""
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    udp.bind(("127.0.0.1", 0))
    udp.settimeout(60)
    return udp


def url(udp):
    return f"udp://127.0.0.1:{udp.getsockname()[1]}"
