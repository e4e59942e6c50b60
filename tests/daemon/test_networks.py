"""Nodes on hosts of their own, with the kernel's firewalls and queues between them."""

import os
import subprocess

import pytest

from arcnc_net.topology.model import Link, Node, Topology
from tests.support.checkout import CHECKOUT
from tests.support.commands import ARCNC
from tests.support.namespaces import Lab
from tests.support.nodes import Nodes
from tests.support.streams import noise

PAIR = Topology("pair", (Node("s", "source"), Node("r", "sink")), (Link("s", "r"),))


@pytest.mark.parametrize(
    ("wildcard", "own", "firewalled", "called"),
    [
        ("0.0.0.0", ["10.0.0.2/24", "10.0.0.3/24"], "10.0.0.1/24", "10.0.0.3"),
        ("[::]", ["fd00::9003/64", "fd00::2/64"], "fd00::1/64", "[fd00::9003]"),
    ],
)
def test_a_peer_behind_a_firewall_reaches_a_host_s_second_address(
    tmp_path, wildcard, own, firewalled, called
):
    (tmp_path / "file").write_bytes(bytes(range(256)) * 400)
    with Lab() as lab, Nodes(PAIR, tmp_path) as nodes:
        server, client = lab.wire(lab.host(), lab.host())
        server.assign(*own)
        client.assign(firewalled)
        client.host.firewall()
        assert called.strip("[]") not in server.host.run(f"ip route get {firewalled.split('/')[0]}")
        with server.host.entered():
            nodes.start("s", f"--listen={wildcard}:7000", "--input", tmp_path / "file", "--wait=20")
        with client.host.entered():
            nodes.start(
                "r", f"--listen={wildcard}:7001", f"--peer=s={called}:7000", "--output", tmp_path / "out"
            )
        assert nodes.wait() == {"s": 0, "r": 0}
    assert (tmp_path / "out/file").read_bytes() == (tmp_path / "file").read_bytes()


@pytest.mark.parametrize("narrow", ["filter", "own device", "router"])
def test_a_file_crosses_a_narrow_path_whole_and_one_line_says_so(tmp_path, narrow):
    feed = noise(2_000_000)
    with Lab() as lab, Nodes(PAIR, tmp_path) as nodes:
        left, router, right = lab.host(), lab.host(), lab.host()
        router.forward()
        for number, (host, name) in enumerate([(left, "own device"), (right, "router")]):
            near, far = lab.wire(host, router, mtu=1420 if narrow == name else 1500)
            near.assign(f"10.0.{number}.2/24")
            far.assign(f"10.0.{number}.1/24")
            host.run(f"ip route add default via 10.0.{number}.1")
        if narrow == "filter":
            router.filter("meta length > 1420 drop", hook="forward")
        right.filter("ip frag-off & 0x3fff != 0 counter", hook="prerouting")
        with right.entered():
            nodes.start("r", "--listen=0.0.0.0:7000", "--peer=s=10.0.0.2:7000", "--output", tmp_path / "out")
        with left.entered():
            peer = "--peer=r=10.0.1.2:7000"
            source = nodes.start("s", "--listen=0.0.0.0:7000", peer, "--input=-", stdin=subprocess.PIPE)
        nodes.wait_for_log("s", "the path to r carries no packet above 1420 bytes, though mtu is 1500")
        source.communicate(feed)
        assert nodes.wait() == {"s": 0, "r": 0}
        assert "counter packets 0 " in right.run("nft list ruleset"), "fragments"
        usual = "s: listening", "s: epoch 0", "s: done"
        assert sum(not line.startswith(usual) for line in nodes.log("s").splitlines()) == 1
        assert not any(nodes.report("s")["drops"].values())
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [feed]


@pytest.mark.parametrize(
    "hosts",
    [
        "10.9.0.1 left\n10.9.0.2 right\nfd00::1 left\nfd00::2 right",
        "127.0.1.1 {own}\nfd00::1 left\nfd00::2 right",
        "fd00::71 left\nfd00::72 right\nfd00::1 left\nfd00::2 right",
        "fd00::71 left\nfd00::72 right\n10.0.0.1 left\n10.0.0.2 right",
    ],
    ids=["dead A records", "Debian's own line", "dead AAAA records first", "only IPv4 answers"],
)
def test_hosts_find_the_one_address_of_a_name_that_answers(tmp_path, monkeypatch, hosts):
    with Lab() as lab, Nodes(PAIR, tmp_path) as nodes:
        ports = lab.wire(lab.host(), lab.host())
        for number, (port, name, own) in enumerate(zip(ports, "sr", ("left", "right"), strict=True), 1):
            port.assign(f"fd00::{number}/64", f"10.0.0.{number}/8")
            (tmp_path / own).write_text(hosts.format(own=own) + "\n")
            mount = f'mount --bind {tmp_path / own} /etc/hosts && exec "$@"'
            monkeypatch.setattr(
                "tests.support.nodes.ARCNC", ["unshare", "-m", "sh", "-c", mount, "-", *ARCNC]
            )
            options = ["--peer=r=right:7000", "--input=random:1MB"] if name == "s" else ["--peer=s=left:7000"]
            with port.host.entered():
                nodes.start(name, f"--listen={own}:7000", *options, "--wait=60")
        assert nodes.wait() == {"s": 0, "r": 0}
    assert nodes.report("r")["sink"]["verified"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--listen=10.0.0.1:7000"], "cannot listen on 10.0.0.1:7000: Cannot assign requested address"),
        (["--listen=[fe80::1%eth9]:7000"], 'this host has no interface "eth9"'),
        (["--listen=[::]:7000", "--peer=r=[fe80::1%eth9]:7000"], 'this host has no interface "eth9"'),
        (["--input=udp://[ff02::99%eth9]:5000"], 'this host has no interface "eth9"'),
        (["--input=udp://239.1.1.1:5000?localaddr=10.0.0.1"], "cannot listen on udp://239.1.1.1:5000"),
        (["--metrics=10.0.0.1:9100"], "cannot serve metrics on 10.0.0.1:9100"),
    ],
)
def test_an_address_that_is_not_there_yet_is_worth_another_try(tmp_path, options, message):
    with Lab() as lab, Nodes(PAIR, tmp_path) as nodes:
        with lab.host().entered():
            nodes.start("s", "--input=random:1kB", *options)
        code = nodes.wait()["s"]
    assert code == os.EX_TEMPFAIL and message in nodes.log("s")
    assert "RestartPreventExitStatus=2\n" in (CHECKOUT / "deploy/arcnc@.service").read_text()
