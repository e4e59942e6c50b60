"""The benchmarks. A case is named by its row, and then by what varies within the row."""

from benchmarks.bench import Case
from benchmarks.rows import (
    arithmetic,
    coder,
    cycles,
    exact,
    footprint,
    generations,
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
        coder,
        sharing,
        footprint,
        cycles,
        latency,
        joining,
        virtual,
        exact,
        paths,
        generations,
    )
    for name, case in module.CASES.items()
}
