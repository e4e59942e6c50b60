"""A report as the table that closes a run."""

import sys
from collections.abc import Iterator
from itertools import pairwise

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from arcnc_net.testbed.report import closing, wording
from arcnc_net.testbed.report.run_report import EpochSummary, Report
from arcnc_net.testbed.report.wording import UNKNOWN, few_mark
from arcnc_net.topology.spelling import some

# A sweep of faults makes many epochs. The report has them all.
_EPOCHS_SHOWN = 12
_COLOURS = {"ok": "green", "incomplete": "yellow", "failed": "red"}


def print_table(report: Report, console: Console | None = None) -> None:
    # Off a terminal there is no margin, and a wrapped row would only hinder grep.
    console = console or Console(highlight=False, width=None if sys.stdout.isatty() else 200)
    for before, part in pairwise([None, *_parts(report)]):
        # One empty line parts each table from what is around it.
        if before is not None and Table in (type(before), type(part)):
            console.line()
        console.print(part, soft_wrap=isinstance(part, Text))


def _parts(report: Report) -> Iterator[RenderableType]:
    seed, has_steps = UNKNOWN if report["seed"] is None else report["seed"], report["layout"] != "links"
    details = f"seed {seed}"
    if has_steps:
        details = f"rate {_number(report['rate'])}, {details}, {report['feedback']} feedback"
    yield Text(f"{report['name']}: {wording.code_name(report)}, {details}", style="bold")
    yield _sinks(report)
    yield _latencies(report)
    if wording.has_few_samples(report):
        yield Text(wording.FEW_NOTE)
    if has_steps:
        yield Text(
            f"T_avg {_number(report['t_avg'], 2)}   T_max {_number(report['t_max'])}   "
            f"W_avg {_number(report['w_avg'], 2)} bits"
        )
    yield from _kernel_degrees(report["kernel_degrees"])
    if report["steady"]:
        headings, rows = wording.steady_rows(report["steady"])
        yield _filled(_table(*headings), rows)
    yield _wire_bytes(report)
    if len(report["epochs"]) > 1:
        yield _epochs(report["epochs"])
    yield from (Text(note.text, style="yellow" if note.warns else "") for note in wording.notes(report))
    yield from (Text(error, style="yellow" if report["ok"] else "red") for error in report["errors"])
    yield from (
        Text(line.text, style="bold yellow" if line.warns else "bold") for line in closing.lines(report)
    )
    yield _verdict(report)


def _sinks(report: Report) -> Table:
    table = _table("sink", "T_r", "L_v", "first decoding, ms", "goodput, Mbit/s")
    table.add_column("result")
    for name, sink in report["sinks"].items():
        goodput, result = sink["goodput_bps"], wording.result_of(sink)
        table.add_row(
            Text(name),
            _number(sink["first_decoding_step"]),
            _number(report["kernel_degrees"][name]),
            _number(sink["first_decoding_ms"], 1),
            _number(None if goodput is None else goodput / 1e6, 2),
            Text(result, style=_COLOURS[result]),
        )
    return table


def _latencies(report: Report) -> Table:
    sinks = report["sinks"]
    clocks_differ = any(sink["clock_uncertainty_ms"] for sink in sinks.values())
    live = report["content"] == "datagrams"
    headings = ["floor", "p50", "p99", "max", *["clock ±"] * clocks_differ, "samples", *["dropped"] * live]
    table = _table("latency, ms", *headings)
    for name, sink in sinks.items():
        latency = sink["latency_ms"]
        table.add_row(
            Text(name),
            _number(sink["latency_floor_ms"], 1),
            _number(latency["p50"] if latency else None, 1) + few_mark(latency, "p50"),
            _number(latency["p99"] if latency else None, 1) + few_mark(latency, "p99"),
            _number(latency["max"] if latency else None, 1),
            *[_number(sink["clock_uncertainty_ms"], 2)] * clocks_differ,
            _number(latency["count"] if latency else None),
            *[_number(sink["dropped_datagrams"])] * live,
        )
    return table


def _kernel_degrees(degrees: dict[str, int | None]) -> Iterator[Text]:
    """Nodes grouped by L_v, since there may be hundreds of nodes and only a few values."""
    for degree in sorted({degree for degree in degrees.values() if degree is not None}, reverse=True):
        names = [name for name in degrees if degrees[name] == degree]
        yield Text(f"L_v {degree}: {some(names)}")


def _wire_bytes(report: Report) -> Table:
    headings, rows = wording.cost_rows(report)
    table = _table(*headings)
    table.columns[1].justify = "left"
    return _filled(table, rows)


def _filled(table: Table, rows: list[list[str]]) -> Table:
    for row in rows:
        table.add_row(*row)
    return table


def _epochs(epochs: list[EpochSummary]) -> Table:
    table = _table("epoch", "rate", "started\nms", "recovery\nms")
    table.add_column("cause")
    left_out = len(epochs) - _EPOCHS_SHOWN
    for place, epoch in enumerate(epochs):
        if place == 0 or place > left_out:
            times = (_number(epoch["started_ms"], 1), _number(epoch["recovery_ms"], 1))
            table.add_row(
                str(epoch["epoch"]), _number(epoch["rate"]), *times, Text(epoch["cause"] or UNKNOWN)
            )
        elif place == 1:
            table.add_row("...")
    return table


def _verdict(report: Report) -> Text:
    sinks = report["sinks"]
    failed = [name for name, sink in sinks.items() if not sink["ok"]]
    if not report["ok"]:
        return Text(f"The transfer failed{f' for {some(failed)}' if failed else ''}.", style="bold red")
    everyone = {1: "the sink", 2: "both sinks"}.get(len(sinks), f"all {len(sinks)} sinks")
    if report["content"] == "datagrams":
        counts = sorted({sink["datagrams"] or 0 for sink in sinks.values()})
        amount = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if len(counts) > 1 else "")
        if report["complete"]:
            return Text(f"Delivered {amount} datagrams to {everyone}.", style="bold green")
        return Text(f"Delivered only {amount} datagrams to {everyone}.", style="bold yellow")
    size = "the folder's archive of " * (report["content"] == "folder") + _number(report["bytes"])
    return Text(f"Delivered {size} bytes to {everyone}, verified by SHA-256.", style="bold green")


def _table(first: str, *numbers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    table.add_column(first, overflow="fold")
    for heading in numbers:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _number(value: float | None, decimals: int = 0) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:,.{decimals}f}" if decimals else f"{value:,}"
