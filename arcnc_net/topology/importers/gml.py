"""GML as it is published, with raw UTF-8, repeated labels and undeclared parallel links.

networkx keeps to the specification, and so refuses more than half of the Topology Zoo.
"""

import html
import re
from typing import NamedTuple

from arcnc_net.errors import InputError
from arcnc_net.topology.importers.graph import Graph, GraphArc, Vertex
from arcnc_net.topology.limits import MAX_DEPTH, MAX_GRAPH_VALUES
from arcnc_net.topology.spelling import quoted

_TOKEN = re.compile(r'(?:\n\s*|#[^\n]*)++|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_TEXT_LINE = re.compile(r'^[ \t]*+([A-Za-z_][A-Za-z_ ]*+)"(.*)"[ \t]*$', re.MULTILINE)
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,30});")


class _SyntaxError(InputError):
    pass


class _Item(NamedTuple):
    key: str
    value: "str | list[_Item]"
    line: int


def read_gml(text: str, origin: str) -> Graph:
    graphs = [
        item.value
        for item in _parse_or_mend(text, origin)
        if item.key == "graph" and isinstance(item.value, list)
    ]
    if len(graphs) != 1:
        raise InputError(f"{origin}: expected one `graph [ … ]`, found {len(graphs)}.")
    graph = Graph(_attributes(graphs[0]))
    directed = graph.attributes.get("directed", "0").lower() in ("1", "true")
    for key, value, line in graphs[0]:
        if key not in ("node", "edge") or not isinstance(value, list):
            continue
        attributes, place = _attributes(value), f"{origin}:{line}"
        for needed in ("id",) if key == "node" else ("source", "target"):
            if needed not in attributes:
                raise InputError(f"{place}: this {key} has no `{needed}`.")
        if key == "node":
            for drawn in value:
                if drawn.key == "graphics" and isinstance(drawn.value, list):
                    attributes = _attributes(drawn.value) | attributes
            graph.vertices.append(Vertex(attributes["id"], attributes, place))
        else:
            graph.arcs.append(
                GraphArc(attributes["source"], attributes["target"], directed, attributes, place)
            )
    return graph


def _attributes(items: list[_Item]) -> dict[str, str]:
    """Of repeated keys the first counts, except that networkx writes a pair as `pos 1 pos 2`."""
    attributes = {key: value for key, value, _ in reversed(items) if isinstance(value, str)}
    position = [value for key, value, _ in items if key == "pos" and isinstance(value, str)]
    if len(position) == 2:
        attributes["pos"] = ",".join(position)
    return attributes


def _parse_or_mend(text: str, origin: str) -> list[_Item]:
    """Old writers put keys with spaces, and text with quotes, on a line as they were."""

    def mended(line: re.Match[str]) -> str:
        return '{} "{}"'.format("_".join(line[1].split()), line[2].replace('"', "&quot;"))

    try:
        return _parse(text, origin)
    except _SyntaxError as error:
        try:
            return _parse(_TEXT_LINE.sub(mended, text), origin)
        except _SyntaxError:
            raise error from None


def _parse(text: str, origin: str) -> list[_Item]:
    top: list[_Item] = []
    unfinished = [(top, 0)]
    key, line, count = None, 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] in "\n#":
            line += token.count("\n")
        elif token == '"':
            raise _SyntaxError(f"{origin}:{line}: this quote is never closed.")
        elif key is None and token == "]" and len(unfinished) > 1:
            unfinished.pop()
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise _SyntaxError(f"{origin}:{line}: not valid GML: expected a key, found {quoted(token)}.")
            key = token.lower()
        elif token == "]":
            raise _SyntaxError(f"{origin}:{line}: {quoted(key)} has no value.")
        else:
            value: str | list[_Item] = [] if token == "[" else _unquoted(token)
            unfinished[-1][0].append(_Item(key, value, line))
            if isinstance(value, list):
                unfinished.append((value, line))
            key, line, count = None, line + token.count("\n"), count + 1
            if len(unfinished) > MAX_DEPTH:
                raise InputError(f"{origin}:{line}: nested more than {MAX_DEPTH} deep.")
            if count > MAX_GRAPH_VALUES:
                raise InputError(f"{origin}:{line}: more than {MAX_GRAPH_VALUES:,} values.")
    if len(unfinished) > 1:
        raise _SyntaxError(f"{origin}:{unfinished[-1][1]}: this [ is never closed. Is the file cut short?")
    return top


def _unquoted(token: str) -> str:
    if token[0] != '"':
        return token
    # Only whole entities: HTML would also find one in "R&regional".
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
