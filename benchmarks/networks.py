"""Networks whose links are unequal, for the benchmarks and the tests."""

import random

from arcnc_net.topology.model import Link, Node, Shaping, Topology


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
