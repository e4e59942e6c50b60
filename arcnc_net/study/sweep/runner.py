"""Makes the runs that a sweep's journal still lacks."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from arcnc_net.study.simulator import batches
from arcnc_net.study.sweep.journal import Journal
from arcnc_net.study.sweep.points import Geometric, Point, Sweep
from arcnc_net.study.sweep.records import Record, is_mishap, measured_record, simulated_records
from arcnc_net.study.sweep.results import Results, load_results, write_plan
from arcnc_net.study.workers import in_parallel, progress
from arcnc_net.testbed.local import run_local
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import REPORT_NAME, write_report
from arcnc_net.testbed.terminal import Terminal

Work = list[tuple[Point, list[int]]]
Keep = Callable[[Point, Sequence[Record]], None]

_GEOMETRIC_BATCH = 50  # each of these runs draws and plans a network first


def run_sweep(sweep: Sweep, folder: Path, processes: int = 1, retry: bool = False) -> Results:
    """Ctrl-C ends it early, and the results then hold fewer runs than were planned.

    With `retry`, runs that failed for any other cause than a singular matrix are made again.
    """

    def stands(record: Record) -> bool:
        return not (retry and is_mishap(record)) and ("sinks" in record or not sweep.per_sink)

    with Journal(folder) as journal:
        write_plan(sweep, folder)
        work = []
        for point in sweep.points:
            kept = {seed: record for seed, record in journal.records[point.key].items() if stands(record)}
            journal.records[point.key] = kept
            work.append((point, [seed for seed in point.seeds if seed not in kept]))
        planned = sum(len(point.seeds) for point in sweep.points)
        with progress(planned, planned - sum(len(seeds) for _, seeds in work)) as advance:

            def keep(point: Point, records: Sequence[Record]) -> None:
                journal.add(point.key, records)
                advance(len(records))

            try:
                if sweep.testbed == "simulator":
                    _simulate(work, keep, processes, sweep.per_sink)
                else:
                    _measure(work, keep, folder, sweep.timeout)
            except KeyboardInterrupt:
                pass
        return load_results(folder, journal.records)


def _simulate(work: Work, keep: Keep, processes: int, per_sink: bool) -> None:
    jobs = [(point, batch) for point, seeds in work for batch in _batches(point, seeds)]
    with closing(in_parallel(partial(simulated_records, per_sink=per_sink), jobs, processes)) as results:
        for (point, _), records in results:
            keep(point, records)


def _batches(point: Point, seeds: list[int]) -> list[Sequence[int]]:
    if isinstance(point.network, Geometric):
        return [seeds[start : start + _GEOMETRIC_BATCH] for start in range(0, len(seeds), _GEOMETRIC_BATCH)]
    return list(batches(point.example, seeds))


def _measure(work: Work, keep: Keep, folder: Path, timeout: float) -> None:
    """One at a time, so that none disturbs another; seed by seed, so that drift touches all points alike."""
    runs = [(point.seeds.index(seed), point, seed) for point, seeds in work for seed in seeds]
    for _, point, seed in sorted(runs, key=lambda run: run[0]):
        topology = point.topology(seed)
        with _Quiet(topology, verbose=False, bar=False) as watcher:
            options = RunOptions(input=point.source, seed=seed, timeout=timeout)
            report = run_local(topology, options, watcher)
        if watcher.interrupts:
            return
        place = Path("runs", f"{point.key}-{seed}")
        (folder / place).mkdir(parents=True, exist_ok=True)
        write_report(report, folder / place)
        keep(point, [measured_record(report, topology) | {"report": str(place / REPORT_NAME)}])


class _Quiet(Terminal):
    """Counts signals. What nodes complain of is in the run's report."""

    def log(self, node: str, line: str) -> None:
        pass
