"""The networks of the paper (Guo, Shi, Cai, Médard, arXiv:1303.4484), and the full mesh."""

import itertools
import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import replace

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import check_size, check_topology
from arcnc_net.topology.limits import MAX_EDGES, MAX_NODES, MAX_RATE
from arcnc_net.topology.model import Link, Node, Topology
from arcnc_net.topology.planning.cuts import reached_nodes

# In a cyclic geometric network, the chance that a link towards a higher or a lower number is kept.
_KEEP_FORWARD = 0.8
_KEEP_BACKWARD = 0.2
# The search for a connected geometric network gives up after measuring this many distances.
_MOST_DISTANCES = 2_000_000
_MOST_DRAWS = 3000
_MOST_GEOMETRIC_NODES = 1000


def shuttle() -> Topology:
    """Three cycles in a row. The links stand in the paper's order, e1 to e10."""
    ends = "s r1, s r2, r1 v4, r2 v2, v4 v1, v2 v3, v1 r1, v1 v2, v3 v4, v3 r2"
    positions = {
        "s": (0, 2), "v1": (-1, 1), "v2": (1, 1), "v3": (1, -1), "v4": (-1, -1), "r1": (-3, 0), "r2": (3, 0),
    }  # fmt: skip
    return replace(_drawn("shuttle", positions, ends), delays="indexed")


def butterfly() -> Topology:
    ends = "s a, s b, a r1, a c, b c, b r2, c d, d r1, d r2"
    positions = {
        "s": (0, 4),
        "a": (-2, 3),
        "b": (2, 3),
        "c": (0, 2),
        "d": (0, 1),
        "r1": (-2, 0),
        "r2": (2, 0),
    }
    return _drawn("butterfly", positions, ends)


def combination(n: int, m: int) -> Topology:
    """The source feeds n relays, and each set of m relays feeds a sink of its own."""
    _check_choice(n, m)
    sinks = math.comb(n, m)
    if 1 + n + sinks > MAX_NODES:
        count = f"{sinks:,}" if sinks < 10**20 else "more than 10²⁰"
        raise InputError(f"{n} choose {m} has {count} sinks. The limit is {MAX_NODES:,} nodes.")
    check_size(1 + n + sinks, n + sinks * m)
    nodes, links = _layers("s", "v", n, "r", itertools.combinations(range(n), m))
    return Topology(f"combination-{n}-{m}", (Node("s", "source"), *nodes), tuple(links))


def sparsified(n: int, m: int, extension: bool = False) -> Topology:
    """A combination network in which only consecutive relays feed a sink: n − m + 1 sinks.

    The paper's extension is any network hung from one sink. Here it is m + 1 choose m, from the last.
    """
    _check_choice(n, m)
    extra = m + 1 if extension else 0
    check_size(2 * n - m + 2 + 2 * extra, n + (n - m + 1) * m + extra * (m + 1))
    nodes, links = _layers("s", "v", n, "r", (range(first, first + m) for first in range(n - m + 1)))
    if extension:
        more_nodes, more_links = _layers(
            nodes[-1].name, "w", extra, "x", itertools.combinations(range(extra), m)
        )
        nodes += more_nodes
        links += more_links
    name = f"sparsified-{n}-{m}" + ("-extended" if extension else "")
    return Topology(name, (Node("s", "source"), *nodes), tuple(links))


def geometric(nodes: int, sinks: int, seed: int, cyclic: bool = False, radius: float = 0.4) -> Topology:
    """Random points in the unit square, linked where they lie within `radius`.

    Node 1 is the source, and the last ones are the sinks. A draw that cuts a sink off is thrown away.
    """
    if not 2 <= nodes <= _MOST_GEOMETRIC_NODES:
        raise InputError(f"a geometric network has 2 to {_MOST_GEOMETRIC_NODES:,} nodes, not {nodes:,}.")
    if not 1 <= sinks < nodes:
        raise InputError(f"{nodes} nodes have room for 1 to {nodes - 1} sinks, not {sinks}.")
    if not radius > 0:
        raise InputError(f"the radius must be above 0, not {radius}.")
    rng = random.Random(seed)
    name = f"geometric-{nodes}-{sinks}-{'cyclic' if cyclic else 'acyclic'}-{seed}"
    draws = min(_MOST_DRAWS, _MOST_DISTANCES // math.comb(nodes, 2))
    for _ in range(draws):
        topology = Topology(name, *_scatter(nodes, sinks, rng, cyclic, radius))
        if reached_nodes(topology).issuperset(topology.sinks):
            check_topology(topology)
            return topology
    raise InputError(f"none of {draws:,} draws with radius {radius} reached every sink. Raise the radius.")


def mesh(sinks: int) -> Topology:
    if sinks < 1:
        raise InputError(f"a mesh needs at least 1 sink, not {sinks}.")
    check_size(1 + sinks, sinks * sinks)
    return mesh_of([Node("s", "source"), *(Node(f"r{number}", "sink") for number in range(1, sinks + 1))])


def mesh_of(nodes: Sequence[Node]) -> Topology:
    """The first node is the source. It is linked to each of the others, and they to each other."""
    source, *others = (node.name for node in nodes)
    check_size(len(nodes), len(others) ** 2)
    links = [Link(source, name) for name in others]
    for tail, head in itertools.combinations(others, 2):
        links += [Link(tail, head), Link(head, tail)]
    return Topology(f"mesh-{len(others)}", tuple(nodes), tuple(links), edges="optimal")


def _scatter(
    count: int, sinks: int, rng: random.Random, cyclic: bool, radius: float
) -> tuple[tuple[Node, ...], tuple[Link, ...]]:
    names = [f"n{number}" for number in range(1, count + 1)]
    points = [(round(rng.random(), 4), round(rng.random(), 4)) for _ in names]
    ends = []
    for low, high in itertools.combinations(range(count), 2):
        if math.dist(points[low], points[high]) <= radius:
            if not cyclic or rng.random() < _KEEP_FORWARD:
                ends.append((low, high))
            if cyclic and rng.random() < _KEEP_BACKWARD:
                ends.append((high, low))
    if len(ends) > MAX_EDGES:
        raise InputError(f"{len(ends):,} links are more than the limit of {MAX_EDGES:,}. Lower the radius.")
    nodes = tuple(
        Node(name, "source" if index == 0 else "sink" if index >= count - sinks else "relay", position=point)
        for index, (name, point) in enumerate(zip(names, points, strict=True))
    )
    return nodes, tuple(Link(names[tail], names[head]) for tail, head in sorted(ends))


def _check_choice(n: int, m: int) -> None:
    if not 1 <= m <= n:
        raise InputError(f"M must lie between 1 and N, but N is {n} and M is {m}.")
    if m > MAX_RATE:
        raise InputError(f"M is the rate, whose limit is {MAX_RATE}.")
    if n > MAX_NODES:
        raise InputError(f"{n:,} relays are more than the limit of {MAX_NODES:,} nodes.")


def _layers(
    root: str, relay_prefix: str, relay_count: int, sink_prefix: str, parents: Iterable[Sequence[int]]
) -> tuple[list[Node], list[Link]]:
    """Relays below `root`, and below them a sink for each set of `parents`."""
    relays = [f"{relay_prefix}{number}" for number in range(1, relay_count + 1)]
    nodes = [Node(relay, "relay") for relay in relays]
    links = [Link(root, relay) for relay in relays]
    for number, chosen in enumerate(parents, 1):
        nodes.append(Node(f"{sink_prefix}{number}", "sink"))
        links += [Link(relays[index], nodes[-1].name) for index in chosen]
    return nodes, links


def _drawn(name: str, positions: dict[str, tuple[int, int]], ends: str) -> Topology:
    nodes = tuple(
        Node(
            node, "source" if node == "s" else "sink" if node in ("r1", "r2") else "relay", position=position
        )
        for node, position in positions.items()
    )
    return Topology(name, nodes, tuple(Link(tail, head) for tail, head in map(str.split, ends.split(","))))
