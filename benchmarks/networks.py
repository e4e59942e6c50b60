"""Networks whose links are unequal, for the benchmarks and the tests."""

import random
from dataclasses import replace

from arcnc_net.topology.generators import mesh
from arcnc_net.topology.model import Event, Link, Node, Shaping, Topology
from arcnc_net.topology.planning.plan import plan_code


def unequal_network(seed: int, nodes: int | None = None, sinks: int | None = None) -> Topology:
    """6 to 20 nodes, 2 to 5 sinks, 1 to 50 Mbit/s and 1 to 20 ms, with `edges: optimal`.

    An even seed is acyclic. An odd one has links in both directions, and on every other such seed all do.
    """
    rng = random.Random(seed)
    count = nodes or rng.randint(6, 20)
    receivers = rng.sample(range(1, count), sinks or rng.randint(2, 5))
    links = []
    for head in range(1, count):
        for tail in rng.sample(range(head), min(head, rng.randint(2, 3))):
            shaping = Shaping(bandwidth=round(50 ** rng.random(), 1) * 1e6, delay=rng.randint(1, 20) / 1e3)
            links.append(Link(f"n{tail}", f"n{head}", shaping=shaping))
            if seed % 4 == 3 or (seed % 4 == 1 and rng.random() < 0.5):
                links.append(links[-1].reversed())
    roles = ["source"] + ["sink" if number in receivers else "relay" for number in range(1, count)]
    members = tuple(Node(f"n{number}", role) for number, role in enumerate(roles))
    return Topology(f"unequal-{seed}", members, tuple(links), edges="optimal")


def network_of(text: str) -> Topology:
    """From links written as "tail head Mbit/s ms". The source is s, and the sinks' names start with r."""
    links = [
        Link(tail, head, shaping=Shaping(None if speed == "-" else float(speed) * 1e6, float(delay) / 1e3))
        for tail, head, speed, delay in map(str.split, text.split(","))
    ]
    names = dict.fromkeys(end for link in links for end in (link.tail, link.head))
    members = tuple(Node(name, {"s": "source", "r": "sink"}.get(name[0], "relay")) for name in names)
    return Topology("unequal", members, tuple(links), edges="optimal")


TWO_PATHS = network_of("s a 20 5, a r1 20 5, s b 2 5, b r1 2 5")
NEEDLESS_DETOUR = network_of("s a 10 2, a b 10 2, b r1 10 2, a c 0.5 150, c b 0.5 150")
THIN_WAIST = network_of(
    "s a 10 0, s b 10 0, a r1 10 0, b r2 10 0, a c 10 0, b c 10 0, c d 2 0, d r1 10 0, d r2 10 0"
)
# As on a backbone: the first way to r1 is a chain of thin links, each of which carries one edge of many.
THIN_CHAIN = network_of(
    "s r1 0.155 2, s a 10 2, a b 10 2, b r1 2.5 2, a c 0.155 2, c d 0.155 2, d r1 0.155 2"
)
UNEQUAL = {"two-paths": TWO_PATHS, "thin-waist": THIN_WAIST, "detour": NEEDLESS_DETOUR}


def parallel_paths(*losses: float) -> Topology:
    """Links of 10 Mbit/s and 12 ms from the source to one sink."""
    links = tuple(Link("s", "r", shaping=Shaping(10e6, 0.012, loss=loss)) for loss in losses)
    return Topology("parallel-paths", (Node("s", "source"), Node("r", "sink")), links, edges="optimal")


ONE_BAD_PATH, FOUR_PATHS = parallel_paths(0, 0.6), parallel_paths(0.2, 0.4, 0.2, 0.8)


def lossy_network(seed: int) -> Topology:
    """6 to 16 nodes, cyclic or not, with links of 0.5 to 5 Mbit/s, 1 to 50 ms, and 0 to 30% loss."""
    rng = random.Random(f"lossy {seed}")
    count, two_way = rng.randint(6, 16), rng.choice([0, 0.3, 1])
    links = []
    for head in range(1, count):
        for tail in rng.sample(range(head), min(head, rng.randint(1, 3))):
            speed, delay = round(10 ** rng.random(), 2) * 5e5, round(0.001 * 50 ** rng.random(), 4)
            links.append(
                Link(f"n{tail}", f"n{head}", shaping=Shaping(speed, delay, loss=rng.randint(0, 30) / 100))
            )
            if rng.random() < two_way:
                links.append(links[-1].reversed())
    receivers = rng.sample(range(1, count), rng.randint(1, 4))
    roles = ["source"] + ["sink" if number in receivers else "relay" for number in range(1, count)]
    members = tuple(Node(f"n{number}", role) for number, role in enumerate(roles))
    return Topology(f"lossy-{seed}", members, tuple(links))


def with_one_more_link(topology: Topology, seed: int) -> Topology:
    """It leads to a sink, and has 0.5 to 10 Mbit/s, 1 to 150 ms, and 0 to 90% loss."""
    rng = random.Random(f"one more {seed}")
    head = rng.choice(topology.sinks)
    tail = rng.choice(
        [topology.source, rng.choice([each.name for each in topology.nodes if each.name != head])]
    )
    speed, delay = round(20 ** rng.random(), 2) * 5e5, round(0.001 * 150 ** rng.random(), 4)
    link = Link(tail, head, shaping=Shaping(speed, delay, loss=rng.randint(0, 90) / 100))
    return replace(topology, links=(*topology.links, link))


def with_hidden_loss(topology: Topology) -> Topology:
    """The links get their loss from events, which no node reads."""
    events = (Event(0.0, (index,), loss=link.shaping.loss) for index, link in enumerate(topology.links))
    links = (replace(link, shaping=replace(link.shaping, loss=0.0)) for link in topology.links)
    return replace(topology, links=tuple(links), events=tuple(events))


def hostile_network(seed: int) -> Topology:
    """6 to 30 nodes, cyclic or not, with any field and choice of edges, and links of 1 to 10 Mbit/s.

    Delays are 0.5 to 150 ms, log-uniform. Links have loss of up to 20%, jitter and odd queues.
    One route changes on the way.
    """
    rng = random.Random(f"hostile {seed}")
    count, two_way = rng.randint(6, 30), rng.choice([0, 0.2, 0.6])
    worst_loss = rng.uniform(0, 0.2)
    links = []
    for head in range(1, count):
        for tail in rng.sample(range(head), min(head, rng.choice([1, 2, 2, 3]))):
            links.append(Link(f"n{tail}", f"n{head}", shaping=_hostile_shaping(rng, worst_loss)))
            if rng.random() < two_way:
                links.append(links[-1].reversed())
    receivers = rng.sample(range(1, count), rng.randint(1, 5))
    roles = ["source"] + ["sink" if number in receivers else "relay" for number in range(1, count)]
    topology = Topology(
        f"hostile-{seed}",
        tuple(Node(f"n{number}", role) for number, role in enumerate(roles)),
        tuple(links),
        field=rng.choice([2, 4, 8, 16, 32, 64, 128, 256]),
        edges=rng.choice(["all", "flows", "optimal"]),
    )
    rerouted = rng.choice(plan_code(topology).edges).link
    return replace(topology, events=(Event(rng.uniform(2, 15), (rerouted,), delay=_hostile_delay(rng)),))


def _hostile_delay(rng: random.Random) -> float:
    return round(0.0005 * 300 ** rng.random(), 4)


def _hostile_shaping(rng: random.Random, worst_loss: float) -> Shaping:
    bandwidth, delay = round(10 ** rng.random(), 2) * 1e6, _hostile_delay(rng)
    shallow = max(0.003, 3 * 8 * 1514 / bandwidth)
    return Shaping(
        bandwidth,
        delay,
        jitter=rng.choice([0, 0, round(delay * rng.uniform(0, 0.3), 5)]),
        loss=rng.choice([0, round(rng.uniform(0, worst_loss), 3)]),
        queue_time=rng.choice([None, None, round(shallow, 4), 2.0]),
    )


def host_mesh(sinks: int, seed: int | None = None, declared: bool = True, speed: float = 10e6) -> Topology:
    """A full mesh with delays of 2 ms. Uplinks have `speed`, or with a seed 0.25 to 2.5 times that.

    Those that are not `declared` come from events, which no node reads.
    """
    rng, plain = random.Random(f"mesh {seed}"), mesh(sinks)
    uplinks = [speed if seed is None else round(speed * 10 ** rng.random() / 4, -4) for _ in plain.nodes]
    nodes = tuple(replace(node, uplink=uplink) for node, uplink in zip(plain.nodes, uplinks, strict=True))
    links = tuple(replace(link, shaping=Shaping(delay=0.002)) for link in plain.links)
    if declared:
        return replace(plain, nodes=nodes, links=links)
    events = (Event(0.0, tuple(plain.links_at[node.name]), node.name, uplink=node.uplink) for node in nodes)
    return replace(plain, links=links, events=tuple(events))
