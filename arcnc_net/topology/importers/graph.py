"""A graph as its file has it, whatever the format. Attribute names are in lower case; values are text."""

from dataclasses import dataclass, field


@dataclass
class Vertex:
    id: str
    attributes: dict[str, str]
    place: str  # for messages, such as `file.gml:12`


@dataclass
class GraphArc:
    tail: str
    head: str
    directed: bool
    attributes: dict[str, str]
    place: str


@dataclass
class Graph:
    attributes: dict[str, str] = field(default_factory=dict)
    vertices: list[Vertex] = field(default_factory=list)
    arcs: list[GraphArc] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what its reader had to assume
    states_directions: bool = True  # its format says whether a link leads one way or both
