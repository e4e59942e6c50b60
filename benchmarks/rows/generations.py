"""How much of the capacity `scheme: generations` reaches, on the virtual clock."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from arcnc_net.testbed.report.merge import Report
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.capacity import capacity_bps
from benchmarks import samples
from benchmarks.bench import Bench, Case, Quantity, Result
from benchmarks.networks import FOUR_PATHS, lossy_network
from benchmarks.overlay import bundled

FILE_SECONDS, LIVE_SECONDS = 25, 10
LIVE_LOAD = 0.5  # of the capacity


class Outcome(NamedTuple):
    share: float  # of the capacity, that a file got
    dropped: int  # datagrams of live traffic, at the worst sink


def file_share(topology: Topology, seed: int, seconds: float = FILE_SECONDS) -> float:
    capacity = capacity_bps(topology) or 0.0
    report = samples.send_file(replace(topology, scheme="generations"), capacity, seconds, seed)
    return samples.share_of(capacity, report)


def run_live(topology: Topology, seed: int, seconds: float = LIVE_SECONDS) -> Report:
    speed = LIVE_LOAD * (capacity_bps(topology) or 0.0)
    return samples.send_live(replace(topology, scheme="generations"), speed, seconds, seed)


def try_network(seed: int) -> Outcome:
    topology = lossy_network(seed)
    return Outcome(file_share(topology, seed), samples.most_dropped(run_live(topology, seed)))


def one_network(topology: Topology, target: float, bench: Bench) -> Iterator[Result]:
    shares = [file_share(topology, bench.seed + run, bench.choose(FILE_SECONDS, 5)) for run in bench.repeats]
    yield Result("least share of the capacity", samples.percent(min(shares)), None, "≥", target)


def random_networks(bench: Bench) -> Iterator[Result]:
    outcomes = samples.on_all_cores(try_network, samples.reported_seeds(bench, 100))
    yield from samples.distribution([outcome.share for outcome in outcomes], least=70, median=80)
    dropping = sum(outcome.dropped > 0 for outcome in outcomes)
    yield Result("runs in which live traffic lost anything", Quantity(dropping, ""), None, "≤", 0)


BINARY_BUTTERFLY = bundled("butterfly", field=2, bandwidth=10e6, delay=0.005)

CASES: dict[str, Case] = {
    "generations/four-paths": partial(one_network, FOUR_PATHS, 85),
    "generations/butterfly-q2": partial(one_network, BINARY_BUTTERFLY, 55),
    "generations/random": random_networks,
}
