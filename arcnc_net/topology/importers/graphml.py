"""GraphML, with its edges in the order of the file."""

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import check_size
from arcnc_net.topology.importers.graph import Graph, GraphArc, Vertex
from arcnc_net.topology.importers.xmltree import Element

_MOST_KEYS = 1000


def read_graphml(root: Element, origin: str) -> Graph:
    graphs = root.all("graph")
    if len(graphs) != 1:
        raise InputError(f"{origin}: expected one <graph> within <graphml>, found {len(graphs)}.")
    reader = _Reader(root, origin)
    graph = Graph(reader.data(graphs[0]))
    reader.add_members(graphs[0], graph)
    return graph


class _Reader:
    def __init__(self, root: Element, origin: str) -> None:
        self._origin = origin
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        if len(root.all("key")) > _MOST_KEYS:
            raise InputError(f"{origin}: more than {_MOST_KEYS:,} <key> elements.")
        for key in root.all("key"):
            identifier = self._required(key, "id")
            name = self._names[identifier] = key.attributes.get("attr.name", identifier).lower()
            for tag, defaults in self._defaults.items():
                if key.attributes.get("for", "all") in (tag, "all"):
                    defaults.update((name, default.text) for default in key.all("default"))

    def data(self, element: Element) -> dict[str, str]:
        values = dict(self._defaults[element.tag])
        for data in element.all("data"):
            key = self._required(data, "key")
            values[self._names.get(key, key.lower())] = data.text
            # yEd keeps the label and the position in elements of its own, with y downwards.
            if (label := data.descendant("NodeLabel")) and not values.get("label"):
                values["label"] = label.text
            if geometry := data.descendant("Geometry"):
                values |= {axis: geometry.attributes.get(axis, "") for axis in "xy"}
        return values

    def add_members(self, element: Element, graph: Graph) -> None:
        """The nodes and edges of a <graph>, and of those nested in its nodes."""
        check_size(len(graph.vertices) + len(element.all("node")), len(graph.arcs) + len(element.all("edge")))
        default = "true" if element.attributes.get("edgedefault") == "directed" else "false"
        for child in element.children:
            place = f"{self._origin}:{child.line}"
            if child.tag == "node":
                graph.vertices.append(Vertex(self._required(child, "id"), self.data(child), place))
                for nested in child.all("graph"):
                    self.add_members(nested, graph)
            elif child.tag == "edge":
                tail, head = self._required(child, "source"), self._required(child, "target")
                directed = child.attributes.get("directed", default).lower() in ("true", "1")
                graph.arcs.append(GraphArc(tail, head, directed, self.data(child), place))
            elif child.tag == "hyperedge":
                raise InputError(
                    f"{place}: a link has two ends. Replace this hyperedge by a node with edges."
                )

    def _required(self, element: Element, name: str) -> str:
        if name not in element.attributes:
            raise InputError(f"{self._origin}:{element.line}: this <{element.tag}> has no `{name}`.")
        return element.attributes[name]
