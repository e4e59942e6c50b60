"""GraphML, read with expat: it gives line numbers, keeps the order of edges and lets us refuse entities."""

from dataclasses import dataclass, field
from xml.parsers import expat

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import check_size
from arcnc_net.topology.importers.graph import Arc, Graph, Vertex
from arcnc_net.topology.limits import MAX_DEPTH, MAX_GRAPH_VALUES

_MOST_KEYS = 1000


@dataclass(slots=True)
class _Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list["_Element"]:
        return [child for child in self.children if child.tag == tag]

    def descendant(self, tag: str) -> "_Element | None":
        for child in self.children:
            if found := child if child.tag == tag else child.descendant(tag):
                return found
        return None


def read_graphml(text: str, origin: str) -> Graph:
    root = _parse(text, origin)
    graphs = root.all("graph") if root.tag == "graphml" else []
    if len(graphs) != 1:
        raise InputError(f"{origin}: expected one <graph> within <graphml>, found {len(graphs)}.")
    reader = _Reader(root, origin)
    graph = Graph(reader.data(graphs[0]))
    reader.add_members(graphs[0], graph)
    return graph


class _Reader:
    def __init__(self, root: _Element, origin: str) -> None:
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

    def data(self, element: _Element) -> dict[str, str]:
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

    def add_members(self, element: _Element, graph: Graph) -> None:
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
                graph.arcs.append(Arc(tail, head, directed, self.data(child), place))
            elif child.tag == "hyperedge":
                raise InputError(
                    f"{place}: a link has two ends. Replace this hyperedge by a node with edges."
                )

    def _required(self, element: _Element, name: str) -> str:
        if name not in element.attributes:
            raise InputError(f"{self._origin}:{element.line}: this <{element.tag}> has no `{name}`.")
        return element.attributes[name]


def _parse(text: str, origin: str) -> _Element:
    # XML allows nothing before its declaration, but pasted files have blank lines there.
    document = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(document))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    unfinished = [_Element("", {}, 0)]
    count = 0

    def refusal(cause: str) -> InputError:
        return InputError(f"{origin}:{parser.CurrentLineNumber + skipped_lines}: {cause}.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > MAX_GRAPH_VALUES:
            raise refusal(f"more than {MAX_GRAPH_VALUES:,} elements")
        if len(unfinished) > MAX_DEPTH:
            raise refusal(f"nested more than {MAX_DEPTH} deep")
        element = _Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped_lines)
        unfinished[-1].children.append(element)
        unfinished.append(element)

    def refuse_declaration(*_: object) -> None:
        raise refusal("declarations of entities and attributes can expand without limit, and are not read")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: unfinished.pop()
    parser.CharacterDataHandler = lambda piece: unfinished[-1].pieces.append(piece)
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        raise refusal(f"not valid XML: {expat.ErrorString(error.code)}") from None
    return unfinished[0].children[0]
