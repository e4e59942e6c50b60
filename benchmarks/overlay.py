"""Runs the daemons: on loopback as `arcnc run` does, or each on a test host of its own."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from arcnc_net.testbed import NODE_COMMAND
from arcnc_net.testbed.fleet import Fleet, FleetMember, ProcessFleet, Watcher
from arcnc_net.testbed.local import run_local
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report
from arcnc_net.testbed.run import Run
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.model import Topology
from arcnc_net.topology.overrides import Overrides
from benchmarks.bench import Bench, BenchmarkError
from benchmarks.hosts import Host, wait_for
from benchmarks.payload import check_copy, payload

PORT = 7000
PATIENCE = 300.0  # seconds, after which a transfer that crawls is given up


class Place(NamedTuple):
    host: Host | None  # None: here
    arguments: list[str]  # where it listens, and where its peers do


Places = Mapping[str, Place]


def bundled(name: str, **overrides: Any) -> Topology:
    return Overrides(**overrides).apply(load_topology(name))


def goodput(report: Report) -> float:
    """Of the slowest sink, in bit/s."""
    return float(min(sink["goodput_bps"] for sink in report["sinks"].values()))


class Supervisor(Watcher):
    def __init__(self, bench: Bench) -> None:
        self._verbose = bench.verbose
        self._deadline = time.monotonic() + PATIENCE

    def log(self, node: str, line: str) -> None:
        if self._verbose:
            print(f"{node}: {line}", file=sys.stderr)

    def update(self, members: dict[str, FleetMember]) -> None:
        if time.monotonic() > self._deadline:
            self.interrupts = 2


class PlacedFleet(ProcessFleet):
    report: Report  # once `running` has stopped it

    def __init__(self, bench: Bench, places: Places) -> None:
        super().__init__(Supervisor(bench))
        self._places = places

    def _spawn(
        self, name: str, arguments: list[str], pass_fds: list[int], **streams: Any
    ) -> subprocess.Popen[bytes]:
        host, own_arguments = self._places[name]
        command = [*NODE_COMMAND, *own_arguments, *arguments]
        # A session each, as under `arcnc run`: Linux shares the processor out by session.
        return subprocess.Popen(
            host.command(*command) if host else command, pass_fds=pass_fds, start_new_session=True, **streams
        )


def on_loopback(topology: Topology) -> Places:
    """Fixed ports will do, since the benchmarks have a loopback of their own."""
    addresses = {node.name: f"127.0.0.1:{PORT + index}" for index, node in enumerate(topology.nodes)}
    places = {name: Place(None, [f"--listen={address}"]) for name, address in addresses.items()}
    for index, link in enumerate(topology.links):
        places[link.tail].arguments.append(f"--link-peer={index}={addresses[link.head]}")
        places[link.head].arguments.append(f"--link-peer={index}={addresses[link.tail]}")
    return places


def transfer(
    bench: Bench,
    topology: Topology,
    size: int,
    places: Places | None = None,
    supervisor: Supervisor | None = None,
) -> Report:
    """Send a file of `size` bytes, and compare each sink's copy with it."""
    original = payload(bench, size)
    with tempfile.TemporaryDirectory(dir=bench.scratch) as folder:
        options = _options(bench, input=original, output=Path(folder))
        if places is None:
            report = run_local(topology, options, supervisor or Supervisor(bench))
        else:
            with Run(topology, options, testbed="namespaces") as run:
                report = run.complete(PlacedFleet(bench, places))
        _keep(bench, report)
        if not report["ok"]:
            raise BenchmarkError("; ".join(report["errors"]))
        for sink in report["sinks"].values():
            check_copy(original, Path(folder) / sink["path"])
    return report


@contextlib.contextmanager
def running(bench: Bench, topology: Topology, places: Places, **options: Any) -> Iterator[PlacedFleet]:
    """An overlay in which every sink has joined the session. It is stopped after the `with` block."""
    with (
        Run(topology, _options(bench, **options), testbed="namespaces") as run,
        contextlib.closing(PlacedFleet(bench, places)) as fleet,
    ):

        def joined() -> bool:
            for name, member in fleet.members.items():
                if not member.running:
                    raise BenchmarkError(f"{name} exited with {member.exit_code}: {member.last_words}")
            return all(
                (fleet.members[sink].progress or {}).get("state") == "running" for sink in topology.sinks
            )

        run.start(fleet)
        wait_for("the sinks to join", joined, fleet.poll)
        yield fleet
        fleet.poll(0)
        joined()  # a node that has died meanwhile voids the measurement
        fleet.report = run.finish(fleet)
        _keep(bench, fleet.report)


def let_run(fleet: Fleet, seconds: float) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        fleet.poll(left)


def _options(bench: Bench, **options: Any) -> RunOptions:
    return RunOptions(seed=bench.seed, status_dir=bench.scratch / "status", verbose=bench.verbose, **options)


def _keep(bench: Bench, report: Report) -> None:
    if bench.keep:
        bench.keep.mkdir(parents=True, exist_ok=True)
        number = len(list(bench.keep.iterdir()))
        path = bench.keep / f"{number:03}-{report['name']}-q{report['field']}.json"
        path.write_text(json.dumps(report, indent=1) + "\n")
