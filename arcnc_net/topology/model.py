"""A network as its file describes it. Quantities are in bit/s, seconds and fractions."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from arcnc_net.coding.network import Scheme

Role = Literal["source", "relay", "sink"]
Delays = Literal["minimal", "indexed", "every-hop"]
Feedback = Literal["paced", "free"]
EdgeChoice = Literal["all", "flows"]
Fec = Literal["off", "auto"]


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Node:
    name: str
    role: Role
    address: Address | None = None
    position: tuple[float, float] | None = None  # for drawings only


@dataclass(frozen=True)
class Shaping:
    """What a link does to datagrams, in each direction."""

    bandwidth: float | None = None
    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0


@dataclass(frozen=True)
class Link:
    """Carries data from `tail` to `head` on `capacity` unit edges, and feedback the other way."""

    tail: str
    head: str
    capacity: int = 1
    shaping: Shaping = Shaping()
    fec: Fec = "off"

    def reversed(self) -> "Link":
        return Link(self.head, self.tail, self.capacity, self.shaping, self.fec)


@dataclass(frozen=True)
class Event:
    """A scripted fault, `at` seconds after the first epoch starts."""

    at: float
    links: tuple[int, ...]  # indices into Topology.links; for a node, all that touch it
    node: str | None = None
    up: bool | None = None
    loss: float | None = None


@dataclass(frozen=True)
class Topology:
    """A link is known by its index in `links`. A bidirectional entry stands there as two links."""

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    field: int = 256
    rate: int | None = None  # None: the smallest min-cut
    scheme: Scheme = "arcnc"
    delays: Delays = "minimal"
    feedback: Feedback = "paced"
    edges: EdgeChoice = "all"
    mtu: int = 1500
    key_file: Path | None = None
    events: tuple[Event, ...] = ()

    @property
    def source(self) -> str:
        return next(node.name for node in self.nodes if node.role == "source")

    @property
    def sinks(self) -> tuple[str, ...]:
        return tuple(node.name for node in self.nodes if node.role == "sink")

    def node(self, name: str) -> Node:
        return {node.name: node for node in self.nodes}[name]
