"""What every topology must satisfy, whether it comes from a file, a flag or a generator."""

import math
import re
from collections import Counter

from arcnc_net.errors import InputError
from arcnc_net.topology import limits
from arcnc_net.topology.model import Address, Topology
from arcnc_net.topology.planning.cuts import min_cuts, reached_nodes
from arcnc_net.topology.schemes import scheme_of
from arcnc_net.topology.spelling import quoted
from arcnc_net.topology.units import format_duration, format_fraction

UNFIT_FOR_NAMES = re.compile("[/\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class RuleError(InputError):
    """Says which top-level `key`, or which `node`, is at fault, so that a reader can add the line."""

    def __init__(self, message: str, key: str, node: str | None = None) -> None:
        super().__init__(message)
        self.key = key
        self.node = node


def parse_name(text: str) -> str:
    """A node's name, unchanged. It has to serve as the name of a file."""
    if not text.strip() or text in (".", ".."):
        raise InputError(f"{quoted(text)} cannot be a name, since names become file names.")
    if unfit := UNFIT_FOR_NAMES.search(text):
        raise InputError(f"a name cannot hold {quoted(unfit[0])}, since names become file names.")
    if len(text.encode()) > limits.MAX_NAME_BYTES:
        raise InputError(f"{quoted(text)} is longer than the limit of {limits.MAX_NAME_BYTES} bytes.")
    return text


def is_name(text: str) -> bool:
    """Whether a file could hold it."""
    try:
        parse_name(text)
    except InputError:
        return False
    return True


def check_size(nodes: int, edges: int) -> None:
    if nodes > limits.MAX_NODES:
        raise RuleError(f"{nodes:,} nodes are more than the limit of {limits.MAX_NODES:,}.", "nodes")
    if edges > limits.MAX_EDGES:
        raise RuleError(f"{edges:,} unit edges are more than the limit of {limits.MAX_EDGES:,}.", "links")


def burst_problem(burst: float | None, loss: float) -> str | None:
    """In Gilbert's model one datagram or more gets through between runs, so loss ≤ burst / (burst + 1).

    A loss of 100% is a dead link, whatever its burst.
    """
    if burst is None or loss == 1 or loss <= burst / (burst + 1) + 1e-12:
        return None
    least = math.ceil(round(100 * loss / (1 - loss), 6)) / 100
    return (
        f"runs of {burst:g} lost datagrams cannot add up to a loss of {format_fraction(loss)}. "
        f"That needs a `burst` of {least:g} or more."
    )


def check_topology(topology: Topology) -> None:
    check_size(len(topology.nodes), sum(link.capacity for link in topology.links))
    _check_scheme(topology)
    _check_roles(topology)
    _check_addresses(topology)
    _check_bursts(topology)
    _check_congestion(topology)
    if not topology.discover:
        _check_pairs(topology)
        _check_reach(topology)


def _check_scheme(topology: Topology) -> None:
    try:
        if topology.reported_layout is None:
            scheme_of(topology)
    except InputError as error:
        raise RuleError(f"scheme: {error}", "scheme") from None


def _check_roles(topology: Topology) -> None:
    sources = [node.name for node in topology.nodes if node.role == "source"]
    if not sources and not topology.discover:
        raise RuleError("no node is the source. Give one `role: source`.", "nodes")
    if len(sources) > 1:
        message = f"node {sources[1]}: a topology has one source, and that is {quoted(sources[0])} already."
        raise RuleError(message, "nodes", sources[1])
    if not topology.sinks and not topology.discover:
        raise RuleError("no node is a sink. Give at least one `role: sink`.", "nodes")


def _check_addresses(topology: Topology) -> None:
    owners: dict[Address, str] = {}
    for node in topology.nodes:
        if node.address and (owner := owners.setdefault(node.address, node.name)) != node.name:
            message = f"node {node.name}: {quoted(owner)} has the address {node.address} already."
            raise RuleError(message, "nodes", node.name)


def _check_bursts(topology: Topology) -> None:
    bursty = {index: link for index, link in enumerate(topology.links) if link.shaping.burst is not None}
    for link in bursty.values():
        if problem := burst_problem(link.shaping.burst, link.shaping.loss):
            raise RuleError(f"link {link.tail} -> {link.head}: {problem}", "links")
    for event in topology.events:
        # Any burst allows a loss of one half.
        if bursty and event.loss is not None and event.loss > 0.5:
            for link in (bursty[index] for index in event.links if index in bursty):
                if problem := burst_problem(link.shaping.burst, event.loss):
                    where = f"event at {format_duration(event.at)}: link {link.tail} -> {link.head}"
                    raise RuleError(f"{where}: {problem}", "events")


def _check_congestion(topology: Topology) -> None:
    for link in topology.links:
        if link.congestion == "fixed" and not link.shaping.bandwidth:
            raise RuleError(
                f"link {link.tail} -> {link.head}: `congestion: fixed` sends at the link's speed, "
                "so the link needs a `bandwidth`.",
                "links",
            )


def keeps_all_pairs(topology: Topology) -> bool:
    """Of adjacent edges. Only then are they limited."""
    return topology.edges == "all" and not topology.routes


def _check_pairs(topology: Topology) -> None:
    if not keeps_all_pairs(topology):
        return
    arriving: Counter[str] = Counter()
    for link in topology.links:
        arriving[link.head] += link.capacity
    del arriving[topology.source]
    pairs = sum(arriving[link.tail] * link.capacity for link in topology.links)
    if pairs > limits.MAX_PAIRS:
        raise RuleError(
            f"{pairs:,} adjacent pairs of edges are more than the limit of {limits.MAX_PAIRS:,}. "
            "`edges: flows` keeps only those that the sinks need.",
            "links",
        )


def _check_reach(topology: Topology) -> None:
    reached = reached_nodes(topology)
    for sink in topology.sinks:
        if sink not in reached:
            backwards = any(link.tail == sink and link.head in reached for link in topology.links)
            advice = " Links are directed: swap `from` and `to`, or add `bidirectional: true`."
            message = f"sink {sink}: no path leads to it from the source {quoted(topology.source)}."
            raise RuleError(message + (advice if backwards else ""), "nodes", sink)
    # These two choose each link's number of unit edges, so the file's min-cut does not bind them.
    if topology.edges == "optimal" or topology.layout == "trees":
        return
    if topology.rate is not None and topology.rate > 1:
        for sink, cut in min_cuts(topology).items():
            if cut < topology.rate:
                raise RuleError(
                    f"rate {topology.rate} is above the min-cut of sink {quoted(sink)}, which is {cut}.",
                    "rate",
                )
