"""A node's report, which is also its status. docs/report.md describes the keys."""

import dataclasses
import re
import resource
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arcnc_net import __version__, native
from arcnc_net.protocol.context import Event
from arcnc_net.protocol.epoch_log import milliseconds
from arcnc_net.protocol.link import Link

if TYPE_CHECKING:
    from arcnc_net.daemon.node import Node

FORMAT = 1
STOPPED_EARLY = "it was stopped before the transfer was over"


def outcome(node: "Node") -> tuple[str, str | None]:
    """The node's state, and why it has failed."""
    machine = node.machine
    if error := machine.error:
        return "failed", error
    if machine.over or (machine.sink and machine.sink.finished):
        return "done", None
    if node.stopped:
        return "failed", STOPPED_EARLY
    return "running" if machine.notice else "waiting", None


def progress(node: "Node") -> dict[str, Any]:
    machine, notice = node.machine, node.machine.notice
    done = machine.source.read_end if machine.source else (node.output and node.output.position) or 0
    size = notice and (notice.ending[0] if notice.ending else notice.size)
    return {"node": node.name, "state": outcome(node)[0], "bytes": done, "size": size}


def snapshot(node: "Node", now: float) -> dict[str, Any]:
    machine, topology = node.machine, node.topology
    context, notice = machine.context, machine.notice
    state, error = outcome(node)
    origin = machine.session_start(now)
    report = {
        "format": FORMAT,
        "kind": "node",
        "version": __version__,
        "node": node.name,
        "role": node.role,
        "state": state,
        "ok": state == "done",
        "error": error,
        "fingerprint": machine.switchboard.fingerprint.hex(),
        "session": notice and notice.session,
        "seed": notice.seed if notice else node.seed if machine.source else node.settings.seed,
        "scheme": topology.scheme,
        "field": topology.field,
        "keyed": topology.key_file is not None,
        "emulated": list(node.settings.emulate),
        "offload": node.udp.offload,
        "arithmetic": native.describe(),
        "clock": _clock(node, now),
        "wire_bytes": dict(node.traffic.wire_bytes),
        "wire_curve": [[_since(origin, time), *sent] for time, *sent in node.traffic.curve(now)],
        "epochs": machine.epoch_log.entries(context.names),
        "timeline": [_dated(event, origin) for event in context.timeline],
        "links": [_link(node, link) for link in machine.links.values()],
        "drops": {**context.drops, "socket_buffer": node.udp.overflow_drops},
        "process": {"peak_rss_bytes": _peak_memory(), "cpu_seconds": round(time.process_time(), 3)},
    }
    if node.role != "relay":
        report[node.role] = _source(node) if node.role == "source" else _sink(node)
    return report


def trace_entry(node: "Node", event: Event) -> Event:
    origin = node.machine.session_start(event["time"])
    return {"node": node.name, "unix_time": round(time.time(), 6), **_dated(event, origin)}


def _since(origin: float | None, time: float) -> float | None:
    return None if origin is None else milliseconds(time, origin)


def _dated(event: Event, origin: float | None) -> Event:
    return {
        "ms": _since(origin, event["time"]),
        **{key: value for key, value in event.items() if key != "time"},
    }


def _clock(node: "Node", now: float) -> dict[str, Any]:
    machine = node.machine
    offset, error = machine.bulletin.clock(now)
    if machine.sink and machine.sink.delivery.bytes:
        error = machine.sink.delivery.clock_error
    known = error < float("inf")
    return {
        "shared": machine.bulletin.shares_clock(),
        "offset_ms": milliseconds(offset if known else None, 0),
        "uncertainty_ms": milliseconds(error if known else None, 0),
    }


def _source(node: "Node") -> dict[str, Any]:
    source, feed = node.machine.source, node.input
    assert source and feed
    pump = source.pump
    return {
        "name": feed.content.name,
        "kind": feed.content.kind,
        "bytes": source.read_end,
        "size": feed.ending.size if feed.ending else feed.content.size,
        "sha256": feed.ending and feed.ending.sha256.hex(),
        "failed_sinks": source.failures if node.machine.over else {},
        "lanes": pump and pump.lanes,
        "window": pump and pump.window.packets,
        **feed.stats(),
    }


def _sink(node: "Node") -> dict[str, Any]:
    assert node.output
    delivery = node.machine.sink and node.machine.sink.delivery
    quantiles = delivery and delivery.quantiles_ms()
    return {
        **node.output.stats(),
        "size": progress(node)["size"],
        "goodput_bps": delivery and delivery.goodput,
        "latency_ms": delivery.latency_ms(quantiles) if delivery and quantiles else None,
        "latency_quantiles_ms": quantiles,
    }


def _link(node: "Node", link: Link) -> dict[str, Any]:
    spec, counters, connection = node.topology.links[link.index], link.counters, link.latest_connection
    timing = connection.timing if connection and connection.timing.known else None
    expected = counters.received_datagrams + counters.lost_datagrams
    return {
        "link": link.index,
        "tail": spec.tail,
        "head": spec.head,
        "up": link.connection is not None,
        "rtt_ms": milliseconds(timing.round_trip if timing else None, 0),
        "min_rtt_ms": milliseconds(timing.min_round_trip if timing else None, 0),
        "rate_bps": round(8 * connection.congestion.rate) if connection and link.outbound else None,
        "loss": counters.lost_datagrams / expected if expected else None,
        **dataclasses.asdict(counters),
    }


def _peak_memory() -> int:
    """Linux's ru_maxrss would include the parent's memory at the time of the fork."""
    try:
        found = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    except OSError:
        found = None
    return 1024 * int(found[1]) if found else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
