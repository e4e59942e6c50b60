"""Scenarios of faults: a network, what it carries, and what goes wrong. Each is drawn from a seed, or read.

Links are slow and payloads tiny, so that a transfer spans its faults and yet costs little.
"""

import random
from dataclasses import dataclass, field, replace
from pathlib import Path

import yaml

from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.model import Shaping, Topology
from tests.support.virtual import Chaos, random_code_keys, random_topology

NAMED = Path(__file__).parents[1] / "data" / "scenarios.yaml"
FAULTY_TIME = 1.5  # in which faults begin
LONGEST_FAULT = 4.0
# The most nodes, the least, and the most links a node; and per cent of the scenarios.
SIZES = {(5, 3, 3): 30, (9, 6, 2): 17, (14, 10, 1.8): 45, (30, 15, 1.8): 8}


@dataclass
class Scenario:
    """A fault is a dict with `at`, `kind` and that kind's own keys:

    crash, leave   node, and seconds unless it is for good. A node that leaves tells its neighbours
    freeze         node, seconds
    join           node, below
    cut            channels, seconds. A channel is twice the link, plus 1 against its direction
    narrow         link, mtu
    reshape        link, and bandwidth, delay or loss. The nodes are not told
    """

    seed: int
    topology: Topology
    content: str  # file, pipe or live
    size: int
    turn_time: float
    faults: list[dict]
    declared: bool = True  # whether the nodes are told the links' speeds
    discover: bool = False
    keyed: bool = False
    staying: list[str] = field(default_factory=list)
    chaos: Chaos = field(default_factory=Chaos)


def named_scenarios():
    scenarios = {}
    for name, keys in yaml.safe_load(NAMED.read_text()).items():
        topology = parse_topology(yaml.safe_dump(keys["topology"], sort_keys=False))
        scenarios[name] = Scenario(**keys | {"topology": topology, "chaos": Chaos(**keys.get("chaos", {}))})
    return scenarios


def random_scenario(seed):
    rng = random.Random(seed)
    topology, discover = _topology(rng, generations=seed % 5 == 4), rng.random() < 0.25
    names = [node.name for node in topology.nodes]
    kinds = ["crash", "crash", "crash", "cut", "cut", "freeze", "narrow", "slow", "route", "route", "loss"]
    kinds += ["join", "leave"] * 2 * discover
    chosen = rng.choices(kinds, k=rng.randint(1, 4))
    return Scenario(
        seed,
        _with_host_limits(topology, rng) if seed % 7 == 6 else topology,
        content=rng.choice(["file", "file", "pipe", "live"]),
        size=rng.randint(0, 8000),
        turn_time=rng.choice([0.005, 0.02, 0.03]),
        faults=[_fault(rng, kind, topology, number) for number, kind in enumerate(chosen)],
        declared=rng.random() < 0.85,
        discover=discover,
        keyed=rng.random() < 0.3,
        staying=rng.sample(names[1:], rng.choice([0, 0, 0, 0, 1, 2])),
        chaos=Chaos(*(rng.choice([0, 0, most]) * rng.random() for most in (0.15, 0.1, 0.05, 0.02))),
    )


def _topology(rng, generations):
    keys = random_code_keys(rng) | {"feedback": rng.choice(["paced", "paced", "free"])}
    keys |= rng.choice([{}, {}, {}, {"edges": "optimal"}, {"scheme": "trees"}])
    if generations:
        options = {
            "size": rng.choice([4, 8, 32]),
            "recode": rng.random() < 0.8,
            "systematic": rng.random() < 0.3,
        }
        keys |= {"scheme": "generations", "scheme_options": options}
    (size,) = rng.choices([*SIZES], [*SIZES.values()])
    topology = random_topology(rng, rng.random() < 0.6, *size, **keys)
    delay, unequal = rng.choice([0.0, 0.002, 0.02]), rng.random() < 0.5
    odd_share, congestion = rng.choice([0, 0.1, 0.3]), rng.choice(["auto"] * 8 + ["reno"])
    links = []
    for link in topology.links:
        shaping = Shaping(rng.choice([1e5, 2e5, 1e6]) if unequal else 1e5, delay)
        if rng.random() < odd_share:
            shaping = replace(shaping, **_odd_path(rng))
        links.append(replace(link, shaping=shaping, congestion=congestion))
    return replace(topology, links=tuple(links))


def _with_host_limits(topology, rng):
    speeds = [None, 3e5, 1e6]
    nodes = (replace(node, uplink=rng.choice(speeds), downlink=rng.choice(speeds)) for node in topology.nodes)
    return replace(topology, nodes=tuple(nodes))


def _odd_path(rng):
    return rng.choice(
        [
            {"delay": 0.3},
            {"delay": 0.08, "jitter": 0.02},
            {"loss": 0.35},
            {"queue_bytes": 3 * 1514},
            {"queue_time": 3.0},
        ]
    )


def _fault(rng, kind, topology, number):
    names, links = [node.name for node in topology.nodes], topology.links
    fault = {"at": round(rng.uniform(0.05, FAULTY_TIME), 3), "kind": kind}
    node, link = rng.choice(names), rng.randrange(len(links))
    if kind in ("crash", "leave"):
        for_good = rng.random() < 0.15  # each costs a whole timeout
        return fault | {"node": node} | ({} if for_good else {"seconds": rng.choice([0.001, 0.3, 3.0])})
    if kind == "freeze":
        return fault | {"node": node, "seconds": round(rng.uniform(0.1, 3), 3)}
    if kind == "join":
        return fault | {"node": f"new{number}", "below": rng.sample(names, rng.randint(1, 2))}
    if kind == "cut":
        side = set(rng.sample(names, rng.randint(1, len(names) - 1)))
        crossing = [i for i, each in enumerate(links) if (each.tail in side) != (each.head in side)]
        crossing = crossing[: rng.choice([1, None])]
        channels = [2 * i + back for i in crossing for back in rng.choice([(0, 1), (0, 1), (0,), (1,)])]
        return fault | {"channels": channels, "seconds": round(rng.uniform(0.05, LONGEST_FAULT), 3)}
    fault |= {"link": link, "at": rng.choice([0, fault["at"]])}
    if kind == "narrow":
        return fault | {"mtu": rng.randint(576, 1499)}
    change = {
        "slow": {"bandwidth": rng.choice([9600, 14_000, 4e4])},
        "route": {"delay": round(0.0005 * 600 ** rng.random(), 4)},
        "loss": {"loss": rng.choice([0.2, 0.35])},
    }[kind]
    return fault | {"kind": "reshape"} | change
