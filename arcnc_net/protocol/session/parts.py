"""Cuts a plan into what each node needs of it. Only the source plans."""

from collections import Counter

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.session.view import View
from arcnc_net.protocol.wire.messages import Inlet, Outlet, Part, to_bitmap


def cut_parts(network: CodingNetwork, view: View) -> dict[str, Part]:
    """By node, for those that have an edge."""
    edges, sinks = network.edges, {name: index for index, name in enumerate(network.sinks)}
    taken: Counter[int] = Counter()
    places = []
    for edge in edges:
        places.append((view.links[edge.link].hop.connection, taken[edge.link]))
        taken[edge.link] += 1
    parts = {}
    for name in view.routes:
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
        if arriving or outlets:
            inlets = tuple(Inlet(*places[index], edges[index].symbol) for index in arriving)
            parts[name] = Part(view.routes[name], sinks.get(name), inlets, tuple(outlets))
    return parts
