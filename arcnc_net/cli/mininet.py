"""`arcnc mininet`: a transfer between Mininet hosts."""

import functools
from typing import TYPE_CHECKING

import click

from arcnc_net.cli.run_options import conclude, run_options
from arcnc_net.cli.watch import watch_option, watched
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address, Topology

if TYPE_CHECKING:
    from arcnc_net.testbed.options import RunOptions


@click.command("mininet")
@run_options
@watch_option
@click.option("--cli", is_flag=True, help="Open Mininet's prompt while the daemons run.")
def command(
    topology: Topology, options: "RunOptions", as_json: bool, watch: Address | None, cli: bool
) -> None:
    """Run a transfer in Mininet: a host per node, a shaped link per link. Needs root."""
    from arcnc_net.testbed.mininet import run_mininet
    from arcnc_net.testbed.mininet.prompt import prompt
    from arcnc_net.testbed.terminal import Terminal

    if cli and options.source_input == "-":
        raise InputError("With --cli the prompt reads standard input, so --input cannot.")
    meanwhile = functools.partial(prompt, topology, options.status_dir) if cli else None
    with watched(topology, options.status_dir, watch, in_kernel=True):
        with Terminal(topology, options.verbose, bar=not cli) as terminal:
            report = run_mininet(topology, options, terminal, meanwhile)
        conclude(report, options.output, as_json)
