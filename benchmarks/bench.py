"""What a case is given, and what it hands back."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self, TypeVar

T = TypeVar("T")

MB = 10**6


def by_processor(with_sha: float, without: float) -> float:
    """A target that depends on the machine, whose SHA instructions tell the faster kind from the slower."""
    flags = Path("/proc/cpuinfo").read_text().split()
    return with_sha if "sha_ni" in flags or "sha2" in flags else without


class BenchmarkError(Exception):
    """A case could not be measured."""


@dataclass(frozen=True, eq=False)
class Bench:
    scratch: Path  # in memory, and gone after the run
    quick: bool
    seed: int
    size: int | None  # replaces the size of the transfers
    link_rate: float  # of shaped links, in bit/s
    backbone: Path | None
    keep: Path | None  # a folder for the report of each transfer
    verbose: bool

    def choose(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def transfer_size(self, full: int, quick: int) -> int:
        return self.size or self.choose(full, quick)

    @property
    def repeats(self) -> range:
        """For figures that the processor sets, which vary from one run to the next."""
        return range(self.choose(3, 1))


@dataclass(frozen=True)
class Quantity:
    value: float
    unit: str
    label: str = ""

    def __str__(self) -> str:
        digits = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        return " ".join(filter(None, [self.label, digits, self.unit])).replace(" %", "%")

    @classmethod
    def rate(cls, bits_per_second: float, label: str = "") -> Self:
        return cls(bits_per_second / 1e6, "Mbit/s", label)


@dataclass(frozen=True)
class Result:
    """The limit applies to the ratio of `measured` to `peer`, or with no peer, to `measured` itself."""

    what: str
    measured: Quantity
    peer: Quantity | None = None
    relation: Literal["≥", "≤"] = "≥"
    limit: float | None = None  # None: only reported

    @property
    def ratio(self) -> float | None:
        return self.measured.value / self.peer.value if self.peer else None

    @property
    def holds(self) -> bool | None:
        if self.limit is None:
            return None
        value = self.measured.value if self.ratio is None else self.ratio
        return value >= self.limit if self.relation == "≥" else value <= self.limit

    @property
    def target(self) -> str:
        if self.limit is None:
            return ""
        return (
            f"{self.relation} {f'{self.limit:g}' if self.peer else Quantity(self.limit, self.measured.unit)}"
        )


Case = Callable[[Bench], Iterator[Result]]


def require(program: str, package: str) -> None:
    if shutil.which(program) is None:
        raise BenchmarkError(f"{program} is missing. It is in Debian's package {package}.")


def execute(*command: object, stdin: str = "", timeout: float = 600) -> str:
    """Run a command to its end, and return its output."""
    words = list(map(str, command))
    try:
        done = subprocess.run(words, input=stdin, capture_output=True, text=True, timeout=timeout)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BenchmarkError(str(error)) from None
    if done.returncode:
        raise BenchmarkError(f"`{' '.join(words)}` exited with {done.returncode}: {done.stderr.strip()}")
    return done.stdout


def compile_peer(bench: Bench, name: str, *flags: str) -> Path:
    require("cc", "gcc")
    built = bench.scratch / name
    if not built.exists():
        execute("cc", "-O2", Path(__file__).parent / "peers" / f"{name}.c", "-o", built, *flags)
    return built
