"""Where the processor is the limit: the butterfly at q = 256, on loopback."""

from collections.abc import Iterator
from statistics import median

from arcnc_net.testbed import ARCNC_COMMAND
from arcnc_net.testbed.report.merge import Report
from benchmarks.bench import MB, Bench, Case, Quantity, Result, by_processor, compile_peer, execute
from benchmarks.overlay import bundled, goodput, transfer
from benchmarks.peers.uftp import uftp_goodput

CODING_RELAY = "c"
DATAGRAM_SIZE = 1472  # what fills the default MTU


def against_uftp(bench: Bench) -> Iterator[Result]:
    pairs = [(goodput(_run(bench)), uftp_goodput(bench, _size(bench), shaped=False)) for _ in bench.repeats]
    own, peer = map(median, zip(*pairs, strict=True))
    yield Result("goodput", Quantity.rate(own), Quantity.rate(peer, "uftp"), "≥", by_processor(2.5, 1))


def keyed(bench: Bench) -> Iterator[Result]:
    key = bench.scratch / "benchmark.key"
    execute(*ARCNC_COMMAND, "keygen", key)
    topology = bundled("butterfly", key_file=key)
    pairs = [(goodput(transfer(bench, topology, _size(bench))), goodput(_run(bench))) for _ in bench.repeats]
    own, peer = map(median, zip(*pairs, strict=True))
    yield Result("goodput with a key", Quantity.rate(own), Quantity.rate(peer, "without"), "≥", 0.75)


def relay(bench: Bench) -> Iterator[Result]:
    forwarder = compile_peer(bench, "forwarder")
    # A transfer of one byte tells what it costs to start and to stop.
    base_datagrams, base_seconds = _work(transfer(bench, bundled("butterfly"), 1))

    def efficiency() -> float:
        datagrams, seconds = _work(_run(bench))
        return (datagrams - base_datagrams) / (seconds - base_seconds)

    pairs = [(efficiency(), float(execute(forwarder, DATAGRAM_SIZE, 1))) for _ in bench.repeats]
    own, peer = map(median, zip(*pairs, strict=True))
    yield Result(
        "datagrams per CPU second",
        Quantity(own, ""),
        Quantity(peer, "", "C forwarder"),
        "≥",
        by_processor(3.5, 2.5),
    )


def _size(bench: Bench) -> int:
    return bench.transfer_size(400 * MB, 100 * MB)


def _run(bench: Bench) -> Report:
    return transfer(bench, bundled("butterfly"), _size(bench))


def _work(report: Report) -> tuple[int, float]:
    node = report["nodes"][CODING_RELAY]
    datagrams = sum(link["received_datagrams"] for link in node["links"] if link["head"] == CODING_RELAY)
    return datagrams, node["process"]["cpu_seconds"]


CASES: dict[str, Case] = {"unshaped": against_uftp, "keyed": keyed, "relay": relay}
