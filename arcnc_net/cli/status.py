"""`arcnc status`: look inside running nodes."""

import contextlib
import json
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from arcnc_net.cli.options import ADDRESS, DURATION, json_option
from arcnc_net.cli.plugins import plugin_option
from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Address, Topology
from arcnc_net.topology.partial import whole_problem

if TYPE_CHECKING:
    from arcnc_net.daemon.watching.survey import Survey


_FINDING_OPTIONS = (
    click.option(
        "--status-dir",
        type=click.Path(file_okay=False, path_type=Path),
        help="Where the nodes' sockets are. Default: $ARCNC_STATUS_DIR, or /tmp/arcnc-UID.",
    ),
    click.option(
        "--port",
        type=click.IntRange(1, 65535),
        metavar="PORT",
        help="Ask the host of each node's `address` instead, at its --metrics port.",
    ),
    click.option(
        "--host", "hosts", type=ADDRESS, multiple=True, help="Ask this --metrics address. Repeatable."
    ),
)


def finding_options(function: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_FINDING_OPTIONS):
        option(function)
    return function


def metrics_addresses(
    network: Topology, named: str, port: int | None, hosts: tuple[Address, ...]
) -> tuple[Address, ...]:
    if port:
        hosts += tuple(Address(node.address.host, port) for node in network.nodes if node.address)
        if not hosts:
            raise InputError(f"--port needs the nodes' hosts, but no node of {named} has an `address`.")
    return hosts


@click.command("status")
@click.argument("topology")
@click.option("--watch", is_flag=True, help="Keep looking until Ctrl-C.")
@click.option("--interval", type=DURATION, default="1s", show_default=True, help="Between looks.")
@finding_options
@click.option(
    "--graph", is_flag=True, help="Print the network that the source has discovered, as a topology."
)
@plugin_option
@json_option
def command(
    topology: str,
    watch: bool,
    interval: float,
    status_dir: Path | None,
    port: int | None,
    hosts: tuple[Address, ...],
    graph: bool,
    as_json: bool,
) -> None:
    """Show what the running nodes and links of TOPOLOGY are doing. Exits with 1 if no node answers."""
    from arcnc_net.cli.status_table import console, render
    from arcnc_net.daemon.watching.survey import survey

    network = load_topology(topology)
    if interval <= 0:
        raise InputError("--interval must be above 0.")
    if graph and (watch or as_json):
        raise InputError("--graph prints one topology file. Leave out --watch and --json.")
    if graph and not network.discover:
        raise InputError(f"--graph needs `discover: true`. {topology} holds the whole network already.")
    hosts = metrics_addresses(network, topology, port, hosts)
    if watch:
        with contextlib.suppress(KeyboardInterrupt):
            _watch(lambda: survey(network, status_dir, hosts), interval, as_json)
        return
    found = survey(network, status_dir, hosts)
    if as_json:
        click.echo(json.dumps(found.as_dict()))
    elif graph and found.runs:
        click.echo(_discovered(found), nl=False)
    elif found.runs:
        console().print(render(found))
    if not found.runs:
        click.echo(found.silence, err=True)
        sys.exit(1)


def _discovered(found: "Survey") -> str:
    """A whole file, unless the network lacks something that such a file must have."""
    graphs = [run.graph for run in found.runs if run.graph]
    if len(graphs) != 1:
        who = f"{len(graphs)} sources answer" if graphs else "no source answers"
        raise InputError(f"--graph asks the source of {found.topology.name}, but {who} {found.place}.")
    problem = whole_problem(graphs[0])
    if problem:
        click.echo(f"warning: this is not yet a whole network: {problem}.", err=True)
    known = replace(graphs[0], discover=bool(problem), key_file=found.topology.key_file)
    return dump_topology(known, f"The network as {known.source} has discovered it.")


def _watch(look: "Callable[[], Survey]", interval: float, as_json: bool) -> None:
    """On a terminal the tables are redrawn in place; elsewhere each look follows the last."""
    from rich.live import Live

    from arcnc_net.cli.status_table import console, render

    screen, before = console(), None
    in_place = screen.is_terminal and not as_json
    with Live(console=screen, auto_refresh=False) if in_place else contextlib.nullcontext() as live:
        while True:
            found = look()
            if as_json:
                click.echo(json.dumps(found.as_dict()))
            elif live:
                live.update(render(found, before), refresh=True)
            else:
                screen.print(render(found, before))
            before = found
            time.sleep(interval)
