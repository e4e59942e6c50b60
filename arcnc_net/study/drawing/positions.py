"""Where to draw each node."""

import math
from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.typing import NDArray

from arcnc_net.topology.model import Topology

Points = NDArray[np.float64]  # a row (x, y) for each node

_WIDEST_ROW = 24  # more nodes than this in one layer are drawn on rings
_MOST_FOR_FORCES = 1000  # beyond this, work on every pair of nodes takes too long
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def layout(topology: Topology) -> dict[str, tuple[float, float]]:
    """Points within the unit square, with y upwards. The longer side spans 0 to 1; the other starts at 0.

    The file's own positions are used if at least half of the nodes have one. Otherwise an acyclic network
    stands in layers below or around its source, and in a cyclic one distance follows the number of hops.
    """
    index = {node.name: number for number, node in enumerate(topology.nodes)}
    arcs = list(dict.fromkeys((index[link.tail], index[link.head]) for link in topology.links))
    neighbours: list[list[int]] = [[] for _ in index]
    for tail, head in arcs:
        neighbours[tail].append(head)
        neighbours[head].append(tail)

    given = [node.position for node in topology.nodes]
    if 2 * sum(position is not None for position in given) >= len(given):
        points = _spread(_fitted(_complete(given, neighbours)))
    elif (depths := _longest_paths(len(index), arcs)) is not None:
        points = _layered(depths, neighbours)
    elif len(index) <= _MOST_FOR_FORCES:
        points = _spread(_fitted(_by_hops(neighbours)))
    else:
        points = _layered(_hops_from(index[topology.source], neighbours), neighbours)
    return {name: (x, y) for name, (x, y) in zip(index, _fitted(points).tolist(), strict=True)}


def _fitted(points: Points) -> Points:
    shifted: Points = points - points.min(axis=0)
    return shifted / (shifted.max() or 1.0)


def _spiral(count: int) -> Points:
    """Unit vectors that all differ, to break ties with no randomness."""
    angles = np.arange(count) * _GOLDEN_ANGLE
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _complete(given: list[tuple[float, float] | None], neighbours: list[list[int]]) -> Points:
    """A node with no position goes among its neighbours, or into a corner if none of them has one."""
    placed = {node: np.array(position, dtype=float) for node, position in enumerate(given) if position}
    corner = np.min(list(placed.values()), axis=0)
    queue = list(placed)
    for node in queue:
        for neighbour in neighbours[node]:
            if neighbour not in placed:
                placed[neighbour] = np.mean([placed[n] for n in neighbours[neighbour] if n in placed], axis=0)
                queue.append(neighbour)
    return np.array([placed.get(node, corner) for node in range(len(given))])


def _spread(points: Points) -> Points:
    """Push apart nodes that would hide each other, such as two routers in one city."""
    room = min(0.06, 0.25 / math.sqrt(len(points)))
    if len(points) > _MOST_FOR_FORCES:
        return points
    for _ in range(30):
        gaps = np.hypot(*(column[:, None] - column for column in points.T))
        np.fill_diagonal(gaps, np.inf)
        near, other = np.nonzero(gaps < 0.95 * room)
        if not len(near):
            break
        spiral = _spiral(len(points))
        away = points[near] - points[other] + 1e-6 * (spiral[near] - spiral[other])
        away *= (0.4 * (room - gaps[near, other]) / np.maximum(np.hypot(*away.T), 1e-15))[:, None]
        points = points.copy()
        np.add.at(points, near, away)
    return points


def _longest_paths(count: int, arcs: list[tuple[int, int]]) -> list[int] | None:
    """Each node's layer, such that every link leads downwards. None if there is a cycle."""
    parents: dict[int, list[int]] = {node: [] for node in range(count)}
    for tail, head in arcs:
        parents[head].append(tail)
    depths = [0] * count
    try:
        for node in TopologicalSorter(parents).static_order():
            depths[node] = max((depths[parent] + 1 for parent in parents[node]), default=0)
    except CycleError:
        return None
    return depths


def _hops_from(start: int, neighbours: list[list[int]]) -> list[int]:
    """Nodes in other components count as one hop beyond the farthest."""
    hops = [-1] * len(neighbours)
    hops[start] = 0
    queue = [start]
    for node in queue:
        for neighbour in neighbours[node]:
            if hops[neighbour] < 0:
                hops[neighbour] = hops[node] + 1
                queue.append(neighbour)
    return [hops[queue[-1]] + 1 if count < 0 else count for count in hops]


def _layered(depths: list[int], neighbours: list[list[int]]) -> Points:
    """Rows or rings, each sorted by the mean place of its nodes' parents so that few links cross."""
    layers: list[list[int]] = [[] for _ in range(max(depths) + 1)]
    for node, depth in enumerate(depths):
        layers[depth].append(node)
    widest = max(map(len, layers))
    on_rings = widest > _WIDEST_ROW
    points = np.zeros((len(depths), 2))

    def pull(node: int) -> float:
        parents = [n for n in neighbours[node] if depths[n] < depths[node]]
        x, y = points[parents].mean(axis=0).round(9) if parents else (0.0, 0.0)
        return math.atan2(y, x) % math.tau if on_rings else float(x)

    for depth, layer in enumerate(layers):
        layer.sort(key=pull)
        places = (np.arange(len(layer)) + 0.5) / len(layer)
        if on_rings:
            radius = depth + (0.4 if len(layers[0]) > 1 else 0.0)
            points[layer] = radius * np.column_stack([np.cos(places * math.tau), np.sin(places * math.tau)])
        else:
            points[layer, 0] = (places - 0.5) * math.sqrt(widest * len(layer))
            points[layer, 1] = -depth * max(1.0, widest / (2 * len(layers)))
    return points


def _by_hops(neighbours: list[list[int]]) -> Points:
    """Stress majorization, started from classical scaling."""
    count = len(neighbours)
    hops = np.array([_hops_from(node, neighbours) for node in range(count)], dtype=float)
    hops = np.maximum(hops, hops.T)
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points: Points = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1])) + 0.1 * _spiral(count)

    weights = np.divide(1, squares, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(150 if count <= 200 else 40):
        gaps = np.maximum(np.hypot(*(column[:, None] - column for column in points.T)), 1e-9)
        push = weights * hops / gaps
        wanted = (weights - push) @ points + push.sum(axis=1)[:, None] * points
        # Half steps: with whole ones, two neighbours swap places for ever.
        points = (points + wanted / weights.sum(axis=1)[:, None]) / 2
    return points
