"""SNDlib's networks, in its native format and in XML. Demands and costs are left out."""

import re
from collections.abc import Iterator

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import check_size
from arcnc_net.topology.importers.graph import Graph, GraphArc, Vertex
from arcnc_net.topology.importers.xmltree import Element

_SECTION = re.compile(r"(\w+) *\(")
_NODE = re.compile(r"([^\s()]+)(?:\s*\(\s*([^\s(),]+)[\s,]++([^\s()]+)\s*\))?")
_LINK = re.compile(r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)\s*([^\s()]+)[^(]*+(?:\(\s*+([^\s()]*).*)?")
_UNITS = {"KBITPERSEC": "kbit", "MBITPERSEC": "Mbit", "GBITPERSEC": "Gbit"}


def read_sndlib_text(text: str, origin: str) -> Graph:
    if (kind := re.match(r"\s*\?SNDlib[^\n]*?type: *(\w{1,20})", text)) and kind[1] != "network":
        raise InputError(f"{origin}: this is an SNDlib {kind[1]}, not a network.")
    graph = Graph(states_directions=False)
    if name := re.search(r"^# *network +(\S+) *$", text, re.MULTILINE):
        graph.attributes["name"] = name[1]
    coordinates: list[tuple[Vertex, str, str]] = []
    for section, line, place in _lines(text, origin):
        if section == "META" and line.partition("=")[0].strip() == "unit":
            _set_unit(graph, line.partition("=")[2])
        elif section == "NODES":
            if not (node := _NODE.fullmatch(line)):
                raise InputError(f"{place}: an SNDlib node is `NAME ( LONGITUDE LATITUDE )`.")
            graph.vertices.append(Vertex(node[1], {}, place))
            if node[2]:
                coordinates.append((graph.vertices[-1], node[2], node[3]))
        elif section == "LINKS":
            if not (link := _LINK.fullmatch(line)):
                raise InputError(f"{place}: an SNDlib link is `NAME ( SOURCE TARGET ) CAPACITY …`.")
            graph.arcs.append(GraphArc(link[1], link[2], False, _capacities(link[3], link[4]), place))
        check_size(len(graph.vertices), len(graph.arcs))
    # Only the XML says which they are. SNDlib's pixels are whole numbers.
    pixels = all(re.fullmatch(r"\d+(\.0*)?", number) for _, *pair in coordinates for number in pair)
    if coordinates:
        kind_taken = "pixels, being whole numbers" if pixels else "degrees"
        graph.notes.append(f"The coordinates are taken for {kind_taken}.")
    for vertex, x, y in coordinates:
        vertex.attributes = _position(x, y, geographical=not pixels)
    return graph


def read_sndlib_xml(root: Element, origin: str) -> Graph:
    graph = Graph(states_directions=False)
    _set_unit(graph, _text(root, "meta", "unit"))
    structure = root.all("networkStructure")[0]
    for nodes in structure.all("nodes"):
        geographical = nodes.attributes.get("coordinatesType") == "geographical"
        for node in nodes.all("node"):
            if "id" not in node.attributes:
                raise InputError(f"{origin}:{node.line}: this <node> has no `id`.")
            position = _position(_text(node, "x"), _text(node, "y"), geographical)
            graph.vertices.append(Vertex(node.attributes["id"], position, f"{origin}:{node.line}"))
    for links in structure.all("links"):
        for link in links.all("link"):
            installed = _text(link, "preInstalledModule", "capacity")
            capacities = _capacities(installed, _text(link, "addModule", "capacity"))
            tail, head = _text(link, "source"), _text(link, "target")
            graph.arcs.append(GraphArc(tail, head, False, capacities, f"{origin}:{link.line}"))
    return graph


def _lines(text: str, origin: str) -> Iterator[tuple[str, str, str]]:
    """Each line's section, text and place, up to the end of the links."""
    section, start = "", 0
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.partition("#")[0].strip()
        if not section and (opening := _SECTION.fullmatch(line)):
            section, start = opening[1].upper(), number
        elif line == ")":
            if section == "LINKS":
                return
            section = ""
        elif line:
            yield section, line, f"{origin}:{number}"
    if section:
        raise InputError(f"{origin}:{start}: this ( is never closed. Is the file cut short?")


def _text(element: Element, *tags: str) -> str:
    for tag in tags:
        if (found := element.descendant(tag)) is None:
            return ""
        element = found
    return element.text


def _set_unit(graph: Graph, unit: str) -> None:
    if unit := unit.strip():
        graph.attributes["capacity_unit"] = _UNITS.get(unit.upper(), unit)


def _position(x: str, y: str, geographical: bool) -> dict[str, str]:
    return {"longitude": x, "latitude": y} if geographical else {"x": x, "y": y}


def _capacities(installed: str, module: str | None) -> dict[str, str]:
    """A module is what could be bought, and so no speed. It is kept, to be named as unused."""
    return {"capacity": installed if installed.strip("0.") else "", "module capacity": module or ""}
