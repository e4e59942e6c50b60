"""GF(256) multiply-accumulate on batches, against ISA-L on the same memory."""

import ctypes
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from arcnc_net.coding.field import field_of
from arcnc_net.coding.symbols import combine
from benchmarks.bench import MB, Bench, BenchmarkError, Case, Quantity, Result, compile_peer

ROWS = 64
# Symbols as they lie in received datagrams: after a head, and unaligned.
HEAD, WIDTH, STRIDE = 54, 1412, 1472
SLICE = 50 * MB  # short enough that some slices run undisturbed


def multiply_accumulate(count: int, bench: Bench) -> Iterator[Result]:
    isal = ctypes.CDLL(str(compile_peer(bench, "isal", "-shared", "-fPIC", "-lisal")))
    rng = np.random.default_rng(bench.seed)
    out, *sources = rng.integers(256, size=(count + 1, ROWS, STRIDE), dtype=np.uint8)[
        :, :, HEAD : HEAD + WIDTH
    ]
    coefficients = rng.integers(2, 256, size=count, dtype=np.uint8).tobytes()  # 0 and 1 need no product
    field = field_of(256)
    repeats = SLICE // (count * ROWS * WIDTH)
    target = ctypes.c_void_p(out.ctypes.data)
    pointers = (ctypes.c_void_p * count)(*(source.ctypes.data for source in sources))

    def ours() -> None:
        for _ in range(repeats):
            combine(field, out, sources, coefficients, 0, ROWS)

    def theirs(by_dot_product: bool) -> None:
        isal.isal_combine(by_dot_product, repeats, target, pointers, coefficients, count, ROWS, WIDTH, STRIDE)

    def speed(work: Callable[[], None]) -> float:
        out[:] = 0
        start = time.perf_counter()
        work()
        seconds = time.perf_counter() - start
        if out.tobytes() != expected:
            raise BenchmarkError("ISA-L and combine() disagree")
        return repeats * count * ROWS * WIDTH / seconds / 1e9

    ours()
    expected = out.tobytes()
    contenders: list[Callable[[], None]] = [ours, partial(theirs, True), partial(theirs, False)]
    own, *peers = np.max(
        [list(map(speed, contenders)) for _ in range(bench.choose(200, 40))], axis=0
    ).tolist()
    yield Result("source bytes", Quantity(own, "GB/s"), Quantity(max(peers), "GB/s", "ISA-L"), "≥", 0.9)


CASES: dict[str, Case] = {
    f"arithmetic/{count}-sources": partial(multiply_accumulate, count) for count in (2, 8, 64)
}
