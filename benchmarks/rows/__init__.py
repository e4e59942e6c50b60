"""The benchmarks. A case is named by its row, and then by what varies within the row."""

from benchmarks.bench import Case
from benchmarks.rows import (
    arithmetic,
    cycles,
    exact,
    footprint,
    joining,
    latency,
    paths,
    shaped,
    sharing,
    unequal,
    unshaped,
    virtual,
)

CASES: dict[str, Case] = {
    name: case
    for module in (
        shaped,
        unequal,
        unshaped,
        arithmetic,
        sharing,
        footprint,
        cycles,
        latency,
        joining,
        virtual,
        exact,
        paths,
    )
    for name, case in module.CASES.items()
}
