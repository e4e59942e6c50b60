"""Nodes on hosts of their own, with the kernel's firewalls and queues between them."""

import pytest

from arcnc_net.topology.model import Link, Node, Topology
from tests.support.namespaces import Lab
from tests.support.nodes import Nodes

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
