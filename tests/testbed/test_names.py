import random
import re

from arcnc_net.testbed.names import file_names, host_names, service_names
from arcnc_net.topology.model import Node, Topology


def named(*names):
    return Topology("t", tuple(Node(name, "relay") for name in names), ())


def test_plain_names_keep_their_spelling():
    topology = named("R1", "r1", "São Paulo", "nodes", "nodes-2")
    assert list(service_names(topology, ()).values()) == ["r1-2", "r1", "sao-paulo", "nodes", "nodes-2"]
    assert list(host_names(topology, 32).values()) == ["R1", "r1", "Sao_Paulo", "nodes", "nodes_2"]
    assert list(file_names(topology).values()) == ["R1", "r1", "São Paulo", "nodes-3", "nodes-2"]


def test_any_names_become_valid_and_unique():
    seed = 1
    print(f"seed {seed}")
    rng = random.Random(seed)
    names = {"".join(rng.choices("aA1-_ .é東$", k=rng.choice([1, 2, 3, 29, 70]))) for _ in range(1500)}
    topology = named(*sorted(names), "runner")
    for chosen, pattern in [
        (service_names(topology, ["runner"]), r"[a-z]([a-z0-9-]{0,28}[a-z0-9])?"),
        (host_names(topology, 7, ["runner"]), r"[A-Za-z][A-Za-z0-9_]{0,6}"),
    ]:
        assert len(set(chosen.values()) - {"runner"}) == len(topology.nodes)
        assert all(re.fullmatch(pattern, name) for name in chosen.values())
