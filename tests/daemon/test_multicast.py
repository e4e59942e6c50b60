"""The tunnel's ends on a host with two interfaces, each of which leads to a neighbour."""

import signal
import socket
import struct
from typing import NamedTuple

import pytest

from arcnc_net.daemon.support.tunnel_end import parse_entrance, parse_exit
from arcnc_net.errors import InputError
from arcnc_net.topology.files.write import dump_topology
from tests.support.commands import Command, wait_until
from tests.support.namespaces import Lab, Port
from tests.support.nodes import Nodes
from tests.support.streams import pair

PORT = 5000
IP_RECVTTL = 12


class Network(NamedTuple):
    own: list[Port]  # the first has the default route
    neighbours: list[Port]


@pytest.fixture
def network():
    with Lab() as lab:
        host = lab.host()
        own, neighbours = zip(*(lab.wire(host, lab.host()) for _ in range(2)), strict=True)
        for number in range(2):
            own[number].assign(f"10.0.{number}.1/24", f"fd0{number}::1/64")
            neighbours[number].assign(*(f"10.0.{number}.{last}/24" for last in (2, 3)))
            neighbours[number].assign(*(f"fd0{number}::{last}/64" for last in (2, 3)))
            neighbours[number].host.run(f"ip route add default via 10.0.{number}.1")
        host.run("ip route add default via 10.0.0.2")
        yield Network(own, neighbours)


def socket_at(port, address, number=PORT):
    """Also a member of the group, if `address` is one."""
    with port.host.entered():
        interface = socket.if_nametoindex(port.device)
        udp = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
    udp.settimeout(60)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if udp.family == socket.AF_INET6:
        udp.bind((address, number, 0, interface))
        udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, interface)
        udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
        if address.startswith("ff"):
            request = socket.inet_pton(udp.family, address) + struct.pack("I", interface)
            udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)
    else:
        udp.bind((address, number))
        udp.setsockopt(socket.IPPROTO_IP, IP_RECVTTL, 1)
        if address.startswith("23"):
            request = socket.inet_aton(address) + bytes(4) + struct.pack("I", interface)
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    return udp


def start_tunnel(nodes, network, entrance, exit_):
    with network.own[0].host.entered():
        nodes.start("s", "--input", entrance, "--wait", 60)
        nodes.start("r1", "--output", exit_)
    nodes.wait_for_log("r1", "decodable")


@pytest.mark.parametrize(
    ("group", "entrance", "heard", "logged"),
    [
        ("239.1.1.1", "239.1.1.1:5000", "02 03", "239.1.1.1 on the default interface, that of 10.0.0.1"),
        ("239.1.1.1", "@239.1.1.1:5000?localaddr=10.0.1.1", "12 13", "on the interface of 10.0.1.1"),
        ("232.1.1.1", "232.1.1.1:5000?localaddr=10.0.1.1&sources=10.0.1.3", "13", "from 10.0.1.3"),
        ("ff02::99", "[ff02::99%near2]:5000", "12 13", "ff02::99 on near2"),
        ("ff15::99", "[ff15::99]:5000?localaddr=fd01::1", "12 13", "ff15::99 on near2"),
        ("ff35::99", "[ff35::99%near2]:5000?sources=fd01::3", "13", "on near2, from fd01::3"),
    ],
)
def test_an_entrance_hears_only_what_it_names_beside_players(
    tmp_path, network, group, entrance, heard, logged
):
    spelling = "fd0{}::{}" if ":" in group else "10.0.{}.{}"
    with (
        Nodes(pair(), tmp_path) as nodes,
        socket_at(network.own[0], group) as player,
        socket_at(network.own[1], group),
    ):
        start_tunnel(nodes, network, f"udp://{entrance}", tmp_path / "out")
        for sender in "02", "03", "12", "13":
            with socket_at(network.neighbours[int(sender[0])], spelling.format(*sender), 0) as udp:
                udp.sendto(f"{sender} ".encode(), (group, PORT))
        assert player.recv(10) == b"02 "
        recording = tmp_path / "out/datagrams.bin"
        wait_until(lambda: recording.exists() and len(recording.read_text()) > len(heard))
        nodes.processes["s"].send_signal(signal.SIGINT)
        assert nodes.wait() == {"s": 0, "r1": 0}
    assert sorted(recording.read_text().split()) == heard.split()
    assert "s: joined " in nodes.log("s") and logged in nodes.log("s")


@pytest.mark.parametrize(
    ("address", "exit_", "ttl"),
    [
        ("239.2.2.2", "239.2.2.2:5000?localaddr=10.0.1.1", 1),
        ("239.2.2.2", "239.2.2.2:5000?ttl=9&localaddr=10.0.1.1", 9),
        ("ff15::7", "[ff15::7]:5000?ttl=9&localaddr=fd01::1", 9),
        ("ff02::7", "[ff02::7%near2]:5000", 1),
        ("0.0.0.0", "10.0.1.255:5000?ttl=3", 3),
    ],
)
def test_an_exit_sends_where_and_as_far_as_it_is_told(tmp_path, network, address, exit_, ttl):
    (tmp_path / "pair.yaml").write_text(dump_topology(pair()))
    options = "--input", "cbr:80kbit,duration=100ms", "--forward", f"r1=udp://{exit_}"
    with socket_at(network.neighbours[1], address) as receiver:
        with network.own[0].host.entered():
            run = Command("run", tmp_path / "pair.yaml", *options)
        with run:
            assert run.finish().code == 0
        _, notes, _, sender = receiver.recvmsg(2000, 64)
    assert struct.unpack("i", notes[0][2]) == (ttl,)
    assert sender[0] in ("10.0.1.1", "fd01::1", "fe80::1")


def test_an_exit_whose_every_send_fails_has_failed(tmp_path):
    with Lab() as lab, Nodes(pair(), tmp_path) as nodes:
        with lab.host().entered():  # which has no route
            nodes.start("s", "--input", "cbr:80kbit,size=100,duration=100ms", "--wait", 60)
            nodes.start("r1", "--output", "udp://10.0.0.2:5000")
        assert nodes.wait() == {"s": 1, "r1": 1}
    assert "every datagram was lost at udp://10.0.0.2:5000: Network is unreachable" in nodes.log("r1")
    sink = nodes.report("r1")["sink"]
    assert (sink["datagrams"], sink["bytes"], sink["offered_datagrams"]) == (0, 0, 10)


@pytest.mark.parametrize(
    ("parse", "spec", "message"),
    [
        (parse_entrance, "239.1.1.1:1?pkt_size=1316", 'no option "pkt_size". It takes localaddr and sources'),
        (parse_entrance, "239.1.1.1:1?ttl=2", 'an entrance has no option "ttl"'),
        (parse_entrance, "239.1.1.1:1?sources=10.0.0.1,tv", 'sources: "tv" is not an IP address'),
        (parse_entrance, "239.1.1.1:1?localaddr=::1", "mixes addresses of IPv4 and IPv6"),
        (parse_entrance, "10.0.0.1:1?localaddr=10.0.0.1", "no multicast address"),
        (parse_exit, "239.1.1.1:1?localadr=10.0.0.1", 'Did you mean "localaddr"'),
        (parse_exit, "239.1.1.1:1?ttl=256", "ttl: "),
        (parse_exit, "239.1.1.1:1?ttl=1&ttl=2", "ttl is given twice"),
    ],
)
def test_a_wrong_option_is_named(parse, spec, message):
    with pytest.raises(InputError, match=message):
        parse(f"udp://{spec}")
