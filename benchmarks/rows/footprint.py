"""What one node costs, and what many do."""

import contextlib
import math
import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import psutil

from arcnc_net.testbed import NODE_COMMAND
from arcnc_net.testbed.fleet import FleetMember
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.generators import combination
from arcnc_net.topology.model import Link, Node, Role, Topology
from benchmarks.bench import MB, Bench, BenchmarkError, Case, Quantity, Result
from benchmarks.overlay import PORT, Supervisor, bundled, let_run, on_loopback, running, transfer


def idle(bench: Bench) -> Iterator[Result]:
    """A butterfly whose code is built, waiting for datagrams that never come."""
    topology = bundled("butterfly")
    with running(bench, topology, on_loopback(topology), input=f"udp://127.0.0.1:{PORT - 1}") as fleet:
        nodes = psutil.Process().children()
        let_run(fleet, 2)
        before = [sum(node.cpu_times()[:2]) for node in nodes]
        let_run(fleet, seconds := bench.choose(20, 5))
        cpu = max(sum(node.cpu_times()[:2]) - start for node, start in zip(nodes, before, strict=True))
        memory = max(node.memory_info().rss for node in nodes)
    yield Result("resident memory", Quantity(memory / MB, "MB"), None, "≤", 80)
    yield Result("share of a core", Quantity(100 * cpu / seconds, "%"), None, "≤", 1)


def ready(bench: Bench) -> Iterator[Result]:
    """Until a node says that it listens, against until Python says that it has imported."""
    arguments = on_loopback(bundled("butterfly"))["c"].arguments
    node = [*NODE_COMMAND, "butterfly", "c", *arguments, "--progress-fd=1", f"--status-dir={bench.scratch}"]
    python = [sys.executable, "-c", "import numpy, asyncio; print(flush=True)"]
    pairs = [(_time_to_first_line(node), _time_to_first_line(python)) for _ in range(bench.choose(15, 5))]
    own, peer = (1000 * median(times) for times in zip(*pairs, strict=True))
    yield Result("time until ready", Quantity(own, "ms"), Quantity(peer, "ms", "numpy, asyncio"), "≤", 3)


def _time_to_first_line(command: list[str]) -> float:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # as a node sets it for itself
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
    ) as process:
        line = process.stdout and process.stdout.readline()
        seconds = time.perf_counter() - start
        process.kill()
    if not line:
        raise BenchmarkError(f"`{' '.join(command)}` ended without a word")
    return seconds


def many_sinks(bench: Bench) -> Iterator[Result]:
    return _crowd(bench, combination(16, 2))


def backbone(bench: Bench) -> Iterator[Result]:
    topology = load_topology(bench.backbone) if bench.backbone else generate_backbone(40, 8, bench.seed)
    return _crowd(bench, replace(topology, edges="flows"))


def generate_backbone(size: int, sinks: int, seed: int) -> Topology:
    """Random sites on a ring, which makes them 2-connected, and each also joined to its two nearest."""
    rng = random.Random(seed)
    sites = sorted(
        ((rng.uniform(-1, 1), rng.uniform(-1, 1)) for _ in range(size)), key=lambda p: math.atan2(*p)
    )
    pairs = {(index, (index + 1) % size) for index in range(size)}
    for index, site in enumerate(sites):
        by_distance = sorted((math.dist(site, other), number) for number, other in enumerate(sites))
        pairs |= {(index, number) for _, number in by_distance[1:3]}
    source, *chosen = rng.sample(range(size), 1 + sinks)
    roles: dict[int, Role] = {source: "source", **dict.fromkeys(chosen, "sink")}
    nodes = tuple(Node(f"n{index}", roles.get(index, "relay")) for index in range(size))
    links = tuple(Link(f"n{a}", f"n{b}") for a, b in sorted(pairs | {(b, a) for a, b in pairs}))
    return Topology(f"backbone-{size}", nodes, links)


class _MemoryWatch(Supervisor):
    """Samples the nodes' proportional set sizes, in which a page that they share counts once."""

    peak = 0
    _due = 0.0

    def update(self, members: dict[str, FleetMember]) -> None:
        super().update(members)
        if (start := time.monotonic()) < self._due:
            return
        total = 0
        for node in psutil.Process().children():
            with contextlib.suppress(psutil.Error):  # it has just ended
                total += node.memory_full_info().pss
        self.peak = max(self.peak, total)
        self._due = start + 10 * (time.monotonic() - start)  # so that sampling takes a tenth of the time


def _crowd(bench: Bench, topology: Topology) -> Iterator[Result]:
    watch = _MemoryWatch(bench)
    start = time.monotonic()
    report = transfer(bench, topology, bench.transfer_size(MB, MB), supervisor=watch)
    seconds = time.monotonic() - start
    yield Result(f"{len(topology.nodes)} processes, start to exit", Quantity(seconds, "s"))
    slowest = max(8 * sink["bytes"] / sink["goodput_bps"] for sink in report["sinks"].values())
    yield Result("the transfer alone", Quantity(slowest, "s"))
    yield Result("total memory", Quantity(watch.peak / MB, "MB"))


CASES: dict[str, Case] = {
    "footprint/idle": idle,
    "footprint/ready": ready,
    "scale/combination-16-2": many_sinks,
    "scale/backbone": backbone,
}
