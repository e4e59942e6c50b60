"""The course of one transfer, which is the same in every testbed: prepare, start, wait, stop, merge."""

import contextlib
import math
import resource
import secrets
import signal
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import networkx as nx

from arcnc_net.daemon.measuring.processors import processors
from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.errors import InputError, TransferError
from arcnc_net.registry import plugin_files
from arcnc_net.testbed.fleet import Fleet, FleetMember, Watcher
from arcnc_net.testbed.folder import RunFolder
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import NEVER_STARTED, Report, merge_reports, write_report
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Topology
from arcnc_net.topology.traces.read import link_traces

# Once the source has gone, the others have this long to end by themselves.
LINGER_SECONDS = 5.0
# Short enough to type, and exact in any JSON reader.
_PICKED_SEEDS = 10**6


class Run:
    """Entering checks the options and claims the output folder. Nothing runs until `start`."""

    def __init__(self, topology: Topology, options: RunOptions, testbed: str) -> None:
        key_file = topology.key_file and topology.key_file.absolute()
        self.topology = replace(topology, key_file=key_file).with_traces_at(Path.absolute)
        self.options = options
        self.seed = secrets.randbelow(_PICKED_SEEDS) if options.seed is None else options.seed
        self.plugins = plugin_files()  # where the nodes find them
        self._testbed = testbed

    def __enter__(self) -> Self:
        self.options.check(self.topology)
        link_traces(self.topology)
        with contextlib.ExitStack() as stack:
            root = self.options.output or stack.enter_context(tempfile.TemporaryDirectory(prefix="arcnc-"))
            self.folder = RunFolder(Path(root), self.topology)
            if self.options.output:
                self.folder.check(self.options)
            stack.enter_context(self.folder.claimed())
            self.folder.topology_file.write_text(dump_topology(self.topology), encoding="utf-8")
            if self.options.trace:
                self.folder.traces.mkdir(exist_ok=True)
            if self.options.samples:
                self.folder.sample_files.mkdir(exist_ok=True)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def complete(self, fleet: Fleet) -> Report:
        self.start(fleet)
        self.wait(fleet)
        return self.finish(fleet)

    def start(self, fleet: Fleet) -> None:
        """Outwards from the source, a few at a time, so that each node hears of it soon after starting."""
        source, *others = _outwards(self.topology)
        fleet.start(source, self.arguments(source))
        self._until_listening(fleet, but=0)  # if the input is bad, nothing else need start
        for name in others:
            if fleet.watcher.interrupts or not fleet.members[source].running:
                return
            fleet.start(name, self.arguments(name))
            self._until_listening(fleet, but=processors())
        self._until_listening(fleet, but=0)

    def wait(self, fleet: Fleet) -> None:
        """Until the nodes have ended, or the user interrupts. Others may carry on without a crashed node."""
        source = self.topology.source
        interrupts_borne = 0
        deadline = math.inf
        blamed = tuple(f"{file}:" for file in self.plugins)
        while fleet.running:
            if any(each.exit_code and each.last_words.startswith(blamed) for each in fleet.members.values()):
                return  # a plug-in has failed, which the other nodes cannot make good
            if fleet.watcher.interrupts > interrupts_borne:
                if (
                    interrupts_borne
                    or not self.options.endless
                    or len(fleet.members) < len(self.topology.nodes)
                ):
                    return
                fleet.signal(source, signal.SIGINT)  # ends the input, and the rest drains
                interrupts_borne = 1
            patience = self._patience(fleet)
            deadline = math.inf if patience == math.inf else min(deadline, time.monotonic() + patience)
            if time.monotonic() > deadline:
                return
            fleet.poll()

    def finish(self, fleet: Fleet) -> Report:
        """Stop what still runs, and merge the reports."""
        fleet.stop()
        reports = self.folder.read_reports()
        # A node that ended before the source was restarted has reported on another session.
        session = next((report["session"] for report in reports if report["role"] == "source"), None)
        reports = [report for report in reports if session is None or report["session"] in (session, None)]
        fates = {node.name: _fate(fleet.members.get(node.name)) for node in self.topology.nodes}
        restarted = [name for name, member in fleet.members.items() if member.restarted]
        return self.merge(reports, fleet.watcher, fates, restarted)

    def merge(
        self,
        reports: Sequence[NodeReport],
        watcher: Watcher,
        fates: Mapping[str, str] | None = None,
        restarted: Sequence[str] = (),
    ) -> Report:
        """The run's report, which also goes to the output folder."""
        report = merge_reports(reports, self._testbed, topology=self.topology, fates=fates)
        report["seed"] = self.seed
        if restarted:
            report["errors"].append(
                f"{', '.join(restarted)}: restarted, so what it sent before is not counted"
            )
        if watcher.interrupts and not report["ok"]:
            report["errors"].insert(0, "The run was interrupted.")
        if self.options.output:
            try:
                write_report(report, self.folder.root)
            except OSError as error:
                raise TransferError(
                    f"cannot write the report in {self.folder.root}: {error.strerror}"
                ) from None
        return report

    def arguments(self, name: str) -> list[str]:
        """Those of `arcnc node` that are the same in every testbed. Any name is safe after the `--`."""
        options = self.options
        is_source = name == self.topology.source
        output = options.forward.get(name) or (options.output and self.folder.sink(name))
        place = [node.name for node in self.topology.nodes].index(name)
        values = {
            "seed": self.seed,
            "timeout": f"{options.timeout:.6f}s",
            "report": self.folder.report(name),
            "input": options.source_input if is_source else None,
            # As long as possible for missing nodes, so that one seed is one code.
            "wait": f"{options.timeout:.6f}s" if is_source else None,
            "output": output if name in self.topology.sinks else None,
            "trace": self.folder.trace(name) if options.trace else None,
            "warm-up": f"{options.warm_up:.6f}s" if options.warm_up else None,
            "samples": self.folder.samples(name) if options.samples and name in self.topology.sinks else None,
            "metrics": options.metrics_port and options.metrics_port + place,
            "status-dir": options.status_dir,
        }
        switches = {
            "overwrite": options.replaces and name in self.topology.sinks,
            "no-offload": not options.offload,
            "stay": options.stay,
            "quiet": not options.verbose,
        }
        return [
            *(f"--plugin={file}" for file in self.plugins),
            *(f"--{option}={value}" for option, value in values.items() if value is not None),
            *(f"--{switch}" for switch, wanted in switches.items() if wanted),
            *("--", str(self.folder.topology_file), name),
        ]

    def _patience(self, fleet: Fleet) -> float:
        """For how long the nodes that still run may go on. One that is frozen would never end by itself."""
        code = fleet.members[self.topology.source].exit_code
        if code is not None:
            return math.inf if fleet.restartable and code not in (0, 1) else LINGER_SECONDS
        ended = [member.exit_code in (0, 1) for member in fleet.members.values()]
        if ended.count(False) == 1:  # all others have ended by themselves
            return LINGER_SECONDS
        # Once no sink runs, a live source gives up within its timeout.
        if self.options.stay or set(fleet.running) & set(self.topology.sinks):
            return math.inf
        return self.options.timeout + LINGER_SECONDS

    def _until_listening(self, fleet: Fleet, but: int) -> None:
        """Wait until at most `but` nodes are still starting."""
        deadline = time.monotonic() + self.options.timeout
        while not fleet.watcher.interrupts and time.monotonic() < deadline:
            silent = {name: member for name, member in fleet.members.items() if member.progress is None}
            for name, member in silent.items():
                if member.refused:
                    raise InputError(f'node "{name}" cannot start: {member.last_words or "see its log"}')
            if sum(member.running for member in silent.values()) <= but:
                return
            fleet.poll()


def allow_open_files(topology: Topology) -> None:
    """Each node takes a few descriptors here, and the usual soft limit is only 1024."""
    needed = 4 * len(topology.nodes) + 256
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < needed:
        raise InputError(f"{len(topology.nodes)} nodes need {needed} open files; `ulimit -Hn` allows {hard}.")
    if 0 <= soft < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))


def _outwards(topology: Topology) -> list[str]:
    graph = nx.DiGraph((link.tail, link.head) for link in topology.links)
    distances = nx.single_source_shortest_path_length(graph, topology.source)
    return sorted((node.name for node in topology.nodes), key=lambda name: distances.get(name, len(graph)))


def _fate(member: FleetMember | None) -> str:
    """Why a node has left no report."""
    if member is None:
        return NEVER_STARTED
    if member.exit_code is None:
        return "did not stop"
    if member.exit_code < 0:
        return f"killed by signal {-member.exit_code} ({signal.strsignal(-member.exit_code)})"
    return f"crashed with exit code {member.exit_code}" + (
        f": {member.last_words}" if member.last_words else ""
    )
