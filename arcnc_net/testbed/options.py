"""What a run is asked to do, in whichever testbed."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from arcnc_net.daemon.inputs import check_input
from arcnc_net.daemon.inputs.cbr import parse_cbr
from arcnc_net.daemon.network.keyfile import read_key
from arcnc_net.daemon.support.tunnel_end import UDP_SCHEME, parse_exit
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Topology
from arcnc_net.topology.units import as_seconds

DEFAULT_INPUT = "random:4MB"
_GENERATED = ("random:", "cbr:")


@dataclass(frozen=True)
class RunOptions:
    input: str | Path | None = None  # as for `arcnc node`; None: DEFAULT_INPUT
    output: Path | None = None  # None: sinks verify and discard, and no file is left
    seed: int | None = None  # None: pick one
    timeout: float = 30.0
    overwrite: bool = False
    forward: Mapping[str, str] = field(
        default_factory=dict
    )  # sink -> udp://host:port, in place of its folder
    trace: bool = False  # to output/traces/<node>.jsonl
    metrics_port: int | None = None  # of the first node; the others count up from it
    status_dir: Path | None = None
    offload: bool = True
    stay: bool = False  # nodes run on after the transfer, until they are stopped
    verbose: bool = False
    warm_up: float = 0.0  # seconds
    samples: bool = False  # to output/samples/<sink>.csv

    def __post_init__(self) -> None:
        for name in "timeout", "warm_up":
            object.__setattr__(self, name, as_seconds(name, getattr(self, name)))

    @property
    def source_input(self) -> str:
        """The input, spelled so that a child process finds the same thing."""
        spec = DEFAULT_INPUT if self.input is None else str(self.input)
        return "-" if spec == "/dev/stdin" else re.sub(r"^/dev/fd/", f"/proc/{os.getpid()}/fd/", spec)

    @property
    def generated(self) -> bool:
        return self.source_input.startswith(_GENERATED)

    @property
    def replaces(self) -> bool:
        """Whether sinks replace an earlier result. Generated data is not worth keeping."""
        return self.overwrite or self.generated

    @property
    def endless(self) -> bool:
        spec = self.source_input
        if spec.startswith("cbr:"):
            check_input(spec)
            return parse_cbr(spec.removeprefix("cbr:")).duration == math.inf
        return spec.startswith(UDP_SCHEME)

    @property
    def input_path(self) -> Path | None:
        special = self.generated or self.endless or self.source_input == "-"
        return None if special else Path(self.source_input)

    def check(self, topology: Topology) -> None:
        check_input(self.source_input)
        if topology.key_file is not None:
            read_key(topology.key_file)
        for sink, target in self.forward.items():
            if sink not in topology.sinks:
                raise InputError(
                    f'--forward: "{sink}" is not a sink. Choose from {", ".join(topology.sinks)}.'
                )
            if not target.startswith(UDP_SCHEME):
                raise InputError(f'--forward: "{target}" is not of the form udp://HOST:PORT.')
            parse_exit(target)
        if (self.trace or self.samples) and self.output is None:
            option = "--trace" if self.trace else "--samples"
            raise InputError(f"{option} writes to the output folder. Name one with --output.")
        if self.warm_up and self.source_input.startswith("cbr:"):
            traffic = parse_cbr(self.source_input.removeprefix("cbr:"))
            if self.warm_up >= traffic.duration:
                raise InputError(
                    f"--warm-up {self.warm_up:g}s leaves nothing to measure:"
                    f" the input lasts {traffic.duration:g} s. Give it a longer duration=."
                )
        if self.metrics_port is not None and self.metrics_port + len(topology.nodes) > 65536:
            raise InputError(
                f"--metrics: {len(topology.nodes)} ports from {self.metrics_port} go past 65535."
            )
