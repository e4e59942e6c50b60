"""One node on asyncio: sockets, emulated links, inputs, outputs and status."""
