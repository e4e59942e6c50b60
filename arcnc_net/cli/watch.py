"""`arcnc watch`, and the option `--watch` of the testbeds: the live page."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

import click

from arcnc_net.cli.options import LISTENING
from arcnc_net.cli.plugins import plugin_option
from arcnc_net.cli.status import finding_options, metrics_addresses
from arcnc_net.topology.model import Address, Topology
from arcnc_net.topology.naming import drawn, find_network

DEFAULT_PORT = 8800

watch_option = click.option(
    "--watch", type=LISTENING, help="Serve the live page there, on 127.0.0.1 unless a host is given."
)


@click.command("watch")
@click.argument("topology")
@click.option(
    "--listen",
    "--watch",
    "address",
    type=LISTENING,
    default=str(DEFAULT_PORT),
    show_default=True,
    help="Where to serve the page, on 127.0.0.1 unless a host is given.",
)
@click.option(
    "--published", type=LISTENING, hidden=True, help="Where a container's port appears on its host."
)
@finding_options
@plugin_option
def command(
    topology: str,
    address: Address,
    published: Address | None,
    status_dir: Path | None,
    port: int | None,
    hosts: tuple[Address, ...],
) -> None:
    """Serve a live page of the running nodes of TOPOLOGY, until Ctrl-C. It finds them as `status` does."""
    from arcnc_net.study.watch.live import Whereabouts, live_page

    network = drawn(find_network(topology), 0)
    nodes = Whereabouts(status_dir, metrics_addresses(network, topology, port, hosts))
    with live_page(network, nodes, address):
        click.echo(f"The live page is at {(published or address).url}", err=True)
        _wait_for_ctrl_c()


@contextlib.contextmanager
def watched(
    topology: Topology, status_dir: Path | None, address: Address | None, in_kernel: bool = False
) -> Iterator[None]:
    """Serve the page of the nodes that this process starts. At a terminal it outlasts the run."""
    if address is None:
        yield
        return
    from arcnc_net.study.watch.live import Whereabouts, live_page

    with live_page(topology, Whereabouts(status_dir, parent=os.getpid()), address, in_kernel):
        click.echo(f"The live page is at {address.url}", err=True)
        try:
            yield
        except SystemExit:  # the table has been printed
            if os.isatty(0) and sys.stdout.isatty():
                click.echo(f"The page stays at {address.url} until Ctrl-C.", err=True)
                _wait_for_ctrl_c()
            raise


def _wait_for_ctrl_c() -> None:
    stopped = threading.Event()
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: stopped.set())
    stopped.wait()
