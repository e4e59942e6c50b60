"""One transfer on the virtual clock."""

import contextlib
import gc
import logging
import math
import random
import secrets
import time
from collections.abc import Iterator

from arcnc_net.daemon import report
from arcnc_net.daemon.inputs import has_size, open_input
from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.daemon.network.keyfile import read_key
from arcnc_net.daemon.outputs.base import DiscardOutput, Output
from arcnc_net.daemon.outputs.folder import FolderOutput
from arcnc_net.daemon.process import YOUNG_OBJECTS, write_report
from arcnc_net.daemon.report import reported_topology
from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.support.clock import virtual_clock
from arcnc_net.errors import InputError
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.streams import Content
from arcnc_net.testbed.fleet import TICK_SECONDS, FleetMember, Watcher
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report
from arcnc_net.testbed.run import LINGER_SECONDS, Run, allow_open_files
from arcnc_net.testbed.virtual.network import SimulatedNetwork, VirtualHost
from arcnc_net.topology.model import Topology

log = logging.getLogger("arcnc")

PROCESSORS = 1 << 20  # no host waits for another


def run_virtual(
    topology: Topology, options: RunOptions, watcher: Watcher | None = None, deadline: float = math.inf
) -> Report:
    """Run one transfer and return its report, which is the same for the same seed.

    Nodes that still run at the `deadline`, in virtual seconds, are stopped.
    """
    _refuse_what_needs_real_time(options)
    watcher = watcher or Watcher()
    if options.output:
        allow_open_files(topology)
    network = SimulatedNetwork()
    with Run(topology, options, testbed="virtual") as run:
        with contextlib.ExitStack() as resources:
            resources.callback(virtual_clock.reset, virtual_clock.set(network))
            resources.enter_context(_logging_to(watcher, network, options.verbose))
            secret = read_key(topology.key_file) if topology.key_file else None
            for node in topology.nodes:
                _start_host(network, run, node.name, secret, resources)
            resources.callback(gc.set_threshold, *gc.get_threshold())
            gc.set_threshold(YOUNG_OBJECTS)
            _follow(network, network.hosts[topology.source], watcher, deadline)
            reports = [_report(host, run) for host in network.hosts.values()]
        if options.output:
            for each in reports:
                write_report(run.folder.report(each["node"]), each)
        return run.merge(reports, watcher)


def _report(host: VirtualHost, run: Run) -> NodeReport:
    """Only the source describes the whole network: a copy at each node would grow with its square."""
    snapshot = report.snapshot(host)
    if host.role == "source":
        return {**snapshot, "topology": reported_topology(host)}
    return {**snapshot, "topology": None}


def _refuse_what_needs_real_time(options: RunOptions) -> None:
    path = options.input_path
    piped = options.source_input == "-" or bool(
        path and path.exists() and not (has_size(path) or path.is_dir())
    )
    for option, given, why in (
        ("duration=forever", options.endless and options.generated, "the run would never end"),
        ("--input udp://", options.endless, "a program sends in real time. Use cbr:RATE"),
        ("this --input", piped, "a pipe or a device fills in real time. Save it to a file first"),
        ("--forward", options.forward, "a program receives in real time. Use --output"),
        ("--metrics", options.metrics_port, "they are scraped in real time. Use --trace"),
        ("--status-dir", options.status_dir, "no node has a process to ask. Use --trace"),
        ("stay", options.stay, "the run would never end"),
    ):
        if given:
            raise InputError(f"{option} cannot work with --clock virtual: {why}.")


def _start_host(
    network: SimulatedNetwork, run: Run, name: str, secret: bytes | None, resources: contextlib.ExitStack
) -> None:
    options, role = run.options, run.topology.node(name).role
    protocol = Settings(
        run.topology,
        name,
        random.Random(f"{run.seed} {name}").randbytes,  # predictable, but no datagram leaves the process
        seed=run.seed,
        secret=secret,
        timeout=options.timeout,
        wait=options.timeout,
        clock_id=b"the virtual time",
        processors=PROCESSORS,
    )
    settings = NodeSettings(
        seed=run.seed,
        trace=run.folder.trace(name) if options.trace else None,
        warm_up=options.warm_up,
        samples=run.folder.samples(name) if options.samples and role == "sink" else None,
    )
    host = VirtualHost(network, protocol, settings)
    if role == "source":
        host.input = resources.enter_context(
            contextlib.closing(open_input(options.source_input, host.wake, run.seed))
        )
    elif role == "sink":
        host.output = resources.enter_context(contextlib.closing(_open_output(run, host)))
    host.start(resources)


def _open_output(run: Run, host: VirtualHost) -> Output:
    if run.options.output is None:
        return DiscardOutput(host.wake)
    return _FreshFolder(run.folder.sink(host.name), run.options.replaces, host.wake)


class _FreshFolder(FolderOutput):
    """A seed repeats its session's number, under which an earlier run's files would count as this one's."""

    def _begin(self, session: int, content: Content, cut_short: bool) -> None:
        super()._begin(secrets.randbits(32), content, cut_short)


def _follow(network: SimulatedNetwork, source: VirtualHost, watcher: Watcher, deadline: float) -> None:
    """Until all hosts have stopped, or the user interrupts."""
    next_update = 0.0
    while network.step(deadline) and not watcher.interrupts:
        if source.stopped:
            deadline = min(deadline, network.now + LINGER_SECONDS)
        if (started := time.monotonic()) >= next_update:
            watcher.update({name: FleetMember(report.progress(host)) for name, host in network.hosts.items()})
            next_update = started + max(TICK_SECONDS, 50 * (time.monotonic() - started))
    for host in network.hosts.values():
        host.stop()


@contextlib.contextmanager
def _logging_to(watcher: Watcher, network: SimulatedNetwork, verbose: bool) -> Iterator[None]:
    def divert(record: logging.LogRecord) -> bool:
        name = network.acting or ""
        watcher.log(name, f"{name}: {record.getMessage()}".removeprefix(": "))
        return False

    level = log.level
    log.setLevel(logging.INFO if verbose else logging.WARNING)
    log.addFilter(divert)
    try:
        yield
    finally:
        log.removeFilter(divert)
        log.setLevel(level)
