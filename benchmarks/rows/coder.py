"""The coder of `generations` over GF(256), called from Python, beside the crate `rlnc`."""

import random
import shutil
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from arcnc_net.coding.field import field_of
from arcnc_net.coding.subspace import Subspace, new_subspace
from benchmarks.bench import MB, Bench, BenchmarkError, Case, Quantity, Result, execute, require

PACKET = 1400  # bytes
SLICE = 5 * MB  # short enough that some slices run undisturbed
TASKS = "encode", "recode", "decode"


def coder(size: int, bench: Bench) -> Iterator[Result]:
    peer, generations = _build_peer(bench), SLICE // (size * PACKET)
    best: list[float] = [1e9] * 2 * len(TASKS)
    for _ in range(bench.choose(40, 8)):
        theirs = map(float, execute(peer, size, PACKET, generations).split())
        best = list(map(min, best, [*_time_ours(size, generations, bench.seed), *theirs]))
    speeds = [generations * size * PACKET / seconds / MB for seconds in best]
    for task, own, other in zip(TASKS, speeds, speeds[len(TASKS) :], strict=False):
        yield Result(task, Quantity(own, "MB/s"), Quantity(other, "MB/s", "rlnc"), "≥", 1)


def _time_ours(size: int, generations: int, seed: int) -> list[float]:
    rng, field = random.Random(seed), field_of(256)
    originals = [rng.randbytes(PACKET) for _ in range(size)]
    source, relay = new_subspace(field, size), new_subspace(field, size)
    for place, original in enumerate(originals):
        source.absorb((1 << 8 * place).to_bytes(size, "little"), original)
    packets = [packet for _ in range(size + 4) if (packet := source.recode(rng.randbytes(size)))]
    for packet in packets:
        relay.absorb(*packet)

    def mix(space: Subspace) -> None:
        for _ in range(generations * size):
            space.recode(rng.randbytes(size))

    def decode() -> None:
        for _ in range(generations):
            sink = new_subspace(field, size)
            for header, symbols in packets:
                sink.absorb(header, symbols)
            decoded = list(iter(sink.release, None))
        if decoded != originals:
            raise BenchmarkError("the coder has decoded wrong bytes")

    return [_seconds(work) for work in (partial(mix, source), partial(mix, relay), decode)]


def _seconds(work: Callable[[], None]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _build_peer(bench: Bench) -> Path:
    """The benchmarks have no network, so `make bench` fetches the crates first."""
    require("cargo", "cargo")
    folder = bench.scratch / "rlnc"
    if not folder.exists():
        shutil.copytree(Path(__file__).parents[1] / "peers" / "rlnc", folder)
        execute(
            "cargo", "build", "--quiet", "--release", "--offline", "--manifest-path", folder / "Cargo.toml"
        )
    return folder / "target" / "release" / "rlnc-peer"


CASES: dict[str, Case] = {f"coder/g{size}": partial(coder, size) for size in (16, 32, 64)}
