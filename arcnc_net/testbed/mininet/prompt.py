"""Mininet's prompt, with a `status` command."""

import contextlib
import signal
import subprocess
import sys
from pathlib import Path

from arcnc_net.testbed import ARCNC_COMMAND
from arcnc_net.testbed.mininet.network import Network
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Topology


class _Terminated(BaseException):
    """Unlike KeyboardInterrupt, Mininet's loop does not swallow it."""


def prompt(topology: Topology, status_dir: Path | None, network: Network) -> None:
    from mininet.cli import CLI

    class Prompt(CLI):  # type: ignore[misc]
        def do_status(self, line: str) -> None:
            """Show the nodes and links as `arcnc status` does. Usage: status [--watch]"""
            folder = [f"--status-dir={status_dir}"] if status_dir else []
            command = [*ARCNC_COMMAND, "status", "-", *folder, *line.split()]
            subprocess.run(command, input=dump_topology(topology).encode(), stdout=sys.stdout)

    for name, host in network.hosts.items():
        if host.name != name:
            print(f"Node {name} is host {host.name}.", file=sys.stderr)
    print(
        "The daemons are running. Try `status`, `links` or `link A B down`; `exit` ends the run.",
        file=sys.stderr,
    )
    handlers = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: _terminate,
        signal.SIGHUP: _terminate,
    }
    with contextlib.ExitStack() as stack, contextlib.suppress(_Terminated):
        for number, handler in handlers.items():
            stack.callback(signal.signal, number, signal.signal(number, handler))
        if not sys.stdout.isatty():  # it may be meant for the report alone
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        Prompt(network.net)


def _terminate(_number: int, _frame: object) -> None:
    raise _Terminated
