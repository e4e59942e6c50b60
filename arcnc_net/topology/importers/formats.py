"""Tells a format by content: names of files are often wrong, and a pipe has none."""

import re

from arcnc_net.errors import InputError
from arcnc_net.topology.importers.directions import as_directed, share_listed_both_ways
from arcnc_net.topology.importers.edgelist import read_edge_list
from arcnc_net.topology.importers.gml import read_gml
from arcnc_net.topology.importers.graph import Graph
from arcnc_net.topology.importers.graphml import read_graphml
from arcnc_net.topology.importers.nodelink import read_node_link
from arcnc_net.topology.importers.options import ImportOptions
from arcnc_net.topology.importers.sndlib import read_sndlib_text, read_sndlib_xml
from arcnc_net.topology.importers.xmltree import parse_xml

_READABLE = "The importer reads GraphML, GML, node-link JSON, SNDlib, Rocketfuel's lists and edge lists."

# By the start of a line.
_OTHER_TEXTS = {
    "a Graphviz dot file": r'(strict\s+)?(di)?graph\b[ \t]*+("[^"\n]*"|[\w.]*)\s*+\{',
    "a Pajek file": r"\*(vertices|network)\b",
    "a BRITE file": r"topology: \( *\d+ nodes",
    "a Matrix Market file": r"%%matrixmarket",
    "a DIMACS file": r"p (edge|col|sp|max|min) \d+ \d+$",
    "a LEDA file": r"leda\.graph",
    "a Rocketfuel router map (.cch)": r"-?\d++ @\S",
    "an ns-2 script": r"set ns \[new simulator|\$ns (du|sim)plex-link",
    "a Python script": r"(from|import) (mininet|networkx)\b",
    "a REPETITA file": r"label src dest weight bw delay",
    "a Git LFS pointer, and not the file itself": r"version https://git-lfs",
    "JSON after other lines. Remove those": r'(\{\s*+)?"nodes"\s*+:',
    "a web page. Download the raw file": r"<!doctype html|<html\b",
    "YAML. A topology file of ours needs no import": r"(nodes|links|topology):[ \t]*+([\[{]|$)",
}
_OTHER_XML = {"gexf": "a GEXF file", "svg": "an SVG drawing", "mxfile": "a draw.io drawing"}


def read_graph(text: str, origin: str, options: ImportOptions) -> Graph:
    start = text.lstrip()[:20].lower()
    if not start:
        raise InputError(f"{origin}: the file is empty.")
    if start[0] in "{[":
        graph = read_node_link(text, origin, options.ends)
    elif start[0] == "<" and not start.startswith(("<!doctype html", "<html")):
        graph = _read_xml(text, origin)
    elif start.startswith("?sndlib") or re.search(r"^NODES *\($", text, re.MULTILINE):
        graph = read_sndlib_text(text, origin)
    else:
        gml = re.search(r"\bgraph\s*\[", text, re.IGNORECASE)
        # Text within GML may say anything, but a dot file too can hold `graph [`.
        _refuse_other_formats(text[: gml.start() if gml else None], origin)
        if not gml:
            return read_edge_list(text, origin, options)
        graph = read_gml(text, origin)
    if options.columns is not None or options.header is not None:
        flag = "--header" if options.columns is None else "--columns"
        raise InputError(f"{flag} is for edge lists, and {origin} is none.")
    if options.directed is not None:
        for arc in graph.arcs:
            arc.directed = options.directed
    else:
        _notice_both_ways(graph)
    return graph


def _notice_both_ways(graph: Graph) -> None:
    share = share_listed_both_ways([arc for arc in graph.arcs if not arc.directed])
    if share == 1 and not graph.states_directions:
        graph.arcs = as_directed(graph.arcs)
        graph.notes.append(
            "Every link is listed both ways, so each entry is taken for one direction; "
            "--undirected takes it for both."
        )
    elif share:
        graph.notes.append(
            "Links that are listed both ways are taken for parallel ones; "
            "--directed takes each entry for one direction."
        )


def _read_xml(text: str, origin: str) -> Graph:
    root = parse_xml(text, origin)
    if root.tag == "graphml":
        return read_graphml(root, origin)
    if root.tag == "network" and root.all("networkStructure"):
        return read_sndlib_xml(root, origin)
    kind = _OTHER_XML.get(root.tag, f"XML that starts with <{root.tag[:60]}>")
    raise InputError(f"{origin}: this is {kind}. {_READABLE}")


def _refuse_other_formats(text: str, origin: str) -> None:
    for kind, mark in _OTHER_TEXTS.items():
        if re.search(rf"^[ \t]*+(?:{mark})", text, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"{origin}: this is {kind}. {_READABLE}")
