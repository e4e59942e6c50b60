"""What the closing table and the page both say about a run."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, cast

from arcnc_net.daemon.measuring.report_types import Latency
from arcnc_net.testbed.report.costs import costs, payload_bytes
from arcnc_net.testbed.report.run_report import Report, SinkResult, Steady
from arcnc_net.topology.files.fields import HOST_KEYS
from arcnc_net.topology.model import setting_text
from arcnc_net.topology.spelling import some

UNKNOWN = "-"
PER_BYTE = "per byte of data"
FEW_MARK = "*"
FEW_NOTE = f"{FEW_MARK} Too few samples: a median needs 6, and a p99 needs 368."

Percentile = Literal["p50", "p99"]
# With fewer, a 95% interval of the percentile p reaches beyond the largest sample: p^n > 0.025.
ENOUGH_SAMPLES: dict[Percentile, int] = {"p50": 6, "p99": 368}


class Note(NamedTuple):
    text: str
    warns: bool = False


def code_name(report: Report) -> str:
    """Such as `generations (size 32, recode true) over GF(256)`."""
    settings = ", ".join(f"{key} {setting_text(value)}" for key, value in report["scheme_options"].items())
    return f"{report['scheme']}{f' ({settings})' if settings else ''} over GF({report['field']})"


def few_mark(latency: Latency | None, percentile: Percentile) -> str:
    return FEW_MARK if latency and latency["count"] < ENOUGH_SAMPLES[percentile] else ""


def has_few_samples(report: Report) -> bool:
    return any(few_mark(sink["latency_ms"], "p99") for sink in report["sinks"].values())


def cost_rows(report: Report) -> tuple[list[str], list[list[str]]]:
    """The headings and rows of the bytes on the wire. The first two columns hold words."""
    parts, payload, data = costs(report), payload_bytes(report), report["data_bytes"]
    total = sum(part.bytes for part in parts)
    rows = [
        [kind, needed_by or ""]
        + ([f"{count / data:,.3f}"] if data else [])
        + [f"{count:,}", f"{count / total:.3%}" if total else UNKNOWN]
        + ([f"{count / payload:,.3%}"] if payload else [])
        for kind, needed_by, count in (*parts, ("total", None, total))
    ]
    title = "on the wire (partial)" if report["missing"] else "on the wire"
    return [
        title,
        "needed by",
        *[PER_BYTE] * bool(data),
        "bytes",
        "share",
        *["of payload"] * bool(payload),
    ], rows


def steady_rows(steady: Steady) -> tuple[list[str], list[list[str]]]:
    wire = cast(dict[str, int], steady["wire_bytes"])
    counts = {**wire, "total": sum(wire.values())}
    rows = [
        [kind.replace("_", " "), f"{count / steady['data_bytes']:,.3f}", f"{count:,}"]
        for kind, count in counts.items()
    ]
    return ["in the steady state", PER_BYTE, "bytes"], rows


def result_of(sink: SinkResult) -> Literal["ok", "incomplete", "failed"]:
    return "failed" if not sink["ok"] else "incomplete" if sink["dropped_datagrams"] else "ok"


def yardstick(report: Report) -> tuple[str, float] | None:
    """What goodput is measured against, and its bit/s."""
    bound, capacity = report["bound_bps"], report["capacity_bps"]
    if capacity is not None and capacity != bound:
        return "capacity", capacity
    return None if bound is None else ("max-flow bound", bound)


def _limits_line(report: Report) -> str | None:
    if (limit := yardstick(report)) is None:
        return None
    (name, speed), bound, planned = limit, report["bound_bps"], report["planned_bps"]
    when = " at the start" if {"bandwidth", *HOST_KEYS}.intersection(report["changing"]) else ""
    if report["emulation"].get("trace") == "daemon":
        when = " at the traces' means"
    line = f"{name.capitalize()}{when}: {speed / 1e6:,.2f} Mbit/s a sink."
    if bound is not None and bound != speed:
        line += f" Max-flow bound of the bare links: {bound / 1e6:,.2f} Mbit/s."
    plan = "The first plan" if len(report["epochs"]) > 1 else "This plan"
    return line if planned is None else f"{line} {plan}: {planned / 1e6:,.2f} Mbit/s."


def notes(report: Report) -> Iterator[Note]:
    served = (
        report["epochs"][0]["sinks"] if report["epochs"] and report["layout"] != "links" else report["sinks"]
    )
    if late := [sink for sink in report["sinks"] if sink not in served]:
        yield Note(f"T_r, L_v and W_avg are of the first epoch, which ran without {some(late)}.", warns=True)
    if limits := _limits_line(report):
        yield Note(limits)
    if report["advice"]:
        yield Note(report["advice"], warns=True)
    daemon = "on the virtual clock" if report["testbed"] == "virtual" else "by the daemon"
    for who, words in {
        "kernel": "Emulated by the kernel",
        "daemon": f"Emulated {daemon}",
        "none": "Not emulated",
    }.items():
        if effects := [effect for effect, applier in report["emulation"].items() if applier == who]:
            yield Note(f"{words}: {', '.join(effects)}.")
    if report["idle"]:
        yield Note(f"Idle, on no path from the source to a sink: {some(report['idle'])}.")
    if dropped := report["dropped_datagrams"]:
        yield Note(f"The source dropped {dropped:,} datagrams at the entrance.", warns=True)
    if report["left_behind"]:
        yield Note(
            f"Left behind for a time, to spare the other sinks: {some(report['left_behind'])}.",
            warns=True,
        )
    if report["missing"]:
        yield Note(f"Totals are partial: there is no report from {some(report['missing'])}.", warns=True)
    if (host := report["host"])["limited"]:
        yield Note(
            f"These figures describe this machine: {'; '.join(host['reasons'])}. "
            "--clock virtual measures the network alone.",
            warns=True,
        )
