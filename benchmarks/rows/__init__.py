"""The benchmarks. A case is named by its row, and then by what varies within the row."""

from benchmarks.bench import Case
from benchmarks.rows import (
    arithmetic,
    cycles,
    footprint,
    joining,
    latency,
    shaped,
    sharing,
    unshaped,
    virtual,
)

CASES: dict[str, Case] = {
    name: case
    for module in (shaped, unshaped, arithmetic, sharing, footprint, cycles, latency, joining, virtual)
    for name, case in module.CASES.items()
}
