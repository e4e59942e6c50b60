"""One epoch's code, as the steps that built it, each with a sentence."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from arcnc_net.coding.network import CodingNetwork, Edge
from arcnc_net.study.watch.picture import Picture, names_of_links
from arcnc_net.study.watch.witness import Line, finite
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.floor import least_delay, longest_walks
from arcnc_net.topology.spelling import some

KINDS = ("verdict", "ack", "ack_heard", "closed", "draw", "freeze", "headers_off")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Happening(NamedTuple):
    """One event of the construction. No two are equal."""

    kind: str
    node: str
    step: int
    edge: int  # -1 where it is of no edge
    sink: int  # whose ACK was heard, or -1


class Epoch:
    def __init__(self, number: int) -> None:
        self.number = number
        self.changes = 0
        self.ms = 0.0
        self.cause = ""
        self.rate = 0
        self.topology: Topology | None = None  # once the source has told its plan
        self.sinks: list[str] = []
        self.live_links: list[int] = []
        self._network: CodingNetwork | None = None
        self._happenings: dict[Happening, Line] = {}
        self._floors: tuple[object, dict[str, float]] = None, {}

    def begin(self, line: Line) -> None:
        """The source's `epoch` line."""
        self.ms, self.cause, self.rate = finite(line["ms"] or 0), str(line["cause"]), int(line["rate"] or 0)
        self.changes += 1

    def set_plan(self, line: Line, topology: Topology) -> None:
        edges = []
        for link, feeders, delayed in line["edges"]:
            ends = topology.links[link]
            edges.append(Edge(ends.tail, ends.head, link, tuple(map(int, feeders)), frozenset(delayed)))
        sinks = [topology.node(sink).name for sink in line["sinks"]]
        nodes = tuple(node.name for node in topology.nodes)
        network = CodingNetwork(nodes, topology.source, tuple(sinks), self.rate, tuple(edges))
        if sorted(network.order) != list(range(len(edges))):
            raise ValueError("an edge has a feeder that is not in the plan")
        self.live_links = [range(len(topology.links))[index] for index in line["links"]]
        self.topology, self.sinks, self._network = topology, sinks, network
        self.changes += 1

    def add(self, line: Line) -> None:
        step, edge, sink = (int(line.get(key, -1)) for key in ("step", "edge", "sink"))
        happening = Happening(line["event"], str(line["node"]), step, edge, sink)
        if line["ms"] is not None and happening not in self._happenings:
            self._happenings[happening] = {
                "ms": finite(line["ms"]),
                "rank": int(line.get("rank", 0)),
                "peer": str(line.get("peer", "")),
                "term": list(bytes.fromhex(line.get("term", ""))),
            }
            self.changes += 1

    def floors(self, topology: Topology) -> dict[str, float]:
        """In seconds, by sink, with the delays of `topology`, which has this epoch's links."""
        if self._network and self._floors[0] != (key := (self.changes, topology.links)):
            steps = {each.node: each.step for each in self._happenings if each.kind == "ack"}
            delays = [least_delay(link.shaping) for link in topology.links]
            self._floors = key, longest_walks(self._network, delays.__getitem__, steps)
        return self._floors[1]

    def served(self, topology: Topology) -> Topology:
        """The part of `topology` that was alive, with only the sinks that this epoch serves."""
        nodes = (
            replace(node, role="relay") if node.role == "sink" and node.name not in self.sinks else node
            for node in topology.nodes
        )
        links = (topology.links[index] for index in self.live_links)
        return replace(topology, nodes=tuple(nodes), links=tuple(links), events=())

    def describe(self, picture: Picture) -> dict[str, Any]:
        edges = self._network.edges if self._network else ()
        names = names_of_links(self.topology) if self.topology else []
        terms: dict[int, dict[int, list[int]]] = {}
        for happening, details in self._happenings.items():
            if happening.kind == "draw":
                terms.setdefault(happening.edge, {})[happening.step] = details["term"]
        return {
            "number": self.number,
            "ms": self.ms,
            "cause": self.cause,
            "rate": self.rate,
            "sinks": self.sinks,
            "alive": [picture.links[names[index]] for index in self.live_links],
            "edges": [
                {
                    "link": picture.links[names[edge.link]],
                    "feeders": edge.feeders,
                    "delayed": sorted(edge.delayed),
                    "terms": [term for _, term in sorted(terms.get(index, {}).items())],
                }
                for index, edge in enumerate(edges)
            ],
            "steps": self._steps(edges) if terms else [],
        }

    def _steps(self, edges: Sequence[Edge]) -> list[dict[str, Any]]:
        """What one node does to several edges at once is one step."""
        known = [each for each in self._happenings if each.edge < len(edges) and each.sink < len(self.sinks)]
        known.sort(key=lambda each: self._happenings[each]["ms"])
        steps = []
        for _, alike in groupby(known, _occasion):
            group = list(alike)
            first, details = group[0], self._happenings[group[0]]
            steps.append(
                {
                    "kind": first.kind,
                    "ms": round(details["ms"] - self.ms, 3),
                    "node": first.node,
                    "step": first.step,
                    "rank": self.rate if first.kind == "ack" else details["rank"],
                    "peer": details["peer"],
                    "edges": [each.edge for each in group if each.edge >= 0],
                    "text": self._sentence(group, details, edges),
                }
            )
        return steps

    def _sentence(self, group: list[Happening], details: Line, edges: Sequence[Edge]) -> str:
        kind, node, step, _, sink = group[0]
        heads = some(list(dict.fromkeys(edges[each.edge].head for each in group if each.edge >= 0)), 4)
        kernels = f"its kernel{'s' * (len(group) > 1)} towards {heads}"
        match kind:
            case "draw" if step:
                power = "z" if step == 1 else f"z{step}".translate(_RAISED)
                return f"{node} adds a random term for {power} to {kernels}, as a sink below still waits."
            case "draw":
                return f"{node} draws the first term of {kernels} at random."
            case "verdict":
                gain = f"step {step} adds {details['rank']} to its rank, and it needs {self.rate}"
                return f'{node} says "not yet": {gain}.'
            case "ack":
                return f"{node} can decode at step {step}, and sends its ACK upstream."
            case "ack_heard":
                way = "" if details["peer"] == self.sinks[sink] else f", by way of {details['peer']}"
                return f"The ACK of {self.sinks[sink]} reaches {node}{way}."
            case "freeze":
                return f"{node} freezes {kernels}, because every sink below has sent its ACK."
            case "closed":
                return f"{node} has found the rule that gives all further terms, so it needs no more headers."
        return f"{node} stops sending the header towards {heads}, because no sink below needs it."


def _occasion(happening: Happening) -> tuple[object, ...]:
    """Edges freeze and drop their headers together, though at different steps."""
    if happening.edge < 0:
        return happening
    return happening.kind, happening.node, happening.step if happening.kind == "draw" else None
