"""The lines that close a run's table and open its page: what it lost, how late it was, and what it cost."""

from collections.abc import Iterator

from arcnc_net.testbed.report.costs import costs, payload_bytes
from arcnc_net.testbed.report.run_report import Report
from arcnc_net.testbed.report.wording import Note, few_mark
from arcnc_net.topology.spelling import some
from arcnc_net.topology.units import format_size

MOST_SHARES = 8  # different counts of datagrams that one line names
DOMINANT_SHARE = 1 / 3  # of all bytes. The start then raises the whole run's figure by half


def lines(report: Report) -> Iterator[Note]:
    if not report["complete"]:
        yield Note(f"Incomplete. {_shortfall(report)}", warns=True)
    yield from map(Note, _latency(report))
    yield from _bytes(report)


def _shortfall(report: Report) -> str:
    """Who got how many of how many datagrams, if any sink has missed some."""
    counts: dict[tuple[int, int], list[str]] = {}
    for name, sink in report["sinks"].items():
        if sink["datagrams"] is not None and sink["dropped_datagrams"] is not None:
            offered = sink["datagrams"] + sink["dropped_datagrams"]
            counts.setdefault((sink["datagrams"], offered), []).append(name)
    if not any(got < offered for got, offered in counts):
        return "The figures are only of what was delivered."
    shares = [f"{some(names)} got {got:,} of {offered:,}" for (got, offered), names in sorted(counts.items())]
    if len(shares) > MOST_SHARES:
        shares[MOST_SHARES:] = ["the others got more"]
    return f"Datagrams were dropped: {'; '.join(shares)}. Those have no latency."


def _latency(report: Report) -> Iterator[str]:
    measured = {name: latency for name, sink in report["sinks"].items() if (latency := sink["latency_ms"])}
    if not measured:
        return
    slowest = max(measured, key=lambda name: measured[name]["p50"])
    latest = max(measured, key=lambda name: measured[name]["p99"])
    median = f"p50 {measured[slowest]['p50']:,.1f} ms{few_mark(measured[slowest], 'p50')} at {slowest}"
    tail = f"p99 {measured[latest]['p99']:,.1f} ms{few_mark(measured[latest], 'p99')} at {latest}"
    queues = "" if report["content"] in ("datagrams", None) else " A file keeps the queues full."
    yield f"Latency: {median}, {tail}.{queues}"
    sink = report["sinks"][slowest]
    if parts := sink["latency_parts_ms"]:
        paths, wire, rest = (f"{ms:,.1f} ms" for ms in (parts["paths"], parts["wire"], parts["rest"]))
        if parts["code"] is None:
            yield f"Of that p50: paths {paths}, time on the wire {wire}, the code and the rest {rest}."
        else:
            code = f"{parts['code']:,.1f} ms"
            yield f"Of that p50: paths {paths}, the code {code}, time on the wire {wire}, the rest {rest}."
    elif (floor := sink["latency_floor_ms"]) is not None:
        yield f"At the start, code and paths needed {floor:,.1f} ms there."


def _bytes(report: Report) -> Iterator[Note]:
    steady, whole = report["steady"], report["wire_per_byte"]
    if steady:
        cost = f"{steady['wire_per_byte']:,.2f} bytes on the wire for each byte of data"
        yield Note(f"Steady state: {cost}, over {steady['seconds']:,.1f} s. The whole run: {whole:,.2f}.")
        yield from map(Note, _start(report))
        if _warm_up_ends(report) < (report["start"]["seconds"] or 0):
            yield Note("The warm-up ended before the start did, so that state is not yet steady.", warns=True)
    elif whole:
        yield Note(f"The whole run: {whole:,.2f} bytes on the wire for each byte of data.")
        if report["warm_up_s"] and report["start"]["seconds"] is not None:
            yield Note("There is no steady state: the input had ended before the warm-up did.", warns=True)
        elif (share := _share_of_the_start(report)) > DOMINANT_SHARE:
            advice = "For the steady state, add --warm-up, and send for longer."
            yield Note(f"The start dominates: it is about {share:.0%} of these bytes. {advice}", warns=True)
    if payload := payload_bytes(report):
        code, transport = (
            sum(part.bytes for part in costs(report) if part.needed_by == who) / payload
            for who in ("code", "transport")
        )
        whose = f"code {code:,.2%}, transport {transport:,.2%}"
        yield Note(f"Overhead: {code + transport:,.2%} of the payload on all links: {whose}.")


def _warm_up_ends(report: Report) -> float:
    entries = (
        node["source"].get("first_entry_ms") for node in report["nodes"].values() if node.get("source")
    )
    return (next(entries, None) or 0) / 1000 + report["warm_up_s"]


def _start(report: Report) -> Iterator[str]:
    seconds, extra = report["start"]["seconds"], report["start"]["wire_bytes"]
    parts = [] if seconds is None else [f"{1000 * seconds:,.1f} ms until every sink could decode"]
    parts += [] if extra is None else [f"{format_size(extra, 3)} beyond the steady state's cost"]
    if parts:
        yield f"The start: {', and '.join(parts)}."


def _share_of_the_start(report: Report) -> float:
    """An input that was taken in at once shows no steady state. Its handshakes and probes are `control`."""
    extra = report["start"]["wire_bytes"]
    total = sum(part.bytes for part in costs(report))
    return (report["wire_bytes"]["control"] if extra is None else extra) / total
