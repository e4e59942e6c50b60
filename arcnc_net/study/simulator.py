"""Runs of the paper's model: the daemon's own kernels and rank test, with instant ACKs and no payload."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean
from typing import NamedTuple

from arcnc_net.coding.construction import Construction
from arcnc_net.coding.field import field_of
from arcnc_net.coding.kernel import KernelRule
from arcnc_net.coding.measures import average_memory, kernel_degrees
from arcnc_net.coding.network import CodingNetwork
from arcnc_net.errors import InputError
from arcnc_net.study.workers import in_parallel, progress
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.plan import plan_code
from arcnc_net.topology.schemes import scheme_of

# A batch takes about a second: long beside its start-up, short beside a user's patience after Ctrl-C.
_LINKS_A_BATCH = 25_000


class Measures(NamedTuple):
    t_avg: float
    t_max: int
    w_avg: float


@dataclass(frozen=True)
class Outcome:
    first_decoding_steps: dict[str, int | None]  # None for a sink whose matrix is singular
    kernel_degrees: dict[str, int]
    measures: Measures | None  # None unless every sink can decode


def kernel_rule(topology: Topology) -> KernelRule:
    if not isinstance(scheme := scheme_of(topology), KernelRule):
        raise InputError(
            f"{topology.scheme} has no kernels, so the paper's model does not describe it. "
            "Use `arcnc run --clock virtual`, or `testbed: virtual` in a sweep."
        )
    return scheme


def simulate(topology: Topology, network: CodingNetwork, seed: int) -> Outcome:
    """The code that `arcnc run --seed` builds. `network` is the topology's plan."""
    symbols = field_of(topology.field)
    code = Construction(network, symbols, seed, kernel_rule(topology)).run()
    by_sink = code.first_decoding_steps
    degrees = kernel_degrees(network, code.last_drawn_steps)
    steps = [step for step in by_sink.values() if step is not None]
    measures = None if code.singular else Measures(fmean(steps), max(steps), average_memory(symbols, degrees))
    return Outcome(by_sink, degrees, measures)


@dataclass
class Tally:
    """Many runs on one network. Values for single nodes are only counted, since there may be millions."""

    runs: int = 0
    measures: list[Measures] = field(default_factory=list)  # of the runs in which every sink decodes
    first_decoding_steps: dict[str, Counter[int | None]] = field(default_factory=lambda: defaultdict(Counter))
    kernel_degrees: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))

    def add(self, outcome: Outcome) -> None:
        self.runs += 1
        if outcome.measures:
            self.measures.append(outcome.measures)
        for sink, step in outcome.first_decoding_steps.items():
            self.first_decoding_steps[sink][step] += 1
        for node, degree in outcome.kernel_degrees.items():
            self.kernel_degrees[node][degree] += 1

    def merge(self, other: "Tally") -> None:
        self.runs += other.runs
        self.measures += other.measures
        for sink, steps in other.first_decoding_steps.items():
            self.first_decoding_steps[sink].update(steps)
        for node, degrees in other.kernel_degrees.items():
            self.kernel_degrees[node].update(degrees)


def simulate_runs(topology: Topology, seeds: Sequence[int], processes: int = 1) -> Tally:
    """The result does not depend on the number of processes."""
    kernel_rule(topology)
    total = Tally()
    results = in_parallel(partial(_tally, topology), list(batches(topology, seeds)), processes)
    with progress(len(seeds)) as advance, closing(results):
        for _, tally in results:
            total.merge(tally)
            advance(tally.runs)
    total.measures.sort()
    return total


def batches(topology: Topology, seeds: Sequence[int]) -> Iterator[Sequence[int]]:
    size = max(4, _LINKS_A_BATCH // len(topology.links))
    return (seeds[start : start + size] for start in range(0, len(seeds), size))


def _tally(topology: Topology, seeds: Sequence[int]) -> Tally:
    network = plan_code(topology)
    tally = Tally()
    for seed in seeds:
        tally.add(simulate(topology, network, seed))
    return tally
