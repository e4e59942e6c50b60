"""A plain asyncio forwarder on loopback. usage: forwarder.py PORT NEXT_PORT"""

import asyncio
import sys
from typing import Any


class Forwarder(asyncio.DatagramProtocol):
    def __init__(self, next_port: int) -> None:
        self._next = ("127.0.0.1", next_port)

    def connection_made(self, transport: Any) -> None:
        self._transport = transport

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._transport.sendto(data, self._next)


async def main(port: int, next_port: int) -> None:
    loop = asyncio.get_running_loop()
    await loop.create_datagram_endpoint(lambda: Forwarder(next_port), local_addr=("127.0.0.1", port))
    await loop.create_future()


if __name__ == "__main__":
    asyncio.run(main(*map(int, sys.argv[1:])))
