"""Runs on the virtual clock, over many random networks, and the distribution of their results."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from statistics import quantiles
from typing import Any, TypeVar

from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.model import Topology
from benchmarks.bench import Bench, Quantity, Result
from benchmarks.overlay import goodput

T = TypeVar("T")


def reported_seeds(bench: Bench, count: int) -> range:
    """Seeds below 1,000 are for tuning, so that those which are reported have not shaped the code."""
    return range(1000 * bench.seed, 1000 * bench.seed + bench.choose(count, 4))


def on_all_cores(work: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """As `map` does."""
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(work, *arguments))


def send_file(topology: Topology, speed: float, seconds: float, seed: int) -> Report:
    """One that takes so many seconds at `speed`, in bit/s."""
    return run_virtual(topology, RunOptions(input=f"random:{seconds * speed / 8:.0f}", seed=seed))


def send_live(topology: Topology, speed: float, seconds: float, seed: int) -> Report:
    return run_virtual(topology, RunOptions(input=f"cbr:{speed:.0f}bit,duration={seconds}s", seed=seed))


def share_of(capacity: float, report: Report) -> float:
    """That the slowest sink got. A run that failed got none."""
    return goodput(report) / capacity if report["ok"] else 0.0


def most_dropped(report: Report) -> int:
    return max(sink["dropped_datagrams"] or 0 for sink in report["sinks"].values())


def percent(share: float) -> Quantity:
    return Quantity(100 * share, "%")


def distribution(shares: Sequence[float], least: float | None, median: float | None) -> Iterator[Result]:
    """The two targets are in percent."""
    yield Result("least share of the capacity", percent(min(shares)), None, "≥", least)
    for tenth, share in enumerate(quantiles(shares, n=10, method="inclusive"), 1):
        yield Result(f"share, p{10 * tenth}", percent(share), None, "≥", median if tenth == 5 else None)
