"""What a sweep is to run: points, each a network with its settings, and the seeds for each."""

import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from arcnc_net import __version__
from arcnc_net.errors import InputError
from arcnc_net.registry import CONTROLLERS, SCHEMES
from arcnc_net.topology import generators
from arcnc_net.topology.files.read import BUNDLED, bundled_names, load_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Topology
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.partial import require_whole
from arcnc_net.topology.schemes import scheme_of
from arcnc_net.topology.spelling import did_you_mean, quoted
from arcnc_net.topology.traces.read import link_traces

Testbed = Literal["simulator", "virtual", "processes", "mininet"]
Settings = dict[str, Any]

OPTION_PREFIX = "scheme_options."  # of the settings that are a scheme's own
MAX_POINTS = 10_000
MAX_RUNS = 1_000_000  # all records stay in memory

_FAMILY = re.compile(r"(combination|sparsified|geometric)\s+(.*)", re.IGNORECASE)
_MESH = re.compile(r"mesh\s+([0-9]{1,9})", re.IGNORECASE)
_ARGUMENTS = re.compile(r"([0-9]{1,9})\s+([0-9]{1,9})(?:\s+-*(\w+))?")
_FORMS = {
    "combination": ("N M", None),
    "sparsified": ("N M [extension]", "extension"),
    "geometric": ("NODES SINKS [cyclic]", "cyclic"),
}


@dataclass(frozen=True)
class Geometric:
    """A family of networks. As in the paper, each seed draws a new one."""

    nodes: int
    sinks: int
    cyclic: bool


Network = Topology | Geometric


@dataclass(frozen=True)
class Point:
    label: str  # of the network, as it was typed
    network: Network
    overrides: Overrides
    seeds: Sequence[int]
    input: str | None = None  # as typed; None on the simulator
    folder: Path = Path()  # where a relative input lies
    testbed: Testbed = "simulator"
    warm_up: float = 0.0

    def topology(self, seed: int) -> Topology:
        network = self.network
        if isinstance(network, Geometric):
            network = generators.geometric(network.nodes, network.sinks, seed, network.cyclic)
        return self.overrides.apply(network)

    @cached_property
    def example(self) -> Topology:
        return self.topology(self.seeds[0])

    @cached_property
    def key(self) -> str:
        """All that a run depends on but its seed, so that an edited sweep reuses only what still holds."""
        example = self.example
        network = (
            (self.network, self.overrides)
            if isinstance(self.network, Geometric)
            else dump_topology(example, canonical=True)
        )
        size = None if self.generated or self.source is None else os.stat(self.source).st_size
        causes: tuple[object, ...] = (__version__, network, self.input, size)
        if self.warm_up or self.testbed in ("virtual", "mininet"):  # other points keep the keys they had
            causes += (self.testbed, self.warm_up)
        controllers = sorted({link.congestion for link in example.links})
        digests = SCHEMES.digest(example.scheme), *map(CONTROLLERS.digest, controllers)
        causes += tuple(filter(None, digests))
        causes += tuple(trace.sha256 for trace in link_traces(example).values())
        return hashlib.sha256(ascii(causes).encode()).hexdigest()[:12]

    @property
    def generated(self) -> bool:
        return self.input is not None and self.input.startswith(("random:", "cbr:"))

    @property
    def source(self) -> str | None:
        """The input, as `arcnc run` takes it."""
        if self.input is None or self.generated:
            return self.input
        return str(self.folder / os.path.expanduser(self.input))

    @cached_property
    def settings(self) -> Settings:
        """The values in force, given or not. That of a link is None where links differ."""
        topology = self.example
        shapings = [link.shaping for link in topology.links]
        return {
            "topology": self.label,
            **{
                key: getattr(topology, key)
                for key in ("scheme", "field", "feedback", "delays", "edges", "mtu")
            },
            "field": topology.field_in_use,
            **{f"{OPTION_PREFIX}{key}": value for key, value in scheme_of(topology).settings.items()},
            "rate_limit": topology.rate,
            "fec": _shared([link.fec for link in topology.links]),
            "congestion": _shared([link.congestion for link in topology.links]),
            "loss": _shared([shaping.loss for shaping in shapings]),
            "delay_s": _shared([shaping.delay for shaping in shapings]),
            "jitter_s": _shared([shaping.jitter for shaping in shapings]),
            "bandwidth_bps": _shared([shaping.bandwidth for shaping in shapings]),
            "burst": _shared([shaping.burst for shaping in shapings]),
            "queue_s": _shared([shaping.queue_time for shaping in shapings]),
            "queue_bytes": _shared([shaping.queue_bytes for shaping in shapings]),
            "link_trace": _shared([link.trace and self._as_typed(link.trace) for link in topology.links]),
            "uplink_bps": _shared([node.uplink for node in topology.nodes]),
            "downlink_bps": _shared([node.downlink for node in topology.nodes]),
            "input": self.input,
            "warm_up_s": None if self.input is None else self.warm_up,
            "testbed": self.testbed,
        }

    def _as_typed(self, path: Path) -> str:
        folder = self.folder.absolute()
        return str(path.relative_to(folder) if path.is_relative_to(folder) else path)


@dataclass(frozen=True)
class Group:
    """Points that are plotted together."""

    name: str
    plots: Sequence[str]  # none: all that apply
    keys: Sequence[str]  # of its points


@dataclass(frozen=True)
class Sweep:
    name: str
    testbed: Testbed
    points: tuple[Point, ...]
    timeout: float = 30.0
    per_sink: bool = True
    paper: bool = False  # whether its report draws the paper's figures
    samples: bool = False
    groups: tuple[Group, ...] = ()

    def with_runs(self, runs: int) -> "Sweep":
        """The same sweep over the seeds 0 … runs−1. The real runs that check a virtual sweep stay few."""
        if (total := runs * len(self.points)) > MAX_RUNS:
            raise InputError(f"{total:,} runs are more than the limit of {MAX_RUNS:,}.")
        counts = [
            runs if point.testbed == self.testbed else min(runs, len(point.seeds)) for point in self.points
        ]
        points = (
            replace(point, seeds=range(count)) for point, count in zip(self.points, counts, strict=True)
        )
        return replace(self, points=tuple(points))


def parse_network(text: str, folder: Path) -> Network:
    """A file in `folder`, a generator with its arguments, or a bundled name."""
    if not text.strip() or "\0" in text:
        raise InputError(f"{quoted(text)} is not a topology.")
    path = folder / os.path.expanduser(text)
    if os.path.isfile(path):
        return require_whole(load_topology(path), text)
    if network := _built_in(text):
        return network
    known = [*bundled_names(), *sorted(found.name for found in folder.glob("*.y*ml"))]
    advice = did_you_mean(text, known) or " Paths start at the sweep file's folder."
    raise InputError(f"{quoted(text)} is not a file, a bundled topology or a generator.{advice}")


def _built_in(text: str) -> Network | None:
    if (name := text.removesuffix(".yaml")) in bundled_names():
        return load_topology(BUNDLED / f"{name}.yaml")
    if mesh := _MESH.fullmatch(text.strip()):
        return generators.mesh(int(mesh[1]))
    family = _FAMILY.fullmatch(text.strip())
    if family is None:
        return None
    kind = family[1].lower()
    usage, flag = _FORMS[kind]
    arguments = _ARGUMENTS.fullmatch(family[2].lower())
    if arguments is None or arguments[3] not in (None, flag):
        raise InputError(f"{quoted(text)} is not of the form `{kind} {usage}`.")
    first, second, flagged = int(arguments[1]), int(arguments[2]), arguments[3] is not None
    if kind == "combination":
        return generators.combination(first, second)
    if kind == "sparsified":
        return generators.sparsified(first, second, flagged)
    generators.geometric(first, second, 0, flagged)  # refuses what no seed can draw
    return Geometric(first, second, flagged)


def _shared(values: list[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else None
