import asyncio
import dataclasses
import subprocess
import sys
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import pytest

from arcnc_net import api
from arcnc_net.topology.model import Event
from benchmarks.networks import network_of
from tests.support.nodes import Nodes
from tests.support.streams import noise, pair

FREE_PORT = ("127.0.0.1", 0)


@asynccontextmanager
async def network(topology, **options):
    """Yields the source and the list of sinks."""
    peers, sinks = {}, []
    async with AsyncExitStack() as stack:
        for node in topology.nodes:
            if node.role != "source":
                opener = api.open_sink if node.role == "sink" else api.open_relay
                opened = await stack.enter_async_context(
                    opener(topology, node.name, listen=FREE_PORT, peers=peers, **options)
                )
                peers[node.name] = opened.address
                sinks += [opened] * (node.role == "sink")
        async with api.open_source(topology, listen=FREE_PORT, peers=peers, **options) as source:
            yield source, sinks


async def collect(sink):
    return [message async for message in sink]


def test_the_example_runs():
    example = Path(__file__).parents[2] / "examples" / "messages.py"
    lines = subprocess.check_output([sys.executable, example], text=True, timeout=120).splitlines()
    for sink in ("r1", "r2"):
        *got, done = (line for line in lines if line.startswith(sink))
        assert got == [f"{sink} got message {number}" for number in range(5)]
        assert "median latency" in done


@pytest.mark.parametrize("field", [2, 4, 8, 16, 32, 64, 128, 256])
async def test_a_lone_message_comes_out_on_a_cycle_at_every_field_size(field):
    shuttle = dataclasses.replace(api.load_topology("shuttle"), field=field)
    async with network(shuttle, seed=field) as (source, sinks):
        for size in (5, 0, api.MAX_MESSAGE, 1):
            await source.send(noise(size))
            assert [await anext(sink) for sink in sinks] == [noise(size)] * 2
    assert source.stats()["ok"] and source.stats()["source"]["datagrams"] == 4


async def test_a_slow_reader_makes_send_wait_and_loses_nothing():
    async with network(pair()) as (source, (sink,)):
        sent = 0
        with pytest.raises(TimeoutError):
            while sent < 1500:  # more than the largest window
                await asyncio.wait_for(source.send(sent.to_bytes(2, "big") * 30_000), 1)
                sent += 1
        messages, _ = await asyncio.gather(collect(sink), source.finish())
    assert messages == [number.to_bytes(2, "big") * 30_000 for number in range(sent)]
    assert sink.stats()["sink"]["verified"]


def with_outage(seconds):
    """The link to one of two sinks goes down."""
    star = network_of("s r1 10 1, s r2 10 1")
    return dataclasses.replace(star, events=(Event(0.3, (1,), up=False), Event(0.3 + seconds, (1,), up=True)))


async def send_slowly(source, messages):
    for message in messages:
        await source.send(message)
        await asyncio.sleep(0.01)
    await source.finish()


async def test_an_outage_shorter_than_the_timeout_loses_no_message():
    messages = [number.to_bytes(2) * 300 for number in range(400)]
    async with network(with_outage(3)) as (source, sinks):
        *got, _ = await asyncio.gather(*map(collect, sinks), send_slowly(source, messages))
    assert got == [messages, messages]


async def test_a_longer_outage_raises_at_the_source_and_at_that_sink():
    messages = [number.to_bytes(2) * 300 for number in range(400)]
    with pytest.raises(api.TransferError, match="s: r2: "):
        async with network(with_outage(100), timeout=2) as (source, sinks):
            tasks = *map(collect, sinks), send_slowly(source, messages)
            sound, cut_off, sent = await asyncio.gather(*tasks, return_exceptions=True)
            assert sound == messages
            assert isinstance(cut_off, api.TransferError)
            raise sent


async def test_a_sink_reads_a_file_from_a_source_process(tmp_path):
    (tmp_path / "f.bin").write_bytes(noise(1_000_000))
    with Nodes(pair(), tmp_path) as nodes:
        nodes.start("s", "--input", tmp_path / "f.bin")
        async with api.open_sink(nodes.file, "r1") as sink:
            assert b"".join(await collect(sink)) == noise(1_000_000)
        assert nodes.wait() == {"s": 0}


async def test_a_missing_peer_raises_and_does_not_hang():
    async with api.open_sink(pair(), "r1", listen=FREE_PORT, timeout=0.3) as sink:
        with pytest.raises(api.TransferError, match="r1: no sign of the source"):
            await collect(sink)
    with pytest.raises(api.TransferError, match="s: r1: "):
        async with api.open_source(pair(), listen=FREE_PORT, timeout=0.3) as source:
            while True:
                await source.send(bytes(60_000))


async def test_an_exception_in_the_block_frees_the_port():
    with pytest.raises(ZeroDivisionError):
        async with api.open_source(pair(), listen=FREE_PORT) as source:
            raise ZeroDivisionError
    async with api.open_sink(pair(), "r1", listen=str(source.address)) as sink:
        assert sink.address == source.address
        assert sink.stats()["state"] == "waiting"


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("s", {}, api.InputError, "s is a source, not a sink: use open_source"),
        ("r2", {}, api.InputError, 'no node is named "r2". Did you mean "r1"'),
        ("r1", {}, api.InputError, "r1 has no address"),
        ("r1", {"listen": "nowhere"}, api.InputError, "nowhere"),
        ("r1", {"seed": -1}, api.InputError, "seed must be"),
        ("r1", {"output": "-"}, TypeError, "unknown option 'output'"),
    ],
)
async def test_mistakes_are_explained(name, options, error, message):
    with pytest.raises(error, match=message):
        async with api.open_sink(pair(), name, **options):
            pass
