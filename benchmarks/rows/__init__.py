"""The benchmarks. A case is named by its row, and then by what varies within the row."""

from benchmarks.bench import Case
from benchmarks.rows import (
    arithmetic,
    capacity,
    coder,
    cycles,
    exact,
    footprint,
    generations,
    joining,
    latency,
    mesh,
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
        capacity,
        mesh,
    )
    for name, case in module.CASES.items()
}
