"""`arcnc run`: a transfer on this machine."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from arcnc_net.cli.run_options import conclude, run_options
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Topology

if TYPE_CHECKING:
    from arcnc_net.testbed.options import RunOptions


@click.command("run")
@run_options
@click.option(
    "--clock",
    type=click.Choice(["real", "virtual"]),
    default="real",
    show_default=True,
    help="virtual: simulate time, so that hosts take none and one seed gives one report.",
)
@click.option("--ipv6", is_flag=True, help="Put nodes that have no address on ::1.")
@click.option("--containers", is_flag=True, hidden=True, help="Be the runner of a file from `arcnc compose`.")
def command(
    topology: Topology, options: "RunOptions", as_json: bool, clock: str, ipv6: bool, containers: bool
) -> None:
    """Run a transfer on this machine, one process per node or all on a virtual clock.

    TOPOLOGY is a YAML file, or the name of a bundled one, such as shuttle.
    """
    from arcnc_net.testbed.compose.runner import host_output, run_containers
    from arcnc_net.testbed.local import run_local
    from arcnc_net.testbed.terminal import Terminal

    output: Path | None
    with Terminal(topology, options.verbose) as terminal:
        if containers:
            if clock == "virtual":
                raise InputError("--clock virtual needs no containers. Use `arcnc run`.")
            report, output = run_containers(topology, options, terminal), host_output()
        elif clock == "virtual":
            from arcnc_net.testbed.virtual import run_virtual

            if ipv6:
                raise InputError("--ipv6 needs sockets, which --clock virtual does not use.")
            report, output = run_virtual(topology, options, terminal), options.output
        else:
            report, output = run_local(topology, options, terminal, ipv6=ipv6), options.output
    conclude(report, output, as_json)
