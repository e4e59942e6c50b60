"""Serves a node's snapshot over HTTP: `/metrics` for Prometheus, `/status` as JSON, and `/events`."""

import asyncio
import json
import socket
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from arcnc_net.daemon.support.interfaces import refusal
from arcnc_net.daemon.watching.answering import AnsweringServer
from arcnc_net.daemon.watching.status import Snapshot, Subscribe
from arcnc_net.topology.model import Address

if TYPE_CHECKING:
    from prometheus_client.core import Metric

STATES = ("waiting", "running", "done", "failed")
LATENCY = "arcnc_latency_seconds"
QUANTILES = {"p50": "0.5", "p90": "0.9", "p99": "0.99", "max": "1"}

# By the part of the snapshot that holds it: (key, metric, help). A name that ends in _total is a counter's.
VALUES = {
    "epoch": (
        ("epoch", "epoch", "The number of the present epoch"),
        ("rate", "rate_symbols", "Symbols that the source sends in a step"),
        ("steps", "steps", "Steps taken to build the code of this epoch"),
        ("rank", "rank", "What a step adds to this sink's rank; it decodes when that is the rate"),
        ("first_decoding_step", "first_decoding_step", "The step at which this sink could first decode"),
        ("first_decoding_ms", "first_decoding_seconds", "From the epoch's start to the first decoding"),
    ),
    "edge": (
        ("terms", "edge_kernel_terms", "The length of the edge's local kernel"),
        ("growing", "edge_growing", "1 while the edge's kernel grows"),
        ("headers", "edge_headers", "1 while the edge sends kernel headers"),
    ),
    "link": (
        ("up", "link_up", "1 while the peer answers"),
        ("rtt_ms", "link_rtt_seconds", "The smoothed round trip"),
        ("rate_bps", "link_pacing_bytes_per_second", "The pacing rate"),
        ("rate_bps", "link_pacing_bits_per_second", "The pacing rate"),
        ("loss", "link_loss_ratio", "The share of the peer's datagrams that are lost"),
        ("sent_bytes", "link_sent_bytes_total", "UDP payload sent"),
        ("sent_datagrams", "link_sent_datagrams_total", "Datagrams sent"),
        ("received_datagrams", "link_received_datagrams_total", "Datagrams received"),
        ("lost_datagrams", "link_lost_datagrams_total", "Datagrams of the peer that never came"),
        ("retransmissions", "link_retransmissions_total", "Datagrams sent again"),
        ("fec_sent", "link_fec_sent_total", "Forward repair datagrams sent"),
        ("fec_recovered", "link_fec_recovered_total", "Datagrams rebuilt from forward repair"),
    ),
    "source": (
        ("bytes", "input_bytes_total", "Bytes taken from the input"),
        ("datagrams", "input_datagrams_total", "Datagrams taken in and carried"),
        ("dropped_datagrams", "input_dropped_datagrams_total", "Datagrams dropped at the entrance"),
        ("lanes", "lanes", "Open blocks"),
    ),
    "sink": (
        ("bytes", "output_bytes_total", "Bytes delivered"),
        ("datagrams", "output_datagrams_total", "Datagrams delivered"),
        ("goodput_bps", "goodput_bytes_per_second", "Goodput since the first chunk"),
        ("goodput_bps", "goodput_bits_per_second", "Goodput since the first chunk"),
    ),
    "process": (
        ("cpu_seconds", "cpu_seconds_total", "CPU time used"),
        ("peak_rss_bytes", "peak_memory_bytes", "The largest resident size so far"),
    ),
}

Labels = dict[str, str]


def start_metrics(
    address: Address, snapshot: Callable[[], Snapshot], subscribe: Subscribe
) -> AnsweringServer:
    """Call inside the running loop."""
    from prometheus_client.exposition import choose_encoder

    try:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        listener = socket.create_server(tuple(address), family=family)
    except OSError as error:
        raise refusal(f"cannot serve metrics on {address}", error) from None
    encode, content_type = choose_encoder("")

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bytes | None:
        match (await reader.readuntil(b"\r\n\r\n")).partition(b"\r\n")[0].replace(b"?", b" ").split():
            case [b"GET", b"/metrics", *_]:
                return _response("200 OK", content_type, encode(_Collector(snapshot())))
            case [b"GET", b"/status", *_]:
                return _response("200 OK", "application/json", json.dumps(snapshot()).encode())
            case [b"GET", b"/events", *_]:
                writer.write(b"HTTP/1.0 200 OK\r\nContent-Type: application/jsonl\r\n\r\n")
                subscribe(writer)
                return None
        return _response("404 Not Found", "text/plain", b"GET /metrics, /status or /events\n")

    return AnsweringServer(listener, answer)


def _response(status: str, content_type: str, body: bytes) -> bytes:
    head = f"HTTP/1.0 {status}\r\nContent-Type: {content_type}\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


class _Collector:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def collect(self) -> list["Metric"]:
        from prometheus_client.core import Metric

        families: dict[str, Metric] = {}
        for name, text, labels, value in _samples(self._snapshot):
            if value is None:
                continue
            if name not in families:
                kind = "counter" if name.endswith("_total") else "gauge"
                families[name] = Metric(f"arcnc_{name.removesuffix('_total')}", text, kind)
            families[name].add_sample(f"arcnc_{name}", {"node": self._snapshot["node"], **labels}, value)
        return [*families.values(), *_latency(self._snapshot)]


def _samples(snapshot: Snapshot) -> Iterator[tuple[str, str, Labels, float | None]]:
    about = {key: str(snapshot.get(key)) for key in ("role", "version", "scheme", "field")}
    yield "info", "What this node is", about, 1
    for state in STATES:
        yield "state", "1 for the node's present state", {"state": state}, snapshot["state"] == state
    for kind, count in snapshot["wire_bytes"].items():
        yield "wire_bytes_total", "UDP payload sent, by kind", {"kind": kind}, count
    for cause, count in snapshot["drops"].items():
        yield "dropped_datagrams_total", "Datagrams that this node dropped", {"cause": cause}, count
    for part, labels, values in _parts(snapshot):
        for key, name, text in VALUES[part]:
            value = values.get(key)
            if value and key.endswith("_ms"):
                value /= 1000
            elif value and name.endswith("_bytes_per_second"):
                value /= 8
            yield name, text, labels, value


def _latency(snapshot: Snapshot) -> Iterator["Metric"]:
    from prometheus_client.core import Metric

    if latency := (snapshot.get("sink") or {}).get("latency_ms"):
        summary, labels = Metric(LATENCY, "From source to sink", "summary"), {"node": snapshot["node"]}
        for key, quantile in QUANTILES.items():
            summary.add_sample(LATENCY, labels | {"quantile": quantile}, latency[key] / 1000)
        summary.add_sample(f"{LATENCY}_count", labels, latency["count"])
        summary.add_sample(f"{LATENCY}_sum", labels, latency["count"] * latency["mean"] / 1000)
        yield summary


def _parts(snapshot: Snapshot) -> Iterator[tuple[str, Labels, dict[str, Any]]]:
    for epoch in snapshot["epochs"][-1:]:
        yield "epoch", {}, epoch
        for edge in epoch.get("edges", ()):
            yield "edge", {key: str(edge[key]) for key in ("edge", "link")}, edge
    for link in snapshot["links"]:
        yield "link", {key: str(link[key]) for key in ("link", "tail", "head")}, link
    for part in ("source", "sink", "process"):
        yield part, {}, snapshot.get(part) or {}
