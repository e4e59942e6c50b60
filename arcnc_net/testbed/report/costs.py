"""What the bytes on the wire were for, and who needs them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from arcnc_net.daemon.report_types import NodeReport, SymbolBytes
from arcnc_net.testbed.report.run_report import Report, WireBytes


class Cost(NamedTuple):
    kind: str
    needed_by: Literal["code", "transport"] | None
    bytes: int


def total_wire_bytes(nodes: Iterable[NodeReport]) -> WireBytes:
    counts = [node["wire_bytes"] for node in nodes]
    return {
        "symbols": sum(count["symbols"] for count in counts),
        "kernel_headers": sum(count["kernel_headers"] for count in counts),
        "framing": sum(count["framing"] for count in counts),
        "control": sum(count["control"] for count in counts),
        "repair": sum(count["repair"] for count in counts),
    }


def split_symbols(symbols: int, at_source: SymbolBytes | None) -> SymbolBytes | None:
    """A relay cannot see inside a symbol, but each of its bytes stands for one of the source's."""
    if at_source is None:
        return None
    payload, heads = at_source["payload"], at_source["chunk_heads"]
    whole = payload + heads + at_source["padding"]
    if not whole:
        return None
    # Rounding the running sums, and not each part, keeps the total exact.
    first, second = symbols * payload // whole, symbols * (payload + heads) // whole
    return {"payload": first, "chunk_heads": second - first, "padding": symbols - second}


def costs(report: Report) -> list[Cost]:
    """Every byte that was sent, once. Symbols stay whole where the source has not told their parts."""
    wire, symbols = report["wire_bytes"], report["symbol_bytes"]
    headers = Cost("kernel headers", "code", wire["kernel_headers"])
    transport = [
        Cost("framing", "transport", wire["framing"]),
        Cost("control", "transport", wire["control"]),
        Cost("repair", "transport", wire["repair"]),
    ]
    if symbols is None:
        return [Cost("symbols", None, wire["symbols"]), headers, *transport]
    return [
        Cost("payload", None, symbols["payload"]),
        Cost("padding", "code", symbols["padding"]),
        headers,
        Cost("chunk heads", "transport", symbols["chunk_heads"]),
        *transport,
    ]


def payload_bytes(report: Report) -> int:
    """On all edges together. 0 where that is unknown."""
    return report["symbol_bytes"]["payload"] if report["symbol_bytes"] else 0
