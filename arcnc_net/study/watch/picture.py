"""The nodes and links that the page draws. Under `discover` they become known one by one."""

from collections import Counter
from typing import Any

from arcnc_net.study.drawing.positions import layout
from arcnc_net.testbed.report.links import LinkName
from arcnc_net.topology.limits import MAX_EDGES, MAX_NODES
from arcnc_net.topology.model import Link, Node, Role, Topology


def names_of_links(topology: Topology) -> list[LinkName]:
    seen, names = Counter[tuple[str, str]](), []
    for link in topology.links:
        names.append(LinkName(link.tail, link.head, seen[link.tail, link.head]))
        seen[link.tail, link.head] += 1
    return names


class Picture:
    """A node or a link keeps its number for good, so the rest of the page can refer to it by that."""

    def __init__(self) -> None:
        self.nodes: dict[str, Node] = {}
        self.links: dict[LinkName, int] = {}
        self.changes = 0

    def add_topology(self, topology: Topology) -> None:
        for node in topology.nodes:
            if node.name not in self.nodes or (node.position and not self.nodes[node.name].position):
                self.nodes[node.name] = node
                self.changes += 1
            self.add_node(node.name, node.role)
        for name in names_of_links(topology):
            self.add_link(name)

    def add_node(self, name: str, role: Role | None) -> None:
        """Without a role, one that is new counts as a relay."""
        known = self.nodes.get(name)
        if (known is None and len(self.nodes) < MAX_NODES) or (known and role not in (None, known.role)):
            self.nodes[name] = Node(name, role or "relay", position=known.position if known else None)
            self.changes += 1

    def add_link(self, name: LinkName) -> None:
        if name not in self.links and len(self.links) < MAX_EDGES and name.tail != name.head:
            self.add_node(name.tail, None)
            self.add_node(name.head, None)
            if name.tail in self.nodes and name.head in self.nodes:
                self.links[name] = len(self.links)
                self.changes += 1

    def describe(self) -> dict[str, Any]:
        links = tuple(Link(name.tail, name.head) for name in self.links)
        points = layout(Topology("", tuple(self.nodes.values()), links))
        numbers = {name: number for number, name in enumerate(self.nodes)}
        return {
            "nodes": [
                {
                    "name": name,
                    "role": node.role,
                    "x": round(points[name][0], 4),
                    "y": round(points[name][1], 4),
                }
                for name, node in self.nodes.items()
            ],
            "links": [{"tail": numbers[link.tail], "head": numbers[link.head]} for link in links],
        }
