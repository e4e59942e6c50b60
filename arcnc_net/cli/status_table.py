"""What `arcnc status` shows: for each run, a table of its nodes and one of its links."""

import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any, cast

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.daemon.watching.status import Snapshot
from arcnc_net.daemon.watching.survey import SeenRun, Survey
from arcnc_net.testbed.report.links import LinkEntry, LinkName, link_names
from arcnc_net.topology.model import Topology

UNKNOWN = "-"
COLOURS = {
    "running": "green",
    "up": "green",
    "waiting": "yellow",
    "failed": "red",
    "down": "red",
    "no answer": "red",
}


def console() -> Console:
    # Off a terminal there is no margin, and a wrapped row would only hinder grep.
    return Console(highlight=False, width=None if sys.stdout.isatty() else 250)


def render(found: Survey, before: Survey | None = None) -> RenderableType:
    """With the survey `before`, it also shows how fast each link has been sending since."""
    return Group(*_parts(found, before)) if found.runs else Text(found.silence)


def _parts(found: Survey, before: Survey | None) -> Iterator[RenderableType]:
    for run in found.runs:
        yield Text(_heading(found, run), style="bold")
        yield _nodes(found, run)
        yield _links(found, run, before)
        for name, node in run.nodes.items():
            if node["error"]:
                yield Text(f"{name}: {node['error']}", style="red")
            if dropped := (node.get("source") or {}).get("dropped_datagrams"):
                yield Text(f"{name} has dropped {dropped:,} datagrams at the entrance.", style="yellow")


def _heading(found: Survey, run: SeenRun) -> str:
    node = run.nodes.get(found.topology.source) or next(iter(run.nodes.values()))
    session = "no session yet" if run.session is None else f"session {run.session}, seed {node['seed']}"
    return f"{found.topology.name}: {node['scheme']} over GF({node['field']}), {session}"


def _nodes(found: Survey, run: SeenRun) -> Table:
    table = _table(["node", "role", "state"], ["epoch", "rank", "T_r", "steps", "MB", "latency\np50 ms"])
    for name, (role, state) in _members(found, run).items():
        snapshot = run.nodes.get(name)
        if snapshot is None:
            table.add_row(Text(name), role, _state(state))
            continue
        epoch = _epoch(snapshot)
        stream = snapshot.get(role) or {}
        table.add_row(
            Text(name),
            role,
            _state(state),
            _number(epoch.get("epoch")),
            UNKNOWN if epoch.get("rank") is None else f"{epoch['rank']}/{epoch['rate']}",
            _number(epoch.get("first_decoding_step")),
            _number(epoch.get("steps")),
            _number(stream.get("bytes"), 1, 1e-6),
            _number((stream.get("latency_ms") or {}).get("p50"), 1),
        )
    return table


def _members(found: Survey, run: SeenRun) -> dict[str, tuple[str, str]]:
    """The role and the state of each node. A partial file does not know those of its other ends."""
    file = found.topology
    members: dict[str, tuple[str, str]] = {
        node.name: (node.role, "joined") for node in (run.graph.nodes if run.graph else ())
    }
    for node in file.nodes:
        members.setdefault(node.name, (UNKNOWN, UNKNOWN) if file.discover else (node.role, "no answer"))
    return members | {name: (snapshot["role"], snapshot["state"]) for name, snapshot in run.nodes.items()}


def _links(found: Survey, run: SeenRun, before: Survey | None) -> Table:
    rate = "sent\nMbit/s" if before else "pacing\nMbit/s"
    table = _table(
        ["link", "state", "kernel\nterms", "headers"],
        [rate, "RTT\nms", "loss\n%", "resent", "FEC\nsent", "FEC\nused"],
    )
    earlier = next((old for old in before.runs if old.session == run.session), None) if before else None
    ends, earlier_ends = _link_ends(run), _link_ends(earlier) if earlier else {}
    known = dict.fromkeys(_names(run.graph) if run.graph else ())
    for link in known | dict.fromkeys([*_names(found.topology), *(link for _, link in ends)]):
        # In the direction of the data: the tail knows what it sent, and the head what came.
        tail, head = ends.get((link.tail, link), {}), ends.get((link.head, link), {})
        edges = _epoch(run.nodes.get(link.tail)).get("edges", ())
        edges = [edge for edge in edges if edge["link"] == tail.get("link")]
        bits_per_second = None if before else tail.get("rate_bps")
        if before and tail and (old := earlier_ends.get((link.tail, link))):
            sent = tail["sent_bytes"] - old["sent_bytes"]  # negative if the node has restarted
            bits_per_second = 8 * sent / (found.time - before.time) if sent >= 0 else None
        up = [end["up"] for end in (tail, head) if end] + [True] * (link in known)
        table.add_row(
            Text(f"{link.tail} -> {link.head}"),
            _state(("up" if all(up) else "down") if up else UNKNOWN),
            " ".join(map(_kernel, edges)) or UNKNOWN,
            ("on" if any(edge["headers"] for edge in edges) else "off") if edges else UNKNOWN,
            _number(bits_per_second, 1, 1e-6),
            _number((tail or head).get("rtt_ms"), 1),
            _number(head.get("loss"), 1, 100),
            _number(tail.get("retransmissions")),
            _number(tail.get("fec_sent")),
            _number(head.get("fec_recovered")),
        )
    return table


def _kernel(edge: dict[str, Any]) -> str:
    if edge["growing"]:
        return f"{edge['terms']}+"
    return "fwd" if edge["last_drawn_step"] is None else str(edge["terms"])


def _epoch(snapshot: Snapshot | None) -> dict[str, Any]:
    return snapshot["epochs"][-1] if snapshot and snapshot["epochs"] else {}


def _names(topology: Topology) -> Iterator[LinkName]:
    seen = Counter[tuple[str, str]]()
    for link in topology.links:
        yield LinkName(link.tail, link.head, seen[link.tail, link.head])
        seen[link.tail, link.head] += 1


def _link_ends(run: SeenRun) -> dict[tuple[str, LinkName], LinkEntry]:
    """What each node says of each of its links."""
    ends: dict[tuple[str, LinkName], LinkEntry] = {}
    for name, snapshot in run.nodes.items():
        names = link_names(cast(NodeReport, snapshot))
        ends |= {(name, names[end["link"]]): end for end in snapshot["links"]}
    return ends


def _table(words: list[str], numbers: list[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in words:
        table.add_column(heading, overflow="fold")
    for heading in numbers:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _state(state: str) -> Text:
    return Text(state, style=COLOURS.get(state, ""))


def _number(value: float | None, decimals: int = 0, scale: float = 1) -> str:
    return UNKNOWN if value is None else f"{value * scale:,.{decimals}f}"
