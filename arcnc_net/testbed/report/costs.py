"""What the bytes on the wire were for, and who needs them."""

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from arcnc_net.daemon.measuring.report_types import NodeReport, SymbolBytes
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


def split_symbols(nodes: Collection[NodeReport], source: NodeReport | None) -> SymbolBytes | None:
    """A relay cannot see inside a symbol. But each edge carries one `rate`-th of the source's chunks."""
    told = source["source"].get("symbol_bytes") if source and "source" in source else None
    if not source or not told or not any(told.values()):
        return None
    chunks = told["payload"] + told["chunk_heads"]
    symbols = sum(node["wire_bytes"]["symbols"] for node in nodes)
    redundant = 0
    if source.get("layout") == "links":
        # Each innovative packet is worth one chunk. All other packets were redundant, or lost.
        packets = sum(node["innovative"]["packets"] for node in nodes)
        useful = min(symbols, sum(node["innovative"]["bytes"] for node in nodes))
        symbols, redundant = useful, symbols - useful
        carried = min(useful, packets * chunks // source["source"]["chunks"])
    elif len(source["epochs"]) == 1 and (rate := source["epochs"][0]["rate"]):
        # Padding is what remains, since an edge leaves out the steps that no sink below it needs.
        carried = sum(min(node["wire_bytes"]["symbols"], _edges(node) * chunks // rate) for node in nodes)
    else:  # the source does not tell how much went in which epoch
        carried = symbols * chunks // (chunks + told["padding"])
    payload = round(carried * told["payload"] / chunks) if chunks else 0
    return SymbolBytes(
        payload=payload, chunk_heads=carried - payload, padding=symbols - carried, redundant=redundant
    )


def _edges(node: NodeReport) -> int:
    return sum(len(epoch["edges"]) for epoch in node["epochs"])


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
        *[Cost("redundant", "code", symbols["redundant"])] * (report["layout"] == "links"),
        headers,
        Cost("chunk heads", "transport", symbols["chunk_heads"]),
        *transport,
    ]


def payload_bytes(report: Report) -> int:
    """On all edges together. 0 where that is unknown."""
    return report["symbol_bytes"]["payload"] if report["symbol_bytes"] else 0
