"""python -m benchmarks.comparison DIR: puts the results of sweeps/comparison.yaml into docs/comparison.md.

It copies the plots that the page shows, and rewrites each table below a line `<!-- table: NAME -->`.
"""

import re
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from arcnc_net.study.estimate import estimate_mean
from arcnc_net.study.sweep.results import PointResult, Results, load_results
from arcnc_net.study.tables import number, with_margin

PAGE = Path(__file__).parent.parent / "docs/comparison.md"
FIELDS = (2, 256)
HEADERS = "wire_kernel_headers_bytes"
STEADY_HEADERS = "steady_wire_per_byte_kernel_headers"

Rows = Iterator[list[str]]  # the first has the headings


class Points:
    def __init__(self, results: Results, group: str) -> None:
        self.all = results.members(next(each for each in results.groups if each.name == group))
        self.networks = list(dict.fromkeys(point.settings["topology"] for point in self.all))

    def find(self, **settings: Any) -> PointResult:
        (point,) = (point for point in self.all if settings.items() <= point.settings.items())
        return point

    def mean(self, key: str, scale: float = 1, **settings: Any) -> str:
        return with_margin(self.find(**settings).estimate(key), scale)


def success(results: Results) -> Rows:
    points = Points(results, "fields")
    fields = sorted({point.settings["field"] for point in points.all})
    yield ["network", *(f"q = {field}" for field in fields)]
    for network in points.networks:
        found = (points.find(topology=network, scheme="rlnc", field=field) for field in fields)
        yield [network, *(f"{sum(run['ok'] for run in each.runs)} of {len(each.runs)}" for each in found)]


def headers(results: Results) -> Rows:
    points = Points(results, "fields")
    yield ["network", "q", "`arcnc`, bytes in all", "`generations`, bytes for each 100 of data"]
    for network in points.networks:
        for field in FIELDS:
            ours = points.mean(HEADERS, topology=network, scheme="arcnc", field=field)
            theirs = points.mean(STEADY_HEADERS, 100, topology=network, scheme="generations", field=field)
            yield [network, str(field), ours, theirs]


def break_even(results: Results) -> Rows:
    points = Points(results, "fields")
    yield ["network", "q", "its headers, kB of data", "its whole start, kB of data"]
    for network in points.networks:
        for field in FIELDS:
            ours, theirs = (
                points.find(topology=network, scheme=scheme, field=field)
                for scheme in ("arcnc", "generations")
            )
            yield [
                network,
                str(field),
                *(_paid_after(key, ours, theirs) for key in (HEADERS, "start_wire_bytes")),
            ]


def _paid_after(cost: str, ours: PointResult, theirs: PointResult) -> str:
    """Runs are paired by seed where they can be, since a seed also draws a geometric network."""
    rates = {run["seed"]: run[STEADY_HEADERS] for run in theirs.runs}
    sizes = [run[cost] / rates.get(run["seed"], fmean(rates.values())) for run in ours.runs]
    return with_margin(estimate_mean(sizes), 1e-3)


def trace(results: Results) -> Rows:
    files, live = Points(results, "trace-file"), Points(results, "trace-live")
    yield ["scheme", "a file, % of the capacity", "live p50, ms", "live p99, ms"]
    for scheme in (point.settings["scheme"] for point in files.all):
        latencies = (live.mean(f"latency_{each}_ms", scheme=scheme) for each in ("p50", "p99"))
        yield [f"`{scheme}`", files.mean("capacity_share", 100, scheme=scheme), *latencies]


def real(results: Results) -> Rows:
    yield ["network", "scheme", "q", "virtual p50, ms", "real p50, ms"]
    for point in results.real_checks:
        (run,) = point.runs
        if not run["ok"] or run["host_limited"]:
            sys.exit(
                "A real run has failed, or was limited by its host. Try ARGS=--retry on an idle machine."
            )
        twin = next(each for each in results.own_points if each.is_twin_of(point))
        virtual = next(each for each in twin.runs if each["seed"] == run["seed"])
        names = point.settings["topology"], f"`{point.settings['scheme']}`", str(point.settings["field"])
        yield [*names, *(number(each["latency_p50_ms"]) for each in (virtual, run))]


TABLES: dict[str, Callable[[Results], Rows]] = {
    table.__name__: table for table in (success, headers, break_even, trace, real)
}


def markdown(rows: Rows) -> str:
    headings = next(rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *rows))


def main(folder: Path) -> None:
    results = load_results(folder)
    text = re.sub(
        r"(<!-- table: (\w+) -->\n)(\|.*\n)*",
        lambda found: found[1] + markdown(TABLES[found[2]](results)),
        PAGE.read_text(encoding="utf-8"),
    )
    for name in re.findall(r'"figures/([\w-]+\.png)"', text):
        shutil.copy(folder / "plots" / name, PAGE.parent / "figures")
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
