"""Multicasts a few messages over the butterfly, with all its nodes in this one process.

Run it with `python examples/messages.py`. On real hosts, each would open one node of a topology file
that gives the addresses, and need neither `listen` nor `peers`.
"""

import asyncio
from contextlib import AsyncExitStack

from arcnc_net import api

FREE_PORT = ("127.0.0.1", 0)


async def show(sink: api.Sink) -> None:
    async for message in sink:
        print(f"{sink.name} got {message.decode()}")
    latency = sink.stats()["sink"]["latency_ms"]
    print(f"{sink.name} is done; median latency {latency['p50']:.1f} ms")


async def main() -> None:
    topology = api.load_topology("butterfly")
    peers: dict[str, api.Address] = {}  # it is enough that one end of a link knows the other

    async with AsyncExitStack() as nodes, asyncio.TaskGroup() as readers:
        for node in topology.nodes:
            if node.role == "relay":
                relay = await nodes.enter_async_context(
                    api.open_relay(topology, node.name, listen=FREE_PORT, peers=peers)
                )
                peers[node.name] = relay.address
            elif node.role == "sink":
                sink = await nodes.enter_async_context(
                    api.open_sink(topology, node.name, listen=FREE_PORT, peers=peers)
                )
                peers[node.name] = sink.address
                readers.create_task(show(sink))

        async with api.open_source(topology, listen=FREE_PORT, peers=peers) as source:
            for number in range(5):
                await source.send(f"message {number}".encode())
                await asyncio.sleep(0.1)


if __name__ == "__main__":
    asyncio.run(main())
