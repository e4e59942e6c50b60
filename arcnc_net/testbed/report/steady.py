"""The bytes of a run's steady state, and what its start cost."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

from arcnc_net.daemon.measuring.report_types import NodeReport, SourceReport
from arcnc_net.protocol.wire.datagrams import WIRE_KINDS
from arcnc_net.testbed.report.run_report import Report, Start, Steady, WireBytes

Rows = Sequence[Sequence[float]]


class Window(NamedTuple):
    """In milliseconds since the session's start."""

    start: float
    end: float


def steady_window(source: SourceReport | None, warm_up: float) -> Window | None:
    """From the end of the warm-up to the end of the input. Without a warm-up, the input's second half."""
    if (
        not source
        or not (rows := source.get("intake_history"))
        or (first := source["first_entry_ms"]) is None
    ):
        return None
    end = rows[-1][0]
    start = first + 1000 * warm_up if warm_up else (first + end) / 2
    return Window(start, end) if start < end else None


def sent_within(node: NodeReport, window: Window) -> list[float]:
    """Bytes by kind, and then the datagrams that carried data."""
    return _rise(node.get("wire_history") or [[0] * (len(WIRE_KINDS) + 2)], window)


def measure_steady(nodes: Mapping[str, NodeReport], source: SourceReport, window: Window) -> Steady | None:
    (data,) = _rise(source["intake_history"], window)
    totals = map(sum, zip(*(sent_within(node, window) for node in nodes.values()), strict=True))
    wire = {kind: round(total) for kind, total in zip(WIRE_KINDS, totals, strict=False)}
    if round(data) <= 0:
        return None
    return {
        "seconds": round((window.end - window.start) / 1000, 6),
        "data_bytes": round(data),
        "wire_bytes": cast(WireBytes, wire),
        "wire_per_byte": sum(wire.values()) / round(data),
    }


def measure_start(report: Report, steady: Steady | None) -> Start:
    """`steady` may be that of the input's second half."""
    begun = report["epochs"][0]["started_ms"] if report["epochs"] else None
    waits = [sink["first_decoding_ms"] for sink in report["sinks"].values()]
    known = [wait for wait in waits if wait is not None]
    seconds = (
        round((begun + max(known)) / 1000, 6) if begun is not None and known and known == waits else None
    )
    if not (steady and report["data_bytes"] and report["symbol_bytes"]):
        return {"seconds": seconds, "wire_bytes": None}
    total = sum(cast(dict[str, int], report["wire_bytes"]).values())
    extra = round(total - steady["wire_per_byte"] * report["data_bytes"])
    # While a file still speeds up, more is taken in than has been sent. No payload is a cost of the start.
    return {"seconds": seconds, "wire_bytes": max(0, min(extra, total - report["symbol_bytes"]["payload"]))}


def _rise(rows: Rows, window: Window) -> list[float]:
    return [after - before for before, after in zip(*(_at(rows, time) for time in window), strict=True)]


def _at(rows: Rows, time: float) -> Sequence[float]:
    place = bisect_left(rows, time, key=lambda row: row[0])
    if place in (0, len(rows)):
        return rows[min(place, len(rows) - 1)][1:]
    before, after = rows[place - 1], rows[place]
    share = (time - before[0]) / (after[0] - before[0])
    return [a + share * (b - a) for a, b in zip(before[1:], after[1:], strict=True)]
