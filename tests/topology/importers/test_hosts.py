"""The speeds of hosts, in graph files and in lists of machines."""

import pytest

from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.importers.convert import import_topology
from arcnc_net.topology.importers.host_list import read_host_list
from arcnc_net.topology.importers.options import ImportOptions
from tests.support.commands import invoke

SHADOW = """graph [
  directed 0
  node [ id 0 host_bandwidth_up "100 Mbit" host_bandwidth_down "1 Gbit" ]
  node [ id 1 host_bandwidth_up "20 Mbit" ]
  edge [ source 0 target 0 latency "1 ms" packet_loss 0.0 ]
  edge [ source 0 target 1 latency "10 ms" packet_loss 0.01 ]
]"""


def test_shadows_speeds_become_uplinks_and_downlinks():
    imported = import_topology(SHADOW, "net", ImportOptions(scale=10))
    assert [(node.uplink, node.downlink) for node in imported.topology.nodes] == [(10e6, 100e6), (2e6, None)]
    assert imported.topology.edges == "optimal"
    assert 'Read "host_bandwidth_up" as the uplink of 2 of 2 nodes.' in imported.notes


def test_a_list_of_machines_becomes_a_mesh(tmp_path):
    lines = "# the source\r\nme@alpha 1 Gbit\r\n\r\nbeta:7001, 50Mbit, 100Mbit\r\nfd00::3  # no speed\r\n"
    (tmp_path / "hosts").write_text(lines)
    topology = parse_topology(invoke("topo", "mesh", "--hosts", tmp_path / "hosts"))
    assert [(node.name, node.role, node.address, node.uplink, node.downlink) for node in topology.nodes] == [
        ("alpha", "source", ("alpha", 7000), 1e9, None),
        ("beta", "sink", ("beta", 7001), 50e6, 100e6),
        ("fd00::3", "sink", ("fd00::3", 7000), None, None),
    ]
    assert len(topology.links) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a\n", "hosts: a mesh needs two machines"),
        ("a\nb\na\n", 'hosts:3: "a" is there twice'),
        ("a\nb 50\n", "hosts:2: "),
        ("a\nb 1Mbit 1Mbit 1Mbit\n", "hosts:2: a line has a host, and at most"),
    ],
)
def test_a_wrong_line_is_named(text, words):
    with pytest.raises(InputError, match=words):
        read_host_list(text, "hosts")
