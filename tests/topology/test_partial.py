"""Files with `discover: true`, and `arcnc topo split`."""

import socket
import subprocess
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest
import yaml
from click.testing import CliRunner

from arcnc_net.cli.main import arcnc
from arcnc_net.errors import InputError
from arcnc_net.testbed import ARCNC_COMMAND
from arcnc_net.topology.files.read import BUNDLED, load_topology, parse_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Address, Event, Link, Node, Topology

LAB = Path(__file__).with_name("data") / "lab.yaml"
SCHEMA = jsonschema.Draft7Validator(yaml.safe_load((BUNDLED / "topology.schema.json").read_bytes()))
PART = """\
name: lab
discover: true
nodes:
  r9: {role: sink, address: "127.0.0.1:7009"}
  a:  {address: "127.0.0.1:7002"}
links:
  - {from: a, to: r9}
"""


@pytest.fixture(autouse=True)
def in_a_folder_with_a_part(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("part.yaml").write_text(PART)


def invoke(arguments):
    return CliRunner().invoke(arcnc, arguments, catch_exceptions=False).stdout


def test_a_part_needs_no_source_no_sink_and_no_link():
    nodes = (Node("r9", "sink", Address("127.0.0.1", 7009)), Node("a", "relay", Address("127.0.0.1", 7002)))
    assert parse_topology(PART) == Topology("lab", nodes, (Link("a", "r9"),), discover=True)
    alone = parse_topology("discover: true\nrate: 2\nnodes: {s: source}")
    assert (alone.source, alone.sinks, alone.links) == ("s", (), ())
    assert parse_topology(dump_topology(alone)) == alone
    with pytest.raises(InputError, match="one source"):
        parse_topology("discover: true\nnodes: {s: source, t: source}")


@pytest.mark.parametrize("command", ["run", "sim", "explain", "compose", "topo split", "check --draw a.svg"])
def test_commands_that_need_the_whole_network_say_so(command):
    with pytest.raises(InputError, match=r"needs the whole network.*no node is the source\. Run a part"):
        invoke(f"{command} part.yaml")


def test_check_takes_a_part_and_a_whole_file_that_is_open_to_newcomers():
    assert "link  a -> r9" in invoke("check part.yaml")
    Path("open.yaml").write_text(dump_topology(replace(load_topology("butterfly"), discover=True)))
    assert invoke("check open.yaml") == invoke("check butterfly")


@pytest.mark.parametrize("host", ["192.0.2.1", "0.0.0.0", "[::]", "lab.invalid"])
def test_beyond_loopback_a_part_needs_a_key(host):
    Path("part.yaml").write_text(PART.replace("127.0.0.1:7002", f"{host}:7002"))
    with pytest.raises(InputError, match=r"^part\.yaml: node a is at .* needs a key"):
        invoke("check part.yaml")
    assert "part of a network" in invoke("check part.yaml --key-file secret.key")


def test_a_flag_cannot_take_a_keyless_part_beyond_loopback():
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("0.0.0.0", 0))
        command = [
            *ARCNC_COMMAND,
            "node",
            "part.yaml",
            "r9",
            "--timeout",
            "1",
            "--listen-fd",
            str(sock.fileno()),
        ]
        result = subprocess.run(command, pass_fds=[sock.fileno()], capture_output=True, text=True)
    assert result.returncode == 2
    assert "r9 listens beyond loopback, where `discover` needs a key" in result.stderr


@pytest.mark.parametrize("host", ["127.8.0.1", "[::1]", "localhost"])
def test_on_loopback_it_needs_none(host):
    Path("part.yaml").write_text(PART.replace("127.0.0.1:7002", f"{host}:7002"))
    assert f"a, at {host}:7002" in invoke("check part.yaml")


@pytest.mark.parametrize("name", ["shuttle", "butterfly", "abilene"])
def test_the_parts_add_up_to_the_whole(name):
    invoke(f"topo split {name} --field 4 --output parts --port 9000")
    whole = replace(load_topology(name), field=4)
    parts = {path.stem: load_topology(path) for path in Path("parts").iterdir()}
    nodes = sorted((part.node(own) for own, part in parts.items()), key=lambda node: node.order)
    links = sorted({link for part in parts.values() for link in part.links}, key=lambda link: link.order)
    assert [node.address.port for node in nodes] == list(range(9000, 9000 + len(nodes)))
    assert whole == replace(
        parts[whole.source],
        nodes=tuple(replace(node, order=None, address=None) for node in nodes),
        links=tuple(replace(link, order=None) for link in links),
        discover=False,
    )
    for own, part in parts.items():
        SCHEMA.validate(yaml.safe_load(Path("parts", f"{own}.yaml").read_bytes()))
        ends = [(link.tail, link.head) for link in part.links]
        assert ends == [(link.tail, link.head) for link in whole.links if own in (link.tail, link.head)]
        for node in part.nodes[1:]:
            role = "source" if node.name == whole.source else "relay"
            assert node == Node(node.name, role, parts[node.name].nodes[0].address)


def test_a_part_keeps_the_events_of_its_links_and_a_key_beside_it():
    Path("lab.yaml").write_text(
        LAB.read_text("utf-8").replace("spare:", "spare: {address: 'h:1'} #"), "utf-8"
    )
    invoke("topo split lab.yaml --output keys")
    assert "key_file: secret.key\n" in Path("keys/r1.yaml").read_text("utf-8")
    assert load_topology("keys/s.yaml").events == (
        Event(3, (0,), "Zürich", up=True),
        Event(4, (1,), loss=0.1),
    )
    assert load_topology("keys/spare.yaml").events == ()


def test_split_refuses_what_would_not_run_or_would_lose_a_file():
    with pytest.raises(InputError, match="give spare an `address`"):
        invoke(["topo", "split", str(LAB)])
    Path("s.yaml").write_text("mine")
    with pytest.raises(InputError, match="add --overwrite"):
        invoke("topo split butterfly")
    assert sorted(path.name for path in Path().iterdir()) == ["part.yaml", "s.yaml"]
    invoke("topo split butterfly --overwrite")
    assert load_topology("s.yaml").source == "s"
    with pytest.raises(InputError, match="cannot write"):
        invoke("topo split butterfly --output part.yaml")
