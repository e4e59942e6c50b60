"""GF(256) multiply-accumulate on streams, against ISA-L on the same memory."""

import ctypes
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from arcnc_net.coding.convolution import convolve, pack_taps
from arcnc_net.coding.field import field_of
from benchmarks.bench import MB, Bench, BenchmarkError, Case, Quantity, Result, compile_peer

SIZE = 64 * 1444  # of each stream: the symbols of a batch
SLICE = 50 * MB  # short enough that some slices run undisturbed


def multiply_accumulate(count: int, bench: Bench) -> Iterator[Result]:
    isal = ctypes.CDLL(str(compile_peer(bench, "isal", "-shared", "-fPIC", "-lisal")))
    rng = np.random.default_rng(bench.seed)
    streams = [bytearray(rng.bytes(SIZE)) for _ in range(count)]
    coefficients = rng.integers(2, 256, size=count, dtype=np.uint8).tobytes()  # 0 and 1 need no product
    taps = pack_taps((0, place, coefficient) for place, coefficient in enumerate(coefficients))
    field, bases = field_of(256), [0] * count
    repeats = SLICE // (count * SIZE)
    pointers = (ctypes.c_void_p * count)(*(np.frombuffer(stream, np.uint8).ctypes.data for stream in streams))

    def ours() -> bytearray:
        for _ in range(repeats):
            out = convolve(field, SIZE, 0, SIZE, streams, bases, taps)
        return out

    def theirs(by_dot_product: bool) -> bytearray:
        out = bytearray(SIZE)
        target = (ctypes.c_char * SIZE).from_buffer(out)
        isal.isal_combine(by_dot_product, repeats, target, pointers, coefficients, count, SIZE)
        return out

    def speed(work: Callable[[], bytearray]) -> float:
        start = time.perf_counter()
        out = work()
        seconds = time.perf_counter() - start
        if out != expected:
            raise BenchmarkError("ISA-L and convolve() disagree")
        return repeats * count * SIZE / seconds / 1e9

    expected = ours()
    contenders: list[Callable[[], bytearray]] = [ours, partial(theirs, True), partial(theirs, False)]
    own, *peers = np.max(
        [list(map(speed, contenders)) for _ in range(bench.choose(200, 40))], axis=0
    ).tolist()
    yield Result("source bytes", Quantity(own, "GB/s"), Quantity(max(peers), "GB/s", "ISA-L"), "≥", 0.9)


CASES: dict[str, Case] = {
    f"arithmetic/{count}-sources": partial(multiply_accumulate, count) for count in (2, 8, 64)
}
