"""Makes the runs that a sweep's journal still lacks."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import FrameType

from arcnc_net.errors import TransferError
from arcnc_net.study.simulator import batches
from arcnc_net.study.sweep.journal import RunLog
from arcnc_net.study.sweep.points import Geometric, Point, Sweep
from arcnc_net.study.sweep.records import Record, is_mishap, measured_record, simulated_records
from arcnc_net.study.sweep.results import Results, load_results, write_plan
from arcnc_net.study.workers import in_parallel, progress
from arcnc_net.testbed.fleet import Watcher
from arcnc_net.testbed.local import run_local
from arcnc_net.testbed.mininet import run_mininet
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import REPORT_NAME, Report, write_report
from arcnc_net.testbed.terminal import Terminal
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.model import Topology

Work = list[tuple[Point, list[int]]]
Keep = Callable[[Point, Sequence[Record]], None]

_RUNNERS: dict[str, Callable[[Topology, RunOptions, Watcher], Report]] = {
    "virtual": run_virtual,
    "processes": run_local,
    "mininet": run_mininet,
}
_GEOMETRIC_BATCH = 50  # each of these runs draws and plans a network first


def run_sweep(sweep: Sweep, folder: Path, processes: int = 1, retry: bool = False) -> Results:
    """Ctrl-C ends it early, and the results then hold fewer runs than were planned.

    With `retry`, runs are made again if the host limited them, or if they failed, but for a singular matrix.
    """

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
                    _simulate(work, keep, processes, sweep.per_sink)
                else:
                    maker = _Maker(folder, sweep.timeout, sweep.samples)
                    _measure_virtual(
                        [job for job in work if job[0].testbed == "virtual"], keep, maker, processes
                    )
                    _measure_real([job for job in work if job[0].testbed != "virtual"], keep, maker)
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


def _measure_virtual(work: Work, keep: Keep, maker: "_Maker", processes: int) -> None:
    with closing(in_parallel(maker.record, _seed_by_seed(work), processes)) as results:
        for (point, _), record in results:
            keep(point, [record])


def _measure_real(work: Work, keep: Keep, maker: "_Maker") -> None:
    """One at a time, so that none disturbs another."""
    for point, seed in _seed_by_seed(work):
        with _Quiet(point.topology(seed), verbose=False, bar=False) as watcher:
            record = maker.record((point, seed), watcher)
        if watcher.signalled:
            return
        keep(point, [record])


def _seed_by_seed(work: Work) -> list[tuple[Point, int]]:
    """So that drift touches all points alike, and an unfinished sweep has some runs of each."""
    runs = [(point.seeds.index(seed), point, seed) for point, seeds in work for seed in seeds]
    return [(point, seed) for _, point, seed in sorted(runs, key=lambda run: run[0])]


@dataclass(frozen=True)
class _Maker:
    """Makes one run, and leaves its files under runs/. It travels to the worker processes."""

    folder: Path
    timeout: float
    samples: bool

    def record(self, job: tuple[Point, int], watcher: Watcher | None = None) -> Record:
        point, seed = job
        topology, place = point.topology(seed), Path("runs", f"{point.key}-{seed}")
        options = RunOptions(input=point.source, seed=seed, timeout=self.timeout, warm_up=point.warm_up)
        paths = {}
        with ExitStack() as stack:
            if self.samples:  # they need an output folder, but the sinks' copies are not worth keeping
                scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="arcnc-")))
                options = replace(options, output=scratch, samples=True)
            report = _RUNNERS[point.testbed](topology, options, watcher or Watcher())
            try:
                # A seed makes a virtual run again to the last digit, and a sweep may have thousands.
                if self.samples or point.testbed != "virtual":
                    (self.folder / place).mkdir(parents=True, exist_ok=True)
                    write_report(report, self.folder / place)
                    paths["report"] = str(place / REPORT_NAME)
                if options.output and (options.output / "samples").is_dir():
                    shutil.copytree(
                        options.output / "samples", self.folder / place / "samples", dirs_exist_ok=True
                    )
                    paths["samples"] = str(place / "samples")
            except OSError as error:
                raise TransferError(f"cannot write in {self.folder / place}: {error.strerror}.") from None
        return measured_record(report, topology) | paths


class _Quiet(Terminal):
    """What nodes complain of is in the run's report."""

    signalled = False  # `interrupts` will not do: Mininet's testbed also raises it, to end its own wait

    def log(self, node: str, line: str) -> None:
        pass

    def _interrupt(self, _number: int, _frame: FrameType | None) -> None:
        self.signalled = True
        super()._interrupt(_number, _frame)
