"""The files that are sent, and the check of what arrives."""

import hashlib
import random
from functools import cache
from pathlib import Path

from benchmarks.bench import MB, Bench, BenchmarkError


@cache
def payload(bench: Bench, size: int) -> Path:
    path = bench.scratch / f"{size}.bin"
    rng = random.Random(bench.seed)
    with path.open("wb") as file:
        for start in range(0, size, MB):
            file.write(rng.randbytes(min(MB, size - start)))
    return path


def check_copy(original: Path, copy: Path) -> None:
    if not copy.exists() or _digest(copy) != _digest(original):
        raise BenchmarkError(f"{copy} is missing, or differs from what was sent")


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
