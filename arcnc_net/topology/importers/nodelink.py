"""Node-link JSON, as networkx, TopoHub and D3 write it."""

import json
from typing import Any

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import check_size
from arcnc_net.topology.importers.graph import Graph, GraphArc, Vertex


def read_node_link(text: str, origin: str, ends: str | None) -> Graph:
    document = _parse(text, origin)
    top = _lowered(document) if isinstance(document, dict) else {}
    link_key = "links" if "links" in top else "edges"
    nodes, links = top.get("nodes"), top.get(link_key)
    if "elements" in top and nodes is None:
        raise InputError(f"{origin}: this is Cytoscape's JSON. Export the network as GraphML.")
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(f'{origin}: node-link JSON has a list "nodes", and a list "links" or "edges".')
    check_size(len(nodes), len(links))

    graph = Graph(_attributes(top.get("graph")), states_directions="directed" in top)
    for index, node in enumerate(nodes):
        attributes = _attributes(node if isinstance(node, dict) else {"id": node})
        identifier = attributes.get("id", attributes.get("name", str(index)))
        graph.vertices.append(Vertex(identifier, attributes, f"{origin}: nodes[{index}]"))
    directed = _attributes(top).get("directed", "").lower() in ("true", "1")
    for index, link in enumerate(links):
        attributes, place = _attributes(link), f"{origin}: {link_key}[{index}]"
        if "source" not in attributes or "target" not in attributes:
            raise InputError(f'{place}: a link needs "source" and "target".')
        graph.arcs.append(GraphArc(attributes["source"], attributes["target"], directed, attributes, place))
    # Only early releases of networkx 1 write the graph's attributes as a list.
    _resolve_places(graph, ends, is_old=isinstance(top.get("graph"), list))
    return graph


def _resolve_places(graph: Graph, chosen: str | None, is_old: bool) -> None:
    """D3 and networkx 1 give a link's ends as places in the list of nodes. Ids can be numbers too."""
    ends = {end for arc in graph.arcs for end in (arc.tail, arc.head)}
    places = {str(index): vertex for index, vertex in enumerate(graph.vertices)}
    fits_ids = ends <= {vertex.id for vertex in graph.vertices}
    if chosen is None and ends <= places.keys() and any(places[end].id != end for end in ends):
        chosen, other = ("ids", "places") if fits_ids and not is_old else ("places", "ids")
        if fits_ids:
            graph.notes.append(
                f"Links are taken to name nodes by their {chosen}; --ends {other} is the other way."
            )
    if chosen == "places":
        for place, vertex in places.items():
            vertex.attributes.setdefault("name", vertex.id)
            vertex.id = place


def _parse(text: str, origin: str) -> Any:
    try:
        # Numbers stay text, as in the other formats. After a trip through pandas, the id 1 is 1.0.
        return json.loads(text, parse_int=str, parse_float=lambda x: x.removesuffix(".0"), parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"{origin}:{error.lineno}: not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise InputError(f"{origin}: nested too deep.") from None


def _lowered(mapping: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in mapping.items()}


def _attributes(value: Any) -> dict[str, str]:
    if not isinstance(value, dict):
        return {}
    texts = {key: _as_text(member) for key, member in _lowered(value).items()}
    return {key: text for key, text in texts.items() if text is not None}


def _as_text(value: Any) -> str | None:
    """A list is a position, or a tuple that networkx used as a node. D3 puts whole nodes into links."""
    if isinstance(value, dict):
        value = value.get("id")
    if isinstance(value, list) and all(isinstance(member, str) for member in value):
        return ",".join(value)
    return str(value) if isinstance(value, str | bool) else None
