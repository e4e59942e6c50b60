"""From a published graph to a topology."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import RuleError, check_size, check_topology
from arcnc_net.topology.importers.geography import FIBRE_KM_PER_SECOND, Geography
from arcnc_net.topology.importers.gml import read_gml
from arcnc_net.topology.importers.graph import Graph
from arcnc_net.topology.importers.graphml import read_graphml
from arcnc_net.topology.importers.names import Directory, is_junction, label_of, tidy, unique_names
from arcnc_net.topology.importers.nodelink import read_node_link
from arcnc_net.topology.importers.roles import RoleChooser
from arcnc_net.topology.limits import collector_paused
from arcnc_net.topology.model import Link, Node, Role, Shaping, Topology
from arcnc_net.topology.planning.cuts import code_rate, reached_nodes
from arcnc_net.topology.spelling import listed, quoted

_MOST_NAMED = 5


@dataclass(frozen=True)
class Imported:
    topology: Topology
    notes: tuple[str, ...]  # what was chosen, changed or dropped, for the user


def import_topology(text: str, origin: str, source: str | None = None, sinks: str | None = None) -> Imported:
    """`sinks` is a list with commas. What is not given is chosen."""
    try:
        with collector_paused():
            graph = read_graph(text, origin)
        return _Conversion(graph, origin).run(source, sinks)
    except RuleError as error:
        raise InputError(f"{origin}: {error}") from None


def read_graph(text: str, origin: str) -> Graph:
    """The content tells the format: names of files are often wrong, and a pipe has none."""
    first = text.lstrip()[:1]
    if not first:
        raise InputError(f"{origin}: the file is empty.")
    if first == "<":
        return read_graphml(text, origin)
    if first in ("{", "["):
        return read_node_link(text, origin)
    if not re.search(r"\bgraph\s*\[", text, re.IGNORECASE):
        raise InputError(f"{origin}: this is not GraphML, GML or node-link JSON.")
    return read_gml(text, origin)


class _Conversion:
    def __init__(self, graph: Graph, origin: str) -> None:
        check_size(len(graph.vertices), sum(2 - arc.directed for arc in graph.arcs if arc.tail != arc.head))
        self._graph, self._origin = graph, origin
        self._geography = Geography(graph)
        self._notes: list[str] = []
        self._names: dict[str, str] = {}  # by id
        for vertex, name in zip(graph.vertices, unique_names(graph.vertices), strict=True):
            if self._names.setdefault(vertex.id, name) != name:
                raise InputError(f"{vertex.place}: a second node has the id {quoted(vertex.id)}.")

    def run(self, typed_source: str | None, typed_sinks: str | None) -> Imported:
        vertices, attributes = self._graph.vertices, self._graph.attributes
        links = self._links()
        self._note_renamed()
        source, sinks = self._roles(links, typed_source, typed_sinks)
        roles: dict[str, Role] = dict.fromkeys(sinks, "sink")
        roles[source] = "source"
        titles = (*(attributes.get(key, "") for key in ("label", "name", "network")), Path(self._origin).stem)
        topology = Topology(
            name=next(filter(None, map(tidy, titles)), "imported"),
            nodes=tuple(
                Node(name, roles.get(name, "relay"), position=self._geography.position(vertex.id))
                for vertex, name in zip(vertices, self._names.values(), strict=True)
            ),
            links=tuple(links),
            edges="all" if all(arc.directed for arc in self._graph.arcs) else "flows",
        )
        check_topology(topology)
        reached = reached_nodes(topology)
        if idle := [name for name in self._names.values() if name not in reached]:
            self._notes.append(f"Out of the source's reach, and so idle: {_some(idle)}.")
        self._notes.append(f"The rate is {code_rate(topology)}.")
        return Imported(topology, tuple(self._notes))

    def _links(self) -> list[Link]:
        links, loops, delays = [], [], []
        for arc in self._graph.arcs:
            for end in (arc.tail, arc.head):
                if end not in self._names:
                    raise InputError(f"{arc.place}: no node has the id {quoted(end)}.")
            if arc.tail == arc.head:
                loops.append(self._names[arc.tail])
                continue
            delays.append(self._geography.delay(arc))
            link = Link(
                self._names[arc.tail], self._names[arc.head], shaping=Shaping(delay=delays[-1] or 0.0)
            )
            links += [link] if arc.directed else [link, link.reversed()]
        if not links:
            raise InputError(f"{self._origin}: the graph has no link between two nodes.")
        if loops:
            self._notes.append(f"Warning: dropped the self-loops at {_some(list(dict.fromkeys(loops)))}.")
        unknown = delays.count(None)
        if unknown == len(delays):
            self._notes.append("The file has no geographic coordinates, so the links have no delay.")
        else:
            self._notes.append(f"Delays are distances at {FIBRE_KM_PER_SECOND:,.0f} km/s.")
            if unknown:
                self._notes.append(
                    f"No delay on {unknown} of {len(delays)} links: an end has no coordinates."
                )
        return links

    def _note_renamed(self) -> None:
        changes = [
            f"{quoted(label)} to {quoted(name)}"
            for vertex, name in zip(self._graph.vertices, self._names.values(), strict=True)
            if (label := label_of(vertex)) is not None and label.strip() != name
        ]
        if changes:
            self._notes.append(f"Renamed {_some(changes)}.")

    def _roles(
        self, links: Sequence[Link], typed_source: str | None, typed_sinks: str | None
    ) -> tuple[str, list[str]]:
        vertices = self._graph.vertices
        directory = Directory(vertices, list(self._names.values()))
        # The Zoo marks other operators' networks at the rim of a map with `Internal 0`.
        minor = {self._names[v.id] for v in vertices if is_junction(v) or v.attributes.get("internal") == "0"}
        chooser = RoleChooser(links, minor)
        sinks = [] if typed_sinks is None else directory.find_all(typed_sinks, "--sinks")
        if typed_source is None:
            source = chooser.source(sinks)
            self._notes.append(f"Chose the source {quoted(source)}; --source names another.")
        else:
            source = directory.find(typed_source, "--source")
        if source in sinks:
            raise InputError(f"--sinks: {quoted(source)} is the source.")
        if not sinks:
            sinks = chooser.sinks(source)
            self._notes.append(f"Chose as sinks {_some(list(map(quoted, sinks)))}; --sinks names others.")
        return source, sinks


def _some(items: list[str]) -> str:
    more = len(items) - _MOST_NAMED
    return listed([*items[:_MOST_NAMED], f"{more:,} more"] if more > 1 else items, "and")
