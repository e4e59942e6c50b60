"""How much of the lossy min-cut `scheme: generations` reaches, on the virtual clock."""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from statistics import quantiles
from typing import NamedTuple

from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import bound_bps
from benchmarks.bench import Bench, Case, Quantity, Result
from benchmarks.networks import FOUR_PATHS, lossy_network
from benchmarks.overlay import bundled, goodput

FILE_SECONDS, LIVE_SECONDS = 25, 10
LIVE_LOAD = 0.5  # of the lossy min-cut


class Outcome(NamedTuple):
    share: float  # of the lossy min-cut, that a file got
    dropped: int  # datagrams of live traffic, at the worst sink


def lossy_min_cut(topology: Topology) -> float:
    """The max-flow bound, where each link carries its bandwidth less its loss."""
    links = [
        replace(link, shaping=replace(each, bandwidth=(each.bandwidth or 0) * (1 - each.loss)))
        for link in topology.links
        if (each := link.shaping)
    ]
    return bound_bps(replace(topology, links=tuple(links))) or 0.0


def file_share(topology: Topology, seed: int, seconds: float = FILE_SECONDS) -> float:
    capacity = lossy_min_cut(topology)
    report = _run(topology, f"random:{seconds * capacity / 8:.0f}", seed)
    return goodput(report) / capacity if report["ok"] else 0.0


def run_live(topology: Topology, seed: int, seconds: float = LIVE_SECONDS) -> Report:
    return _run(topology, f"cbr:{LIVE_LOAD * lossy_min_cut(topology):.0f}bit,duration={seconds}s", seed)


def try_network(seed: int) -> Outcome:
    topology = lossy_network(seed)
    dropped = max(sink["dropped_datagrams"] or 0 for sink in run_live(topology, seed)["sinks"].values())
    return Outcome(file_share(topology, seed), dropped)


def one_network(topology: Topology, target: float, bench: Bench) -> Iterator[Result]:
    shares = [file_share(topology, bench.seed + run, bench.choose(FILE_SECONDS, 5)) for run in bench.repeats]
    yield Result("least share of the lossy min-cut", Quantity(100 * min(shares), "%"), None, "≥", target)


def random_networks(bench: Bench) -> Iterator[Result]:
    """Seeds below 1,000 are for tuning, so that those which are reported have not shaped the code."""
    first = 1000 * bench.seed
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        outcomes = list(pool.map(try_network, range(first, first + bench.choose(100, 4))))
    shares = [100 * outcome.share for outcome in outcomes]
    yield Result("least share of the lossy min-cut", Quantity(min(shares), "%"), None, "≥", 70)
    for tenth, share in enumerate(quantiles(shares, n=10, method="inclusive"), 1):
        yield Result(f"share, p{10 * tenth}", Quantity(share, "%"), None, "≥", 80 if tenth == 5 else None)
    dropping = sum(outcome.dropped > 0 for outcome in outcomes)
    yield Result("runs in which live traffic lost anything", Quantity(dropping, ""), None, "≤", 0)


def _run(topology: Topology, source: str, seed: int) -> Report:
    return run_virtual(replace(topology, scheme="generations"), RunOptions(input=source, seed=seed))


BINARY_BUTTERFLY = bundled("butterfly", field=2, bandwidth=10e6, delay=0.005)

CASES: dict[str, Case] = {
    "generations/four-paths": partial(one_network, FOUR_PATHS, 85),
    "generations/butterfly-q2": partial(one_network, BINARY_BUTTERFLY, 55),
    "generations/random": random_networks,
}
