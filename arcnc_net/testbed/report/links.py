"""Matches the two ends' accounts of a link. Under `discover`, each node numbers links in its own way."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from arcnc_net.daemon.report_types import NodeReport

LinkEntry = dict[str, Any]


class LinkName(NamedTuple):
    tail: str
    head: str
    place: int  # among parallel links


def name_links(ends: Iterable[tuple[str, str]]) -> list[LinkName]:
    seen = Counter[tuple[str, str]]()
    names = []
    for pair in ends:
        names.append(LinkName(*pair, seen[pair]))
        seen[pair] += 1
    return names


def link_names(node: NodeReport) -> dict[int, LinkName]:
    """By the numbers that this node uses."""
    ends = dict(sorted((link["link"], (link["tail"], link["head"])) for link in node["links"]))
    return dict(zip(ends, name_links(ends.values()), strict=True))
