"""Whether the transport holds on any path: single links of every kind, and random networks of such links.

All of it runs on the virtual clock. A link's *capacity* is its speed less its loss.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from arcnc_net.testbed.report.merge import Report
from arcnc_net.topology.model import Event, Link, Node, Shaping, Topology
from arcnc_net.topology.planning.pace import planned_bps
from arcnc_net.topology.planning.plan import plan_code
from benchmarks import samples
from benchmarks.bench import Bench, Case, Quantity, Result
from benchmarks.networks import hostile_network

FILE_SECONDS = 30
LIVE_LOAD = 0.4  # of the capacity
RUNS = {200e6: 1, 14e6: 3, 1e6: 3}  # by speed. One at the highest takes a minute


class Path(NamedTuple):
    """Each target is a pair: with the speed declared, and without."""

    shaping: dict[str, Any]
    share: tuple[float, float]  # of the capacity
    repeats: tuple[float, float] | None = None
    later_delay: float | None = None


PATHS = {
    "plain": Path({"delay": 0.01}, (0.88, 0.8)),
    "deep-queue": Path({"delay": 0.01, "queue_time": 3.0}, (0.88, 0.8)),
    "shallow-queue": Path({"delay": 0.01, "queue_time": 0.003}, (0.88, 0.75), (0.05, 0.12)),
    "long": Path({"delay": 0.3}, (0.85, 0.7)),
    "jitter": Path({"delay": 0.08, "jitter": 0.02}, (0.8, 0.65), (0.05, 0.12)),
    "loss-35": Path({"delay": 0.01, "loss": 0.35}, (0.8, 0.7)),
    "loss-55": Path({"delay": 0.01, "loss": 0.55}, (0.75, 0.6)),
    "delay-rises": Path({"delay": 0.0005}, (0.8, 0.75), later_delay=0.3),
    "delay-rises-a-little": Path({"delay": 0.005}, (0.8, 0.75), later_delay=0.02),
    "delay-falls": Path({"delay": 0.3}, (0.8, 0.75), later_delay=0.0005),
}


class Outcome(NamedTuple):
    share: float  # of the capacity, that a file got
    repeats: float  # of the file's bytes on the wire
    dropped: int  # datagrams of live traffic, at the worst sink
    deaths: int  # of links, in both runs


def one_link(path: Path, speed: float, declared: bool) -> Topology:
    """A link that is not declared gets its speed from an event, which no node reads."""
    shaping = Shaping(speed if declared else None, **path.shaping)
    if shaping.queue_time:
        shaping = replace(shaping, queue_time=max(shaping.queue_time, 3 * 8 * 1514 / speed))
    events = [] if declared else [Event(0.0, (0,), bandwidth=speed)]
    if path.later_delay is not None:
        events.append(Event(8.0, (0,), delay=path.later_delay))
    nodes = Node("s", "source"), Node("r", "sink")
    return Topology("path", nodes, (Link("s", "r", shaping=shaping),), events=tuple(events))


def try_link(path: Path, speed: float, declared: bool, seed: int) -> Outcome:
    return _try(one_link(path, speed, declared), speed * (1 - path.shaping.get("loss", 0)), seed)


def try_network(seed: int) -> Outcome:
    topology = hostile_network(seed)
    return _try(topology, planned_capacity(topology), seed)


def planned_capacity(topology: Topology) -> float:
    """The plan's rate, less the worst loss on the plan's links."""
    network = plan_code(topology)
    loss = max(topology.links[edge.link].shaping.loss for edge in network.edges)
    return (planned_bps(topology, network) or 0) * (1 - loss)


def run_live(topology: Topology, capacity: float, seed: int) -> Report:
    return samples.send_live(topology, LIVE_LOAD * capacity, 20, seed)


def link_row(path: Path, declared: bool, bench: Bench) -> Iterator[Result]:
    counts = bench.choose(RUNS, {min(RUNS): 1})
    runs = [(speed, declared, bench.seed + run) for speed, count in counts.items() for run in range(count)]
    outcomes = samples.on_all_cores(partial(try_link, path), *zip(*runs, strict=True))
    least = min(outcome.share for outcome in outcomes)
    target = 100 * path.share[not declared]
    yield Result("least share of the capacity", samples.percent(least), None, "≥", target)
    if path.repeats:
        most = max(outcome.repeats for outcome in outcomes)
        yield Result("most repeats", samples.percent(most), None, "≤", 100 * path.repeats[not declared])
    yield from _losses(outcomes)


def network_row(bench: Bench) -> Iterator[Result]:
    seeds = samples.reported_seeds(bench, 200)
    outcomes = samples.on_all_cores(try_network, seeds)
    yield from samples.distribution([outcome.share for outcome in outcomes], least=50, median=85)
    yield from _losses(outcomes)
    for seed, outcome in zip(seeds, outcomes, strict=True):
        if outcome.dropped:
            yield Result(f"datagrams lost on network {seed}", Quantity(outcome.dropped, ""))


def _try(topology: Topology, capacity: float, seed: int) -> Outcome:
    """A file lasts at least ten times as long as the building of its code."""
    live = run_live(topology, capacity, seed)
    building = max(sink["first_decoding_ms"] or 0 for sink in live["sinks"].values()) / 1000
    file = samples.send_file(topology, capacity, max(FILE_SECONDS, 10 * building), seed)
    wire = file["wire_bytes"]
    return Outcome(
        samples.share_of(capacity, file),
        wire["repair"] / (wire["symbols"] + wire["framing"]),
        samples.most_dropped(live),
        _deaths(live) + _deaths(file),
    )


def _deaths(report: Report) -> int:
    """Until a node hears of the end. After that, its neighbours stop."""
    deaths = 0
    for node in report["nodes"].values():
        for event in node["timeline"]:
            if event["event"] == "over":
                break
            deaths += event["event"] == "link_down" and not event.get("left")
    return deaths


def _losses(outcomes: list[Outcome]) -> Iterator[Result]:
    dropping, deaths = sum(each.dropped > 0 for each in outcomes), sum(each.deaths for each in outcomes)
    yield Result("runs in which live traffic lost anything", Quantity(dropping, ""), None, "≤", 0)
    yield Result("links taken for dead", Quantity(deaths, ""), None, "≤", 0)


CASES: dict[str, Case] = {
    **{
        f"paths/{name}/{'declared' if declared else 'measured'}": partial(link_row, path, declared)
        for name, path in PATHS.items()
        for declared in (True, False)
    },
    "paths/random": network_row,
}
