"""Cuts a plan into what each node needs of it. Only the source plans."""

import heapq
from collections import Counter
from collections.abc import Mapping

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.session.view import Route, View
from arcnc_net.protocol.wire.fields import to_bitmap
from arcnc_net.protocol.wire.messages import Allowance, Inlet, Outlet, Part
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.shares import link_shares

DATA_SHARE = 0.97  # of a host's limit. Receipts and messages need the rest


def allowances_of(topology: Topology, network: CodingNetwork) -> dict[int, int]:
    """By link, in bytes a second. Links that compete for a host's limit do not share it as planned."""
    return {
        index: max(1, round(DATA_SHARE * share / 8))
        for index, share in link_shares(topology, network).items()
    }


def cut_parts(network: CodingNetwork, view: View, allowances: Mapping[int, int]) -> dict[str, Part]:
    """By node, for those that have an edge."""
    edges, sinks = network.edges, {name: index for index, name in enumerate(network.sinks)}
    taken: Counter[int] = Counter()
    places = []
    for edge in edges:
        places.append((view.links[edge.link].hop.connection, taken[edge.link]))
        taken[edge.link] += 1
    parts = {}
    for name, route in _routes(network, view).items():
        arriving = {index: place for place, index in enumerate(network.in_edges[name])}
        outlets = [
            Outlet(
                *places[index],
                index,
                tuple(arriving[feeder] for feeder in edges[index].feeders),
                tuple(arriving[feeder] for feeder in sorted(edges[index].delayed)),
                edges[index].symbol,
                to_bitmap(sum(1 << sinks[sink] for sink in network.sinks_below[index])),
            )
            for index in network.out_edges[name]
        ]
        inlets = tuple(Inlet(*places[index], edges[index].symbol) for index in arriving)
        parent = route[-1] if route else None
        limited = sorted(allowances.keys() & {edges[index].link for index in network.out_edges[name]})
        allowed = tuple(Allowance(view.links[link].hop.connection, allowances[link]) for link in limited)
        parts[name] = Part(
            route, sinks.get(name), inlets, tuple(outlets), parent, network.cyclic, allowed, len(sinks)
        )
    return parts


def _routes(network: CodingNetwork, view: View) -> dict[str, Route]:
    """Along the plan's own links: one that it leaves out may be slow, or lead through a sink that lags.

    Feedback climbs the same tree, so it takes the links with the most edges, and then the fewest.
    """
    routes: dict[str, Route] = {}
    waiting: list[tuple[int, int, int, str, Route]] = [(-len(network.edges), 0, -1, view.topology.source, ())]
    while waiting:
        narrowness, hops, _, name, route = heapq.heappop(waiting)
        if name not in routes:
            routes[name] = route
            for link, edges in Counter(
                network.edges[index].link for index in network.out_edges[name]
            ).items():
                _, head, hop = view.links[link]
                heapq.heappush(
                    waiting, (max(narrowness, -edges), hops + 1, link, head, (*route, hop.connection))
                )
    return routes
