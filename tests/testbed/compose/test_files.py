"""What `arcnc compose` prints, as Compose itself reads it. No engine is needed."""

import subprocess
from dataclasses import replace

import pytest
import yaml

from arcnc_net.topology.files.read import load_topology, parse_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.generators import combination
from tests.support.checkout import CHECKOUT
from tests.support.commands import arcnc, invoke
from tests.testbed.compose.docker import compose_command


def as_compose_reads(text, folder):
    (folder / "docker-compose.yml").write_text(text)
    shown = subprocess.run([*compose_command(), "config"], cwd=folder, check=True, stdout=subprocess.PIPE)
    return yaml.safe_load(shown.stdout.decode().replace("$$", "$"))


@pytest.mark.parametrize(
    ("file", "arguments"),
    [
        ("docker-compose.yml", "shuttle"),
        ("docker-compose.combination.yml", "combination-4-2"),
        (
            "docker-compose.lab.yml",
            "shuttle --field 2 --delay 20ms --bandwidth 10Mbit --seed 1 --timeout 1h --watch 8800",
        ),
    ],
)
def test_the_committed_files_are_current(file, arguments):
    printed = arcnc("compose", *arguments.split(), cwd=CHECKOUT).out
    assert printed == (CHECKOUT / file).read_text(), f"run: arcnc compose {arguments} > {file}"


def test_a_large_network_has_one_docker_network_and_no_oversized_variable(tmp_path):
    topology = combination(12, 6)
    (tmp_path / "large.yaml").write_text(dump_topology(topology))
    document = yaml.safe_load(arcnc("compose", tmp_path / "large.yaml").out)
    assert len(document["services"]) == len(topology.nodes) + 1
    assert [network["internal"] for network in document["networks"].values()] == [True]
    environment = document["services"]["runner"]["environment"]
    parts = [text for name, text in environment.items() if name.startswith("ARCNC_TOPOLOGY")]
    assert len(parts) > 1 and all(len(part.encode()) < 128 * 1024 for part in parts)
    assert parse_topology("\n".join(parts)) == topology


def test_odd_names_come_through_unchanged(tmp_path):
    path = CHECKOUT / "tests/testbed/odd_names.yaml"
    services = as_compose_reads(arcnc("compose", path, "--image", "any").out, tmp_path)["services"]
    topology = load_topology(path)
    assert parse_topology(services.pop("runner")["environment"]["ARCNC_TOPOLOGY"]) == topology
    assert {service["environment"]["ARCNC_NODE"] for service in services.values()} == {
        node.name for node in topology.nodes
    }


def test_a_stack_fits_the_overlay_and_gives_each_node_the_key(tmp_path):
    assert arcnc("keygen", tmp_path / "secret.key").code == 0
    printed = arcnc("compose", "shuttle", "--swarm", "--key-file", "secret.key", cwd=tmp_path).out
    assert (tmp_path / "secret.key").read_text().strip() not in printed
    stack = as_compose_reads(printed, tmp_path)
    assert stack["secrets"]["key"]["file"] == str(tmp_path / "secret.key")
    for service in stack["services"].values():
        topology = parse_topology(service["environment"]["ARCNC_TOPOLOGY"])
        assert replace(topology, key_file=None) == replace(load_topology("shuttle"), mtu=1450)
        assert str(topology.key_file) == f"/run/secrets/{service['secrets'][0]['source']}"


@pytest.mark.parametrize(
    ("kind", "service", "samples"), [([], "runner", "--samples"), (["--swarm"], "r1", "--samples=/data/r1")]
)
def test_warm_up_and_samples_become_defaults(kind, service, samples):
    printed = invoke("compose", "shuttle", "--image=any", "--warm-up=1500ms", "--samples", *kind)
    command = str(yaml.safe_load(printed)["services"][service]["command"])
    assert "--warm-up=1.5s" in command and samples in command
