"""What a sweep is to run: points, each a network with its settings, and the seeds for each."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from arcnc_net import __version__
from arcnc_net.errors import InputError
from arcnc_net.registry import CONTROLLERS, SCHEMES
from arcnc_net.topology.files.read import BUNDLED, bundled_names, load_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Topology
from arcnc_net.topology.naming import Geometric, Network, drawn, generated_network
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
    family: str | None = None  # of networks that differ only in their `size`, such as "geometric NODES 3"
    size: int | None = None

    def topology(self, seed: int) -> Topology:
        return self.overrides.apply(drawn(self.network, seed))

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
    def is_portable(self) -> bool:
        """Whether another process can find its scheme and its controllers."""
        controllers = {link.congestion for link in self.example.links}
        return SCHEMES.is_portable(self.example.scheme) and all(map(CONTROLLERS.is_portable, controllers))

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
            "family": self.family,
            "size": self.size,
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
    if (name := text.removesuffix(".yaml")) in bundled_names():
        return load_topology(BUNDLED / f"{name}.yaml")
    if network := generated_network(text):
        return network
    known = [*bundled_names(), *sorted(found.name for found in folder.glob("*.y*ml"))]
    advice = did_you_mean(text, known) or " Paths start at the sweep file's folder."
    raise InputError(f"{quoted(text)} is not a file, a bundled topology or a generator.{advice}")


def _shared(values: list[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else None
