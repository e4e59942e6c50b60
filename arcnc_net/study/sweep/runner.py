"""Makes the runs that a sweep's journal still lacks."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any, Protocol

from arcnc_net.study.simulator import batches
from arcnc_net.study.sweep.journal import RunLog
from arcnc_net.study.sweep.maker import Maker
from arcnc_net.study.sweep.points import Point, Sweep
from arcnc_net.study.sweep.records import Record, is_mishap, simulated_records
from arcnc_net.study.sweep.results import Results, load_results, write_plan
from arcnc_net.study.workers import in_parallel, progress
from arcnc_net.testbed.terminal import Terminal
from arcnc_net.topology.naming import Geometric

Work = list[tuple[Point, list[int]]]
Keep = Callable[[Point, Sequence[Record]], None]

_GEOMETRIC_BATCH = 50  # each of these runs draws and plans a network first


class Pool(Protocol):
    """Where the runs of the simulator and of the virtual clock are made."""

    def __call__(self, work: Callable[[Any], Any], jobs: Sequence[Any]) -> Generator[Any, None, None]:
        """Each job with its result, as they finish."""


def run_sweep(
    sweep: Sweep, folder: Path, processes: int = 1, retry: bool = False, cluster: Pool | None = None
) -> Results:
    """Ctrl-C ends it early, and the results then hold fewer runs than were planned.

    With `retry`, runs are made again if the host limited them, or if they failed, but for a singular matrix.
    """
    is_portable = all(point.is_portable for point in sweep.points)
    pool = cluster or partial(in_parallel, processes=processes if is_portable else 1)

    def stands(record: Record) -> bool:
        lacks_samples = sweep.samples and sweep.testbed != "simulator" and not record.get("samples")
        lacks_sinks = sweep.per_sink and "sinks" not in record
        spoilt = is_mishap(record) or record.get("host_limited")
        return not (lacks_samples or lacks_sinks or (retry and spoilt))

    with RunLog(folder) as journal:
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
                    _simulate(work, keep, pool, sweep.per_sink)
                else:
                    maker = Maker(folder, sweep.timeout, sweep.samples)
                    _measure_virtual([job for job in work if job[0].testbed == "virtual"], keep, maker, pool)
                    _measure_real([job for job in work if job[0].testbed != "virtual"], keep, maker)
            except KeyboardInterrupt:
                pass
        return load_results(folder, journal.records)


def _simulate(work: Work, keep: Keep, pool: Pool, per_sink: bool) -> None:
    jobs = [(point, batch) for point, seeds in work for batch in _batches(point, seeds)]
    with closing(pool(partial(simulated_records, per_sink=per_sink), jobs)) as results:
        for (point, _), records in results:
            keep(point, records)


def _batches(point: Point, seeds: list[int]) -> list[Sequence[int]]:
    if isinstance(point.network, Geometric):
        return [seeds[start : start + _GEOMETRIC_BATCH] for start in range(0, len(seeds), _GEOMETRIC_BATCH)]
    return list(batches(point.example, seeds))


def _measure_virtual(work: Work, keep: Keep, maker: Maker, pool: Pool) -> None:
    with closing(pool(maker, _seed_by_seed(work))) as results:
        for (point, _), record in results:
            keep(point, [record])


def _measure_real(work: Work, keep: Keep, maker: Maker) -> None:
    """One at a time, so that none disturbs another."""
    for point, seed in _seed_by_seed(work):
        with _Quiet(point.topology(seed), verbose=False, bar=False) as watcher:
            record = maker((point, seed), watcher)
        if watcher.signalled:
            return
        keep(point, [record])


def _seed_by_seed(work: Work) -> list[tuple[Point, int]]:
    """So that drift touches all points alike, and an unfinished sweep has some runs of each."""
    runs = [(point.seeds.index(seed), point, seed) for point, seeds in work for seed in seeds]
    return [(point, seed) for _, point, seed in sorted(runs, key=lambda run: run[0])]


class _Quiet(Terminal):
    """What nodes complain of is in the run's report."""

    signalled = False  # `interrupts` will not do: Mininet's testbed also raises it, to end its own wait

    def log(self, node: str, line: str) -> None:
        pass

    def _interrupt(self, _number: int, _frame: FrameType | None) -> None:
        self.signalled = True
        super()._interrupt(_number, _frame)
