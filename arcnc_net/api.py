"""The public Python interface, which docs/streams.md describes. All else in the package may change."""

from arcnc_net.daemon.api import Options, Relay, Sink, Source, open_relay, open_sink, open_source
from arcnc_net.daemon.support.records import MAX_DATAGRAM as MAX_MESSAGE
from arcnc_net.errors import InputError, TransferError
from arcnc_net.topology.files.read import load_topology, parse_topology
from arcnc_net.topology.model import Address, Topology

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
    "load_topology",
    "open_relay",
    "open_sink",
    "open_source",
    "parse_topology",
]
