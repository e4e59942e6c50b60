"""From a published graph to a topology."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import RuleError, check_size, check_topology
from arcnc_net.topology.importers.formats import read_graph
from arcnc_net.topology.importers.geography import Geography
from arcnc_net.topology.importers.graph import Graph
from arcnc_net.topology.importers.host_speeds import host_speeds
from arcnc_net.topology.importers.names import Directory, is_junction, label_of, tidy, unique_names
from arcnc_net.topology.importers.options import ImportOptions
from arcnc_net.topology.importers.roles import RoleChooser
from arcnc_net.topology.importers.shaping import shape_arcs
from arcnc_net.topology.limits import collector_paused
from arcnc_net.topology.model import EdgeChoice, Link, Node, Role, Topology
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.cuts import reached_nodes
from arcnc_net.topology.planning.plan import plan_code
from arcnc_net.topology.planning.summary import coding_advice
from arcnc_net.topology.spelling import keyword, quoted, some

_ROLES: dict[str, Role] = {
    **dict.fromkeys(("source", "sender"), "source"),
    **dict.fromkeys(("sink", "receiver"), "sink"),
    **dict.fromkeys(("relay", "router"), "relay"),
}


@dataclass(frozen=True)
class Imported:
    topology: Topology
    notes: tuple[str, ...]  # what was chosen, changed or dropped, for the user


def import_topology(
    text: str, origin: str, options: ImportOptions | None = None, overrides: Overrides | None = None
) -> Imported:
    """What neither the file nor `options` gives is chosen."""
    options = options or ImportOptions()
    try:
        with collector_paused():
            graph = read_graph(text, origin, options)
        return _Conversion(graph, origin, options).run(overrides or Overrides())
    except RuleError as error:
        raise InputError(f"{origin}: {error}") from None


class _Conversion:
    def __init__(self, graph: Graph, origin: str, options: ImportOptions) -> None:
        check_size(len(graph.vertices), sum(2 - arc.directed for arc in graph.arcs if arc.tail != arc.head))
        self._graph, self._origin, self._options = graph, origin, options
        self._geography = Geography(graph, options.pos_unit)
        self._notes = list(graph.notes)
        self._names: dict[str, str] = {}  # by id
        for vertex, name in zip(graph.vertices, unique_names(graph.vertices), strict=True):
            if self._names.setdefault(vertex.id, name) != name:
                raise InputError(f"{vertex.place}: a second node has the id {quoted(vertex.id)}.")

    def run(self, overrides: Overrides) -> Imported:
        vertices, attributes = self._graph.vertices, self._graph.attributes
        links = self._links()
        if flags := [
            f"--{key}"
            for key in ("bandwidth", "delay", "jitter", "loss")
            if getattr(overrides, key) is not None
        ]:
            self._notes.append(f"On every link, {some(flags)} then took the place of the file's.")
        limits = host_speeds(vertices, self._options, self._notes)
        self._note_renamed()
        source, sinks = self._roles(links)
        roles: dict[str, Role] = dict.fromkeys(sinks, "sink")
        roles[source] = "source"
        titles = (*(attributes.get(key, "") for key in ("label", "name", "network")), Path(self._origin).stem)
        topology = Topology(
            name=next(filter(None, map(tidy, titles)), "imported"),
            nodes=tuple(
                Node(name, roles.get(name, "relay"), None, self._geography.position(vertex.id), None, *speeds)
                for vertex, name, speeds in zip(vertices, self._names.values(), limits, strict=True)
            ),
            links=tuple(links),
            edges=overrides.edges or ("optimal" if any(map(any, limits)) else self._edge_choice(links)),
        )
        check_topology(topology := overrides.apply(topology))
        reached = reached_nodes(topology)
        if idle := [name for name in self._names.values() if name not in reached]:
            self._notes.append(f"Out of the source's reach, and so idle: {some(idle)}.")
        network = plan_code(topology)
        self._notes.append(f"The rate is {network.rate}, with `edges: {topology.edges}`.")
        if advice := coding_advice(topology, network):
            self._notes.append(advice)
        return Imported(topology, tuple(self._notes))

    def _edge_choice(self, links: Sequence[Link]) -> EdgeChoice:
        if any(link.shaping.bandwidth for link in links):
            return "optimal"
        return "all" if all(arc.directed for arc in self._graph.arcs) else "flows"

    def _links(self) -> list[Link]:
        for arc in self._graph.arcs:
            for end in (arc.tail, arc.head):
                if end not in self._names:
                    raise InputError(f"{arc.place}: no node has the id {quoted(end)}.")
        arcs = [arc for arc in self._graph.arcs if arc.tail != arc.head]
        if not arcs:
            raise InputError(f"{self._origin}: the graph has no link between two nodes.")
        if loops := {self._names[arc.tail]: None for arc in self._graph.arcs if arc.tail == arc.head}:
            self._notes.append(f"Warning: dropped the self-loops at {some(list(loops))}.")
        links = []
        shapes = shape_arcs(self._graph, arcs, self._geography, self._options, self._notes)
        for arc, (capacity, shaping) in zip(arcs, shapes, strict=True):
            link = Link(self._names[arc.tail], self._names[arc.head], capacity, shaping)
            links += [link] if arc.directed else [link, link.reversed()]
        return links

    def _note_renamed(self) -> None:
        changes = [
            f"{quoted(label)} to {quoted(name)}"
            for vertex, name in zip(self._graph.vertices, self._names.values(), strict=True)
            if (label := label_of(vertex)) is not None and label.strip() != name
        ]
        if changes:
            self._notes.append(f"Renamed {some(changes)}.")

    def _stated_roles(self) -> dict[Role, list[str]]:
        stated: dict[Role, list[str]] = {"source": [], "sink": [], "relay": []}
        unknown: dict[str, None] = {}
        for vertex in self._graph.vertices:
            if word := vertex.attributes.get("role", "").strip():
                if role := _ROLES.get(keyword(word)):
                    stated[role].append(self._names[vertex.id])
                else:
                    unknown[quoted(word)] = None
            for key in ("type", "kind", "stack"):
                if _ROLES.get(keyword(vertex.attributes.get(key, ""))) in ("source", "sink"):
                    unknown[f"{quoted(vertex.attributes[key])} under {quoted(key)}"] = None
        if unknown:
            self._notes.append(
                f'Not used as a "role", which is source, relay or sink: {some(list(unknown))}.'
            )
        return stated

    def _roles(self, links: Sequence[Link]) -> tuple[str, list[str]]:
        """The flags outrank the file, which outranks our choice."""
        typed_source, typed_sinks = self._options.source, self._options.sinks
        stated = self._stated_roles()
        vertices = self._graph.vertices
        directory = Directory(vertices, list(self._names.values()))
        # The Zoo marks other operators' networks at the rim of a map with `Internal 0`.
        minor = {self._names[v.id] for v in vertices if is_junction(v) or v.attributes.get("internal") == "0"}
        chooser = RoleChooser(links, minor | set(stated["relay"]))
        sinks = stated["sink"] if typed_sinks is None else directory.find_all(typed_sinks, "--sinks")
        if typed_source is not None:
            source = directory.find(typed_source, "--source")
        elif stated["source"]:
            source, *others = stated["source"]
            if others:
                self._notes.append(
                    f"Warning: the file has {len(others) + 1} sources. "
                    f"Took {quoted(source)}, and the others as relays; --source names another."
                )
        else:
            source = chooser.source(sinks)
            self._notes.append(f"Chose the source {quoted(source)}; --source names another.")
        if typed_sinks is None:
            sinks = [sink for sink in sinks if sink != source]
        if source in sinks:
            raise InputError(f"--sinks: {quoted(source)} is the source.")
        if not sinks:
            sinks = chooser.sinks(source)
            self._notes.append(f"Chose as sinks {some(list(map(quoted, sinks)))}; --sinks names others.")
        return source, sinks
