"""Nodes inside the user's own asyncio program. `arcnc_net.api` is the public name of this module."""

import asyncio
import contextlib
import dataclasses
from collections.abc import AsyncIterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypedDict, Unpack

from arcnc_net.coding.kernel import MAX_SEED
from arcnc_net.daemon.inputs import QueueInput
from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.daemon.node import Daemon
from arcnc_net.daemon.outputs import QueueOutput
from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.errors import InputError, TransferError
from arcnc_net.topology.model import Address, Role, Topology
from arcnc_net.topology.naming import load_topology
from arcnc_net.topology.units import as_seconds, parse_address

Place = str | tuple[str, int]  # "host:port", or (host, port)


class Options(TypedDict, total=False):
    """As the options of `arcnc node`. A time is in seconds, or spelt with its unit."""

    listen: Place  # with port 0 in a tuple, a free port: see `address`
    peers: Mapping[str, Place]
    seed: int
    timeout: float | str
    wait: float | str
    expect: Sequence[str]
    offload: bool
    status_dir: Path
    metrics: Place
    trace: Path


class Relay:
    """A running node. A source and a sink can do all this too."""

    def __init__(self, node: Daemon) -> None:
        self.name = node.name
        self.address = Address(*node.udp.socket.getsockname()[:2])
        self._node = node
        self._last_stats: NodeReport | None = None

    def stats(self) -> NodeReport:
        """The node's report as it stands, or as it stood when the node was closed."""
        return self._last_stats or self._node.snapshot()

    async def wait(self) -> None:
        """Until the transfer is over. Raises TransferError if it has failed for this node."""
        await self._node.wait()
        if error := self._node.outcome()[1]:
            raise TransferError(f"{self.name}: {error}")


class Source(Relay):
    def __init__(self, node: Daemon) -> None:
        super().__init__(node)
        assert isinstance(node.input, QueueInput)
        self._queue = node.input

    async def send(self, message: bytes | bytearray | memoryview) -> None:
        """Sends up to MAX_MESSAGE bytes to every sink. Waits while the network or a sink is behind."""
        try:
            await self._queue.send(message)
        except TransferError:
            if self._node.stopped:
                await self.wait()  # raises the cause, if there is one
            raise

    async def finish(self) -> None:
        """Ends the stream, and waits until every sink has all of it."""
        self._queue.stop()
        await self.wait()


class Sink(Relay):
    """`async for` yields the messages in order. If the source sends a file, it yields pieces of that."""

    def __init__(self, node: Daemon) -> None:
        super().__init__(node)
        assert isinstance(node.output, QueueOutput)
        self._queue = node.output

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        message = await anext(self._queue, None)
        if message is not None:
            return message
        await self.wait()  # other sinks may need this node as a relay until the end
        raise StopAsyncIteration


@contextlib.asynccontextmanager
async def open_source(topology: Topology | Path | str, **options: Unpack[Options]) -> AsyncIterator[Source]:
    """Leaving the block calls `finish`, unless it is left by an exception."""
    network = _loaded(topology)
    node = Daemon(network, network.source, _settings(options), make_input=QueueInput)
    async with node, _watched(source := Source(node)):
        yield source
        await source.finish()


@contextlib.asynccontextmanager
async def open_sink(
    topology: Topology | Path | str, name: str, **options: Unpack[Options]
) -> AsyncIterator[Sink]:
    """Leaving the block stops the node."""
    node = Daemon(_with_role(topology, name, "sink"), name, _settings(options), make_output=QueueOutput)
    async with node, _watched(sink := Sink(node)):
        yield sink


@contextlib.asynccontextmanager
async def open_relay(
    topology: Topology | Path | str, name: str, **options: Unpack[Options]
) -> AsyncIterator[Relay]:
    """Leaving the block stops the node: `await relay.wait()` stays until the end."""
    node = Daemon(_with_role(topology, name, "relay"), name, _settings(options))
    async with node, _watched(relay := Relay(node)):
        yield relay


@contextlib.asynccontextmanager
async def _watched(handle: Relay) -> AsyncIterator[None]:
    """Once the node has stopped, nobody is left waiting on its queue."""
    node = handle._node

    async def close_queue() -> None:
        with contextlib.suppress(Exception):  # `Relay.wait` raises it
            await node.wait()
        if queue := node.input or node.output:
            queue.close()

    watcher = asyncio.create_task(close_queue())
    try:
        yield
    finally:
        watcher.cancel()
        node.stop()
        handle._last_stats = node.snapshot()


def _loaded(topology: Topology | Path | str) -> Topology:
    return topology if isinstance(topology, Topology) else load_topology(topology)


def _with_role(topology: Topology | Path | str, name: str, role: Role) -> Topology:
    network = _loaded(topology)
    for node in network.nodes:
        if node.name == name and node.role != role:
            raise InputError(f"{name} is a {node.role}, not a {role}: use open_{node.role}.")
    return network


def _settings(options: Options) -> NodeSettings:
    if unknown := sorted(options.keys() - Options.__optional_keys__):
        raise TypeError(f"unknown option {unknown[0]!r}")
    if not 0 <= options.get("seed", 0) <= MAX_SEED:
        raise InputError(f"seed must be from 0 to {MAX_SEED}, not {options['seed']}")
    given: dict[str, Any] = dict(options)
    given |= {name: as_seconds(name, given[name]) for name in ("timeout", "wait") if name in given}
    if given.get("timeout", 1) <= 0:
        raise InputError(f"timeout must be above 0, not {options['timeout']}")
    return dataclasses.replace(
        NodeSettings(**given),
        expect=(expect,) if isinstance(expect := options.get("expect", ()), str) else tuple(expect),
        listen=_address(options["listen"]) if "listen" in options else None,
        metrics=_address(options["metrics"]) if "metrics" in options else None,
        peers={name: _address(place) for name, place in options.get("peers", {}).items()},
    )


def _address(place: Place) -> Address:
    return parse_address(place) if isinstance(place, str) else Address(*place)
