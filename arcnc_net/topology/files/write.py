"""Writes a topology as a person would: a line for each node and link, and no defaults."""

import re
from collections.abc import Iterator, Sequence

from arcnc_net.topology.files.fields import CODE_KEYS
from arcnc_net.topology.files.wiring import Wiring
from arcnc_net.topology.model import Event, Link, Node, Topology
from arcnc_net.topology.units import (
    format_bandwidth,
    format_duration,
    format_fraction,
    format_number,
    format_size,
)

# What other YAML readers would not take for text. Ours would, but the file is for them too.
_NOT_TEXT = re.compile(r"y|n|yes|no|on|off|true|false|null", re.IGNORECASE)
_PLAIN = re.compile(r"[^\W\d]([\w. -]*\w)?")


def dump_topology(topology: Topology, comment: str = "", *, canonical: bool = False) -> str:
    """YAML that reads back as the same topology, with the same link indices.

    The canonical text names a sweep's points, so it never changes. Reading it may give a warning.
    """
    lines = [f"# {line}".rstrip() for line in comment.splitlines()]
    lines.append(f"name: {_scalar(topology.name)}")
    defaults = Topology("", (), ())
    for key in CODE_KEYS:
        if getattr(topology, key) != getattr(defaults, key):
            lines.append(f"{key}: {getattr(topology, key)}")
    if topology.scheme_options:
        stated = ", ".join(f"{key}: {_setting(text)}" for key, text in topology.scheme_options)
        lines.append(f"scheme_options: {{{stated}}}")
    if topology.discover:
        lines.append("discover: true")
    if topology.key_file is not None:
        lines.append(f"key_file: {_scalar(str(topology.key_file))}")

    lines.append("nodes:")
    lines += [f"  {_scalar(node.name)}: {_node(node, topology.discover)}" for node in topology.nodes]
    if topology.links:
        lines.append("links:")
    wiring = Wiring(node.name for node in topology.nodes)
    for link, bidirectional in _entries(topology.links, canonical):
        wiring.add(link, bidirectional)
        lines.append(f"  - {_link(link, bidirectional, topology.discover)}")
    if topology.events:
        lines.append("events:")
        lines += [f"  - {_event(event, wiring)}" for event in topology.events]
    return "\n".join(lines) + "\n"


def _entries(links: Sequence[Link], canonical: bool) -> Iterator[tuple[Link, bool]]:
    """Each link, and whether the next one is its reverse and so joins its entry."""
    index = 0
    two_way = set()
    while index < len(links):
        link = links[index]
        # Bidirectional entries from both ends would be read with a warning.
        bidirectional = (
            link.reversed() in links[index + 1 : index + 2] and (link.head, link.tail) not in two_way
        )
        if bidirectional and not canonical:
            two_way.add((link.tail, link.head))
        yield link, bidirectional
        index += 2 if bidirectional else 1


def _node(node: Node, partial: bool) -> str:
    return _mapping(
        # A partial file does not know the roles of the other ends.
        role=not (partial and node.role == "relay" and node.order is None) and node.role,
        address=node.address and _quote(str(node.address)),
        position=node.position and f"[{node.position[0]}, {node.position[1]}]",
        uplink=node.uplink and format_bandwidth(node.uplink),
        downlink=node.downlink and format_bandwidth(node.downlink),
        order=partial and node.order is not None and str(node.order),
    )


def _link(link: Link, bidirectional: bool, partial: bool) -> str:
    shaping = link.shaping
    return _mapping(
        **{"from": _scalar(link.tail)},
        to=_scalar(link.head),
        bidirectional=bidirectional and "true",
        capacity=link.capacity > 1 and link.capacity,
        bandwidth=shaping.bandwidth and format_bandwidth(shaping.bandwidth),
        delay=shaping.delay and format_duration(shaping.delay),
        jitter=shaping.jitter and format_duration(shaping.jitter),
        loss=shaping.loss and format_fraction(shaping.loss),
        burst=shaping.burst and format_number(shaping.burst),
        queue=format_duration(shaping.queue_time)
        if shaping.queue_time
        else shaping.queue_bytes and format_size(shaping.queue_bytes),
        trace=link.trace and _scalar(str(link.trace)),
        fec=link.fec != "off" and link.fec,
        congestion=link.congestion != "auto" and link.congestion,
        order=partial and link.order is not None and str(link.order),
    )


def _event(event: Event, wiring: Wiring) -> str:
    if event.node is not None:
        target = {"node": _scalar(event.node)}
    else:
        first = wiring.links[event.links[0]]
        if wiring.between(first.tail, first.head) == event.links:
            target = {"link": f"[{_scalar(first.tail)}, {_scalar(first.head)}]"}
        else:
            target = {"link_numbers": str(list(event.links))}
    return _mapping(
        at=format_duration(event.at),
        **target,
        state=event.up is not None and ("up" if event.up else "down"),
        loss=event.loss is not None and format_fraction(event.loss),
        bandwidth=event.bandwidth and format_bandwidth(event.bandwidth),
        delay=event.delay is not None and format_duration(event.delay),
        uplink=event.uplink and format_bandwidth(event.uplink),
        downlink=event.downlink and format_bandwidth(event.downlink),
    )


def _mapping(**values: object) -> str:
    """One line, without the keys whose value is false."""
    return "{" + ", ".join(f"{key}: {value}" for key, value in values.items() if value) + "}"


def _setting(text: str) -> str:
    return text if re.fullmatch(r"true|false|-?\d+(\.\d+)?", text) else _scalar(text)


def _scalar(text: str) -> str:
    return text if _PLAIN.fullmatch(text) and not _NOT_TEXT.fullmatch(text) else _quote(text)


def _quote(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else _escape(ord(c)) for c in escaped) + '"'


def _escape(code: int) -> str:
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"
