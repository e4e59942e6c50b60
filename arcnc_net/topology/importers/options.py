"""What the user tells an import. Each field is a flag of `arcnc topo import`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ImportOptions:
    source: str | None = None
    sinks: str | None = None  # a list with commas
    scale: float = 1.0
    default_bandwidth: float | None = None
    # For numbers whose unit the file does not state.
    bandwidth_unit: str | None = None
    delay_unit: str | None = None
    loss_unit: str | None = None
    pos_unit: str | None = None
    # For edge lists.
    directed: bool | None = None
    columns: str | None = None  # a list with commas
    header: bool | None = None  # whether the first line is something other than a link
    # For node-link JSON: whether links name their ends by "ids", or by "places" in the list of nodes.
    ends: str | None = None
