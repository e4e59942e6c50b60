"""Matches the two ends' accounts of a link. Under `discover`, each node numbers links in its own way."""

from collections import Counter
from typing import Any, NamedTuple

from arcnc_net.daemon.measuring.report_types import NodeReport

LinkEntry = dict[str, Any]


class LinkName(NamedTuple):
    tail: str
    head: str
    place: int  # among parallel links


def link_names(node: NodeReport) -> dict[int, LinkName]:
    """By the numbers that this node uses."""
    seen = Counter[tuple[str, str]]()
    names = {}
    for link in sorted(node["links"], key=lambda link: link["link"]):
        ends = link["tail"], link["head"]
        names[link["link"]] = LinkName(*ends, seen[ends])
        seen[ends] += 1
    return names
