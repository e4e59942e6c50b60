"""How much of the capacity ARCNC reaches where links are lossy or follow a trace, on the virtual clock."""

import random
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

from arcnc_net.topology.model import Link, Node, Shaping, Topology
from arcnc_net.topology.planning.capacity import capacity_bps
from benchmarks import networks, samples
from benchmarks.bench import Bench, Case, Quantity, Result

FILE_SECONDS = 25
TRACE_SECONDS = 60


def file_share(topology: Topology, seed: int, declared: bool = True, seconds: float = FILE_SECONDS) -> float:
    capacity = capacity_bps(topology) or 0.0
    told = topology if declared else networks.with_hidden_loss(topology)
    return samples.share_of(capacity, samples.send_file(told, capacity, seconds, seed))


def random_share(declared: bool, seed: int) -> float:
    return file_share(replace(networks.lossy_network(seed), edges="optimal"), seed, declared)


def gain_of_one_more_link(seed: int, seconds: float = FILE_SECONDS) -> float:
    """The goodput with it over that without, for the same file."""
    topology = replace(networks.lossy_network(seed), edges="optimal")
    capacity = capacity_bps(topology) or 0.0
    without, with_it = (
        samples.share_of(capacity, samples.send_file(each, capacity, seconds, seed))
        for each in (topology, networks.with_one_more_link(topology, seed))
    )
    return with_it / without


def moving_link(folder: Path, seed: int) -> Topology:
    """Every 0.5 to 1.5 s, its speed takes a new value between 2 and 12 Mbit/s."""
    rng, time, rows = random.Random(f"trace {seed}"), 0.0, ["time_s,bandwidth_mbps"]
    while time < TRACE_SECONDS:
        rows.append(f"{time:.3f},{rng.uniform(2, 12):.2f}")
        time += rng.uniform(0.5, 1.5)
    trace = folder / f"moving-{seed}.csv"
    trace.write_text("\n".join(rows))
    link = Link("s", "r", shaping=Shaping(delay=0.02), trace=trace)
    return Topology("moving", (Node("s", "source"), Node("r", "sink")), (link,))


def trace_share(folder: Path, seed: int, seconds: float = TRACE_SECONDS) -> float:
    report = samples.send_file(moving_link(folder, seed), 6e6, seconds, seed)
    return samples.share_of(report["capacity_bps"] or 0.0, report)


def one_network(topology: Topology, declared: bool, bench: Bench) -> Iterator[Result]:
    seconds = bench.choose(FILE_SECONDS, 10)
    shares = [file_share(topology, bench.seed + run, declared, seconds) for run in bench.repeats]
    yield Result(
        "least share of the capacity", samples.percent(min(shares)), None, "≥", 75 if declared else None
    )


def random_networks(declared: bool, bench: Bench) -> Iterator[Result]:
    shares = samples.on_all_cores(partial(random_share, declared), samples.reported_seeds(bench, 100))
    yield from samples.distribution(shares, least=None, median=85 if declared else None)


def one_more_link(bench: Bench) -> Iterator[Result]:
    gains = samples.on_all_cores(gain_of_one_more_link, samples.reported_seeds(bench, 100))
    yield Result("least goodput with it, over that without", samples.percent(min(gains)), None, "≥", 95)
    yield Result("median", samples.percent(median(gains)))
    yield Result("networks in which it costs over 5%", Quantity(sum(gain < 0.95 for gain in gains), ""))


def trace(bench: Bench) -> Iterator[Result]:
    shares = samples.on_all_cores(partial(trace_share, bench.scratch), samples.reported_seeds(bench, 20))
    yield Result("least share of the mean", samples.percent(min(shares)), None, "≥", 65)
    yield Result("median", samples.percent(median(shares)))


_KINDS = {"declared": True, "measured": False}

CASES: dict[str, Case] = {
    **{
        f"capacity/{name}/{kind}": partial(one_network, topology, declared)
        for name, topology in (("one-bad-path", networks.ONE_BAD_PATH), ("four-paths", networks.FOUR_PATHS))
        for kind, declared in _KINDS.items()
    },
    **{f"capacity/random/{kind}": partial(random_networks, declared) for kind, declared in _KINDS.items()},
    "capacity/one-more-link": one_more_link,
    "capacity/trace": trace,
}
