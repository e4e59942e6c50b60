"""`arcnc run`: a transfer on this machine."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from arcnc_net.cli.run_options import conclude, run_options
from arcnc_net.cli.watch import watch_option, watched
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address, Topology

if TYPE_CHECKING:
    from arcnc_net.testbed.fleet import Watcher
    from arcnc_net.testbed.options import RunOptions
    from arcnc_net.testbed.report.run_report import Report


clock_option = click.option(
    "--clock",
    type=click.Choice(["real", "virtual"]),
    default="real",
    show_default=True,
    help="virtual: simulate time, so that hosts take none and one seed gives one report.",
)
ipv6_option = click.option("--ipv6", is_flag=True, help="Put nodes that have no address on ::1.")


@click.command("run")
@run_options
@clock_option
@ipv6_option
@watch_option
@click.option("--containers", is_flag=True, hidden=True, help="Be the runner of a file from `arcnc compose`.")
def command(
    topology: Topology,
    options: "RunOptions",
    as_json: bool,
    clock: str,
    ipv6: bool,
    watch: Address | None,
    containers: bool,
) -> None:
    """Run a transfer on this machine, one process per node or all on a virtual clock.

    TOPOLOGY is a YAML file, the name of a bundled one, such as shuttle, or a generator: "combination 6 2".
    """
    from arcnc_net.testbed.compose.runner import host_output, run_containers
    from arcnc_net.testbed.terminal import Terminal

    if watch and containers:
        raise InputError("Under Compose, the page needs a file from `arcnc compose --watch PORT`.")
    check_watchable(watch, clock)
    output: Path | None
    with watched(topology, options.status_dir, watch):
        with Terminal(topology, options.verbose) as terminal:
            if not containers:
                report, output = run_here(topology, options, terminal, clock, ipv6), options.output
            elif clock == "virtual":
                raise InputError("--clock virtual needs no containers. Use `arcnc run`.")
            else:
                report, output = run_containers(topology, options, terminal), host_output()
        conclude(report, output, as_json)


def check_watchable(watch: Address | None, clock: str) -> None:
    if watch and clock == "virtual":
        raise InputError("--watch needs real time. Use --trace, and `arcnc report` then writes a replay.")


def run_here(
    topology: Topology, options: "RunOptions", watcher: "Watcher", clock: str, ipv6: bool
) -> "Report":
    if clock == "real":
        from arcnc_net.testbed.local import run_local

        return run_local(topology, options, watcher, ipv6=ipv6)
    from arcnc_net.testbed.virtual import run_virtual

    if ipv6:
        raise InputError("--ipv6 needs sockets, which --clock virtual does not use.")
    return run_virtual(topology, options, watcher)
