"""A network as its file describes it. Quantities are in bit/s, seconds and fractions."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import msgpack

from arcnc_net.registry import DEFAULT_SCHEME, SCHEMES

Role = Literal["source", "relay", "sink"]
Delays = Literal["minimal", "indexed", "every-hop"]
Feedback = Literal["paced", "free"]
EdgeChoice = Literal["all", "flows", "optimal"]
Fec = Literal["off", "auto"]
# The plan that a scheme wants: unit edges that code and keep one pace, one multicast tree, several trees,
# or only a choice of links, each at its own speed.
Layout = Literal["code", "tree", "trees", "links"]
Setting = bool | int | float | str


def setting_text(value: Setting) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        """Of a page that is served there, as this machine reaches it."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{Address(host, self.port)}/"


@dataclass(frozen=True)
class Node:
    name: str
    role: Role
    address: Address | None = None
    position: tuple[float, float] | None = None  # for drawings only
    order: int | None = None  # in a partial file: its place among the nodes of the whole one
    uplink: float | None = None  # shared by all that it sends
    downlink: float | None = None  # and by all that it receives


@dataclass(frozen=True)
class Shaping:
    """What a link does to datagrams, in each direction."""

    bandwidth: float | None = None
    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    burst: float | None = None  # the mean length of a run of losses, in datagrams; None: independent losses
    queue_time: float | None = None  # the queue in front of `bandwidth`, as a time
    queue_bytes: int | None = None  # or as a size


@dataclass(frozen=True)
class Link:
    """Carries data from `tail` to `head` on `capacity` unit edges, and feedback the other way."""

    tail: str
    head: str
    capacity: int = 1
    shaping: Shaping = Shaping()
    fec: Fec = "off"
    order: int | None = None  # in a partial file: its place among the links of the whole one
    congestion: str = "auto"
    trace: Path | None = None  # a file that shapes the direction of the data over time

    def reversed(self) -> "Link":
        """The second half of a bidirectional entry."""
        order = None if self.order is None else self.order + 1
        return replace(self, tail=self.head, head=self.tail, order=order)


@dataclass(frozen=True)
class Event:
    """A scripted fault, `at` seconds after the first epoch starts."""

    at: float
    links: tuple[int, ...]  # indices into Topology.links; for a node, all that touch it
    node: str | None = None
    up: bool | None = None
    loss: float | None = None
    bandwidth: float | None = None
    delay: float | None = None
    uplink: float | None = None  # of `node`
    downlink: float | None = None


@dataclass(frozen=True)
class Topology:
    """A link is known by its index in `links`. A bidirectional entry stands there as two links."""

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    field: int = 256
    rate: int | None = None  # None: the smallest min-cut
    scheme: str = DEFAULT_SCHEME
    delays: Delays = "minimal"
    feedback: Feedback = "paced"
    edges: EdgeChoice = "all"
    mtu: int = 1500
    key_file: Path | None = None
    events: tuple[Event, ...] = ()
    discover: bool = False  # the file holds only part of the network, perhaps without its source
    scheme_options: tuple[tuple[str, str], ...] = ()  # those that are stated, as text. A mapping will do too
    reported_layout: Layout | None = None  # read from a report, whose plug-ins need not be loaded

    def __post_init__(self) -> None:
        given: object = self.scheme_options
        if isinstance(given, Mapping):
            stated = tuple(sorted((key, setting_text(value)) for key, value in given.items()))
            object.__setattr__(self, "scheme_options", stated)

    @property
    def layout(self) -> Layout:
        layout: Layout = self.reported_layout or SCHEMES[self.scheme].layout
        return layout

    @property
    def routes(self) -> bool:
        """Its scheme only forwards."""
        return self.layout in ("tree", "trees")

    @property
    def plans_by_speed(self) -> bool:
        return self.layout == "trees" or (self.edges == "optimal" and self.layout != "tree")

    @property
    def field_in_use(self) -> int:
        return (self.scheme in SCHEMES and SCHEMES[self.scheme].fixed_field) or self.field

    @cached_property
    def source(self) -> str:
        """Empty where a partial file does not name it."""
        return next((node.name for node in self.nodes if node.role == "source"), "")

    @cached_property
    def sinks(self) -> tuple[str, ...]:
        return tuple(node.name for node in self.nodes if node.role == "sink")

    @cached_property
    def has_host_limits(self) -> bool:
        return any(node.uplink or node.downlink for node in self.nodes)

    @cached_property
    def links_at(self) -> dict[str, list[int]]:
        """For each node, the links that start or end there."""
        touching: dict[str, list[int]] = {node.name: [] for node in self.nodes}
        for index, link in enumerate(self.links):
            touching[link.tail].append(index)
            touching[link.head].append(index)
        return touching

    @cached_property
    def usable_links(self) -> frozenset[int]:
        """The links that data could ever cross: out of the source's reach or into it, none can."""
        usable, reached = set(), {self.source: None} if self.source else {}
        frontier = list(reached)
        for tail in frontier:
            for index in self.links_at[tail]:
                link = self.links[index]
                if link.tail == tail and link.head != self.source:
                    usable.add(index)
                    if link.head not in reached:
                        reached[link.head] = None
                        frontier.append(link.head)
        return frozenset(usable)

    @cached_property
    def fingerprint(self) -> bytes:
        """Covers all that nodes must agree on. Addresses and shaping may differ from file to file."""
        nodes = [(node.name, node.role) for node in self.nodes]
        links = [(link.tail, link.head, link.capacity, link.fec) for link in self.links]
        code = (
            self.field,
            self.rate,
            self.scheme,
            self.delays,
            self.feedback,
            self.edges,
            *self.scheme_options,
        )
        agreed = "discover" if self.discover else (nodes, links, code, self.mtu)
        return hashlib.sha256(msgpack.packb(agreed)).digest()[:16]

    @cached_property
    def _nodes_by_name(self) -> dict[str, Node]:
        return {node.name: node for node in self.nodes}

    @property
    def trace_files(self) -> list[Path]:
        return list(dict.fromkeys(link.trace for link in self.links if link.trace))

    def with_traces_at(self, place_of: Callable[[Path], Path]) -> "Topology":
        links = (replace(link, trace=place_of(link.trace)) if link.trace else link for link in self.links)
        return replace(self, links=tuple(links))

    def node(self, name: str) -> Node:
        return self._nodes_by_name[name]
