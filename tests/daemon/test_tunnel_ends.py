"""What the tunnel's ends do as time passes."""

import asyncio
import logging
import socket

from arcnc_net.daemon.inputs import open_input
from arcnc_net.daemon.outputs import open_output
from arcnc_net.protocol.streams import Content
from tests.support.ports import free_port, udp_socket
from tests.support.streams import Waker, records


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


async def test_an_entrance_says_when_nothing_comes_and_when_that_ends(monkeypatch, caplog):
    monkeypatch.setattr("arcnc_net.daemon.inputs.udp.SILENCE", 0.05)
    caplog.set_level(logging.INFO, "arcnc")
    port = free_port()
    entrance = open_input(f"udp://127.0.0.1:{port}", Waker(), None)
    await until(lambda: len(caplog.messages) == 2)
    with udp_socket() as sender:
        sender.sendto(b"at last", ("127.0.0.1", port))
    await until(lambda: len(caplog.messages) == 4)
    entrance.close()
    place = f"udp://127.0.0.1:{port}"
    silence = f"nothing has come to {place} for 0.05 s"
    assert caplog.messages == [
        f"takes datagrams at {place}",
        silence,
        f"datagrams are coming to {place}",
        silence,
    ]


async def test_an_exit_follows_its_receivers_name(monkeypatch, caplog):
    monkeypatch.setattr("arcnc_net.daemon.outputs.udp.LOOKUP_PERIOD", 0)
    caplog.set_level(logging.INFO, "arcnc")
    look_up, hosts = socket.getaddrinfo, {"tv": "127.0.0.1"}
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *rest: look_up(hosts[host], *rest))
    stream = records([b"old", b"new"])
    with udp_socket() as old, socket.socket(type=socket.SOCK_DGRAM) as new:
        port = old.getsockname()[1]
        new.bind(("127.0.0.2", port))
        new.settimeout(60)
        exit_ = open_output(f"udp://tv:{port}", Waker(), False)
        exit_.open(1, Content("datagrams", "datagrams.bin", None))
        hosts["tv"] = "127.0.0.2"
        exit_.write(stream[: len(stream) // 2], 0.0)
        await until(lambda: "tv is now at 127.0.0.2" in caplog.messages)
        exit_.write(stream[len(stream) // 2 :], 0.0)
        assert (old.recv(10), new.recv(10)) == (b"old", b"new")
        exit_.close()
