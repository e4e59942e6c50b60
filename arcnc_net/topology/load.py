"""The public way to read a topology."""

from arcnc_net.topology.files.read import load_topology, parse_topology

__all__ = ["load_topology", "parse_topology"]
