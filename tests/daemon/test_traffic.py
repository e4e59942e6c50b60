"""A node's sends, on a host with stock socket limits and a slow wire."""

import asyncio
import socket
import time
from types import SimpleNamespace

import pytest

from arcnc_net.daemon import node
from arcnc_net.daemon.network import traffic
from arcnc_net.daemon.network.udp import SO_RCVBUFFORCE
from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.protocol.link.transmission import Transmission
from arcnc_net.protocol.wire.layout import PROBE
from arcnc_net.topology.model import Address, Link, Node, Topology
from tests.support.namespaces import Lab, impose_stock_limits

LINE = Topology(
    "line", (Node("s", "source"), Node("a", "relay"), Node("r", "sink")), (Link("s", "a"), Link("a", "r"))
)
SIZE = 1400


@pytest.fixture
async def rig(monkeypatch):
    """A relay that knows no peer's address, so it sends only what the test hands it."""
    with Lab() as lab:
        near, far = lab.wire(lab.host(), lab.host())
        near.assign("10.0.0.1/24")
        far.assign("10.0.0.2/24")
        with far.host.entered():
            receiver = lab.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 4 << 20)
        receiver.bind(("10.0.0.2", 7000))
        receiver.setblocking(False)
        impose_stock_limits(monkeypatch)
        with near.host.entered():
            async with node.Daemon(LINE, "a", NodeSettings(listen=Address("10.0.0.1", 7000))) as relay:
                yield SimpleNamespace(
                    relay=relay, wire=near, receiver=receiver, links=list(relay.machine.links.values())
                )


def send(rig, link, serials, size=SIZE):
    data = bytearray(b"".join(serial.to_bytes(size) for serial in serials))
    transmission = Transmission(PROBE, data, size, address=("10.0.0.2", 7000))
    return rig.relay.traffic.send(link, [transmission], time.monotonic())


async def receive(rig, count):
    async with asyncio.timeout(30):
        loop = asyncio.get_running_loop()
        return [int.from_bytes(await loop.sock_recv(rig.receiver, 2000)) for _ in range(count)]


def send_errors(rig):
    return rig.relay.snapshot()["drops"]["send_error"]


def warnings(caplog):
    return [text for text in caplog.messages if "without a key" not in text and "no address" not in text]


async def test_a_full_socket_makes_datagrams_wait_but_not_behind_another_link_s(rig, caplog, monkeypatch):
    monkeypatch.setattr(traffic, "MAX_WAIT", 60)
    rig.wire.shape(40e6, queue="2s")
    busy, quiet = rig.links
    left = sum(send(rig, busy, range(first, first + 500)) for first in range(0, 1500, 500))
    assert left < 1500
    send(rig, quiet, [9999])
    serials = await receive(rig, 1501)
    assert serials.index(9999) < 1499
    assert [serial for serial in serials if serial != 9999] == list(range(1500))
    assert (busy.counters.sent_datagrams, quiet.counters.sent_datagrams, send_errors(rig)) == (1500, 1, 0)
    assert sum(rig.relay.sent.bytes.values()) == 1501 * SIZE
    (warning,) = warnings(caplog)
    assert "212,992" in warning and "net.core.wmem_max=8388608" in warning
    assert not asyncio.get_running_loop().remove_writer(rig.relay.udp.socket.fileno())


@pytest.mark.parametrize(("bound", "value"), [("MAX_WAIT", 0.001), ("MAX_WAITING", 100 * SIZE)])
async def test_waiting_is_bounded(rig, caplog, monkeypatch, bound, value):
    monkeypatch.setattr(traffic, bound, value)
    rig.wire.shape(20e6, queue="2s")
    link = rig.links[0]
    for first in range(0, 1000, 50):
        send(rig, link, range(first, first + 50))
    async with asyncio.timeout(30):
        while link.counters.sent_datagrams + send_errors(rig) < 1000:
            await asyncio.sleep(0.01)
    assert send_errors(rig) > 0
    arrived = await receive(rig, 1000 - send_errors(rig))
    assert arrived == sorted(set(arrived))
    assert sum("stays full" in text for text in warnings(caplog)) == 1


async def test_a_datagram_too_large_for_the_wire_is_dropped_in_silence(rig, caplog):
    link = rig.links[0]
    assert send(rig, link, [1], 1473) == send(rig, link, [2, 3], 1473) == 0
    assert send(rig, link, [4, 5], 1472) == 2
    assert await receive(rig, 2) == [4, 5]
    assert (link.counters.sent_datagrams, send_errors(rig), warnings(caplog)) == (2, 0, [])
