"""The public Python interface, which docs/python.md describes. All else in the package may change."""

from typing import TYPE_CHECKING, Any

from arcnc_net.daemon.api import Options, Relay, Sink, Source, open_relay, open_sink, open_source
from arcnc_net.daemon.support.records import MAX_DATAGRAM as MAX_MESSAGE
from arcnc_net.errors import InputError, TransferError
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.model import Address, Topology
from arcnc_net.topology.naming import load_topology

if TYPE_CHECKING:
    from arcnc_net.cli.calls import AnyTopology
    from arcnc_net.testbed.report.run_report import Report

__all__ = [
    "MAX_MESSAGE",
    "Address",
    "InputError",
    "Options",
    "Relay",
    "Sink",
    "Source",
    "Topology",
    "TransferError",
    "from_networkx",
    "load_topology",
    "open_relay",
    "open_sink",
    "open_source",
    "parse_topology",
    "run",
    "sweep",
]

# These import their work when they are called, so that a program that only runs a node stays small.


def run(topology: "AnyTopology", **options: Any) -> "Report":
    """As `arcnc run`, whose flags are the keywords, with `_` for `-`. Returns the report, `ok` or not."""
    from arcnc_net.cli import calls

    return calls.run(topology, options)


def sweep(file: Any = None, /, **keys: Any) -> list[dict[str, Any]]:
    """As `arcnc sweep`, with a sweep file's keys and the command's flags. Returns the rows of runs.csv."""
    from arcnc_net.cli import calls

    return calls.sweep(file, keys)


def from_networkx(graph: Any, **options: Any) -> Topology:
    """As `arcnc topo import`, whose flags are the keywords."""
    from arcnc_net.cli import calls

    return calls.from_networkx(graph, options)
