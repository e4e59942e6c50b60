"""A report as the table that closes a run."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from arcnc_net.testbed.report.merge import Report

_UNKNOWN = "-"
# A sweep of faults makes many epochs. The report has them all.
_EPOCHS_SHOWN = 12


def print_table(report: Report, console: Console | None = None) -> None:
    # Off a terminal there is no margin, and a wrapped row would only hinder grep.
    console = console or Console(highlight=False, width=None if sys.stdout.isatty() else 200)
    for part in _parts(report):
        console.print(part, soft_wrap=isinstance(part, Text))


def _parts(report: Report) -> Iterator[RenderableType]:
    yield Text(
        f"{report['name']}: {report['scheme']} over GF({report['field']}), rate {_number(report['rate'])}, "
        f"seed {_UNKNOWN if report['seed'] is None else report['seed']}, {report['feedback']} feedback",
        style="bold",
    )
    yield _sinks(report)
    yield Text(
        f"T_avg {_number(report['t_avg'], 2)}   T_max {_number(report['t_max'])}   "
        f"W_avg {_number(report['w_avg'], 2)} bits"
    )
    yield from _kernel_degrees(report["kernel_degrees"])
    yield _wire_bytes(report)
    if len(report["epochs"]) > 1:
        yield _epochs(report["epochs"])
    yield from _notes(report)
    yield from (Text(error, style="yellow" if report["ok"] else "red") for error in report["errors"])
    yield _verdict(report)


def _sinks(report: Report) -> Table:
    sinks = report["sinks"]
    clocks_differ = any(sink["clock_uncertainty_ms"] for sink in sinks.values())
    headings = ["T_r", "L_v", "first\ndecoding\nms", "latency\np50\nms", "p99\nms", "max\nms"]
    headings += ["clock\n± ms"] * clocks_differ + ["goodput\nMbit/s"]
    table = _table("sink", *headings)
    table.add_column("result")
    for name, sink in sinks.items():
        latency = sink["latency_ms"] or {}
        goodput = sink["goodput_bps"]
        table.add_row(
            Text(name),
            _number(sink["first_decoding_step"]),
            _number(report["kernel_degrees"][name]),
            _number(sink["first_decoding_ms"], 1),
            *(_number(latency.get(key), 1) for key in ("p50", "p99", "max")),
            *[_number(sink["clock_uncertainty_ms"], 2)] * clocks_differ,
            _number(None if goodput is None else goodput / 1e6, 2),
            Text("ok", style="green") if sink["ok"] else Text("failed", style="red"),
        )
    return table


def _kernel_degrees(degrees: dict[str, int | None]) -> Iterator[Text]:
    """Nodes grouped by L_v, since there may be hundreds of nodes and only a few values."""
    for degree in sorted({degree for degree in degrees.values() if degree is not None}, reverse=True):
        names = [name for name in degrees if degrees[name] == degree]
        yield Text(f"L_v {degree}: {_some(names)}")


def _wire_bytes(report: Report) -> Table:
    kinds = report["wire_bytes"]
    total = sum(kinds.values())
    table = _table("on the wire (partial)" if report["missing"] else "on the wire", "bytes", "share")
    for kind, count in (*kinds.items(), ("total", total)):
        table.add_row(kind.replace("_", " "), f"{count:,}", f"{count / total:.3%}" if total else _UNKNOWN)
    return table


def _epochs(epochs: list[dict[str, Any]]) -> Table:
    table = _table("epoch", "rate", "started\nms", "recovery\nms")
    table.add_column("cause")
    left_out = len(epochs) - _EPOCHS_SHOWN
    for place, epoch in enumerate(epochs):
        if place == 0 or place > left_out:
            times = (_number(epoch[key], 1) for key in ("started_ms", "recovery_ms"))
            table.add_row(str(epoch["epoch"]), str(epoch["rate"]), *times, Text(epoch["cause"] or _UNKNOWN))
        elif place == 1:
            table.add_row("...")
    return table


def _notes(report: Report) -> Iterator[Text]:
    if report["epochs"] and (late := [s for s in report["sinks"] if s not in report["epochs"][0]["sinks"]]):
        yield Text(
            f"T_r, L_v and W_avg are of the first epoch, which ran without {_some(late)}.", style="yellow"
        )
    if report["bound_bps"] is not None:
        yield Text(f"Max-flow bound: {report['bound_bps'] / 1e6:,.2f} Mbit/s a sink.")
    for place in ("kernel", "daemon"):
        if effects := [effect for effect, where in report["emulation"].items() if where == place]:
            yield Text(f"Emulated by the {place}: {', '.join(effects)}.")
    if report["dropped_datagrams"]:
        yield Text(f"The source dropped {report['dropped_datagrams']:,} datagrams at the entrance.")
    if report["missing"]:
        yield Text(f"Totals are partial: there is no report from {_some(report['missing'])}.", style="yellow")


def _verdict(report: Report) -> Text:
    sinks = report["sinks"]
    failed = [name for name, sink in sinks.items() if not sink["ok"]]
    if not report["ok"]:
        return Text(f"The transfer failed{f' for {_some(failed)}' if failed else ''}.", style="bold red")
    everyone = {1: "the sink", 2: "both sinks"}.get(len(sinks), f"all {len(sinks)} sinks")
    if report["content"] == "datagrams":
        counts = sorted({sink["datagrams"] for sink in sinks.values()})
        amount = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if len(counts) > 1 else "")
        return Text(f"Delivered {amount} datagrams to {everyone}.", style="bold green")
    return Text(
        f"Delivered {_number(report['bytes'])} bytes to {everyone}, verified by SHA-256.", style="bold green"
    )


def _table(first: str, *numbers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(first, overflow="fold")
    for heading in numbers:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _number(value: float | None, decimals: int = 0) -> str:
    if value is None:
        return _UNKNOWN
    return f"{value:,.{decimals}f}" if decimals else f"{value:,}"


def _some(names: Iterable[str], limit: int = 8) -> str:
    names = list(names)
    return ", ".join(names[:limit]) + (f" and {len(names) - limit} more" if len(names) > limit else "")
