"""A node's report, which is also its status. Nothing else reads the insides of the protocol machine."""

import dataclasses
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from arcnc_net import __version__, native
from arcnc_net.daemon.measuring.report_types import (
    ClockReport,
    NodeReport,
    ProgressLine,
    SinkReport,
    SourceReport,
    SymbolBytes,
    TraceReport,
)
from arcnc_net.daemon.measuring.time_series import MAX_INTERVALS
from arcnc_net.daemon.station import Station
from arcnc_net.daemon.support.background import printable
from arcnc_net.daemon.support.records import COUNTED_FROM, HEAD
from arcnc_net.daemon.watching.dating import dated, since
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.registry import SCHEMES
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.schemes import scheme_of
from arcnc_net.topology.traces.trace import Service

FORMAT = 1


def progress(node: Station) -> ProgressLine:
    done, size = _amounts(node)
    return {"node": node.name, "state": node.outcome()[0], "bytes": done, "size": size}


def unheard_links(node: Station) -> list[LinkEnd]:
    return [
        link for link in node.machine.links.values() if not link.counters.received_datagrams and not link.up
    ]


def snapshot(node: Station) -> NodeReport:
    """All but what only a process with a socket knows."""
    now = node.now()
    machine, topology = node.machine, node.topology
    journal, notice = machine.journal, machine.notice
    state, error = node.outcome()
    origin = machine.session_start(now)
    scheme = SCHEMES[notice.scheme](notice.options) if notice else scheme_of(topology)
    report: NodeReport = {
        "format": FORMAT,
        "kind": "node",
        "version": __version__,
        "node": node.name,
        "role": node.role,
        "state": state,
        "ok": state == "done",
        "error": error,
        "fingerprint": topology.fingerprint.hex(),
        "session": notice.session if notice else None,
        "seed": notice.seed if notice else node.seed if machine.source else node.settings.seed,
        "scheme": scheme.name,
        "scheme_options": scheme.settings,
        "layout": scheme.layout,
        "field": notice.field if notice else topology.field_in_use,
        "keyed": topology.key_file is not None,
        "emulated": list(node.settings.emulate),
        "link_traces": _link_traces(node, 0.0 if origin is None else now - origin),
        "offload": False,
        "arithmetic": native.describe(),
        "clock": _clock(node, now),
        "wire_bytes": dict(node.sent.bytes),
        "data_datagrams": node.sent.data_datagrams,
        "innovative": {"packets": machine.innovation.packets, "bytes": machine.innovation.symbol_bytes},
        "wire_curve": [[since(origin, time), *sent] for time, *sent in node.sent.curve(now)],
        "wire_history": _in_session(node.sent.history(now), origin),
        "epochs": machine.epoch_log.entries(),
        "timeline": [dated(event, origin) for event in journal.timeline],
        "links": [_link(link) for link in machine.links.values()],
        "drops": {**journal.drops, "socket_buffer": 0},
    }
    if node.role == "source":
        report["source"] = _source(node, origin)
    elif node.role == "sink":
        report["sink"] = _sink(node)
    return report


def _link_traces(node: Station, seconds: float) -> list[TraceReport]:
    return [
        {
            "tail": link.peer,
            "ordinal": link.ordinal,
            "file": printable(str(link.stated.trace)),
            "sha256": trace.sha256,
            "mean_bps": trace.means.bandwidth,
            "mean_loss": trace.means.loss,
            "least_delay_s": trace.means.least_delay,
            "speeds": _speeds(trace.service, seconds) if trace.service and seconds > 0 else [],
        }
        for index, trace in node.emulator.traces.items()
        if (link := node.machine.links.get(index))
    ]


def _speeds(service: Service, seconds: float) -> list[list[float]]:
    width = seconds / MAX_INTERVALS
    offered = [service.offered(place * width) for place in range(MAX_INTERVALS + 1)]
    return [
        [round(1000 * place * width, 3), round(8 * (after - before) / width)]
        for place, (before, after) in enumerate(pairwise(offered))
    ]


def _in_session(rows: Iterable[Sequence[float]], origin: float | None) -> list[list[float]]:
    return [] if origin is None else [[round(1000 * (time - origin), 3), *rest] for time, *rest in rows]


def _amounts(node: Station) -> tuple[int, int | None]:
    """The bytes read or written, and how many there are in all. Of datagrams, as records.py counts them."""
    source, notice = node.machine.source, node.machine.notice
    if source and (feed := node.input):
        if feed.content.datagrams:
            done = feed.present - COUNTED_FROM * feed.stats()["datagrams"]
            return done, done if feed.ending else None
        return source.epochs.read_end, feed.ending.size if feed.ending else feed.content.size
    stats = node.output.stats() if node.output else None
    done = stats["bytes"] if stats else 0
    if notice and notice.kind == "datagrams":
        return done, done if stats and stats["verified"] else None
    return done, (notice.ending.size if notice.ending else notice.size) if notice else None


def _clock(node: Station, now: float) -> ClockReport:
    offset, error = node.machine.source_clock(now)
    if node.output and node.output.delivery.clock_error is not None:
        error = node.output.delivery.clock_error
    known = error < float("inf")
    return {
        "shared": node.machine.clock.shared,
        "offset_ms": since(0, offset) if known else None,
        "uncertainty_ms": since(0, error) if known else None,
    }


def reported_topology(node: Station) -> str:
    """Under `discover` the source tells what it had learned when it planned the first epoch."""
    origin = node.machine.epoch_log.first_origin
    if not (origin and node.topology.discover):
        return dump_topology(node.topology)
    return dump_topology(dataclasses.replace(origin.topology, discover=True))


def _source(node: Station, origin: float | None) -> SourceReport:
    source, feed = node.machine.source, node.input
    assert source and feed
    intake, stats, volume = source.epochs.intake, feed.stats(), source.epochs.volume
    window, duty = intake and intake.window, node.machine.epoch_log.duty
    done, size = _amounts(node)
    # By their share of the stream, since a new epoch sends some of it again.
    record_heads = volume.stream * HEAD.size * stats["datagrams"] // max(feed.present, 1)
    first_entry = node.intake.first_entry
    own = 1 - HEAD.size * stats["datagrams"] / max(feed.present, 1)  # the share that is the user's
    report: SourceReport = {
        "name": printable(feed.content.name),
        "kind": feed.content.kind,
        "bytes": done,
        "size": size,
        "sha256": feed.ending.sha256.hex() if feed.ending else None,
        "failed_sinks": source.failures if node.machine.over else {},
        "left_behind": list(source.left_behind),
        "lanes": duty.coder.describe().get("lanes") if duty else None,
        "window": round(window.size / window.pace.row) if window else None,
        "datagrams": stats["datagrams"],
        "dropped_datagrams": stats["dropped_datagrams"],
        "symbol_bytes": SymbolBytes(
            payload=volume.stream - record_heads,
            chunk_heads=volume.heads + record_heads,
            padding=volume.padding,
            redundant=0,
        ),
        "chunks": volume.chunks,
        "first_entry_ms": None if first_entry is None else since(origin, first_entry),
        "intake_history": _in_session(((time, round(own * n)) for time, n in node.intake.rows()), origin),
    }
    if node.topology.discover:
        known = dataclasses.replace(source.epochs.view.topology, discover=True, key_file=None)
        report["graph"] = dump_topology(known)
    return report


def _sink(node: Station) -> SinkReport:
    assert node.output
    delivery, notice = node.output.delivery, node.machine.notice
    latency, percentiles = delivery.latency_ms()
    return {
        **node.output.stats(),
        "size": _amounts(node)[1],
        "goodput_bps": delivery.goodput,
        "latency_ms": latency,
        "latency_quantiles_ms": percentiles,
        "series": delivery.series.describe(),
        "warm_up_s": delivery.warm_up,
        "offered_datagrams": notice.ending.offered if notice and notice.ending else None,
    }


def _link(link: LinkEnd) -> dict[str, Any]:
    spec, counters, path = link.spec, link.counters, link.path
    expected = counters.received_datagrams + counters.lost_datagrams
    return {
        "link": link.index,
        "tail": spec.tail,
        "head": spec.head,
        "up": link.up,
        "rtt_ms": since(0, path.smoothed_rtt) if path.timed else None,
        "min_rtt_ms": since(0, path.min_rtt) if path.timed else None,
        "rate_bps": round(8 * link.pacing_rate) if link.peer_hello and link.outbound else None,
        "loss": counters.lost_datagrams / expected if expected else None,
        **dataclasses.asdict(counters),
    }
