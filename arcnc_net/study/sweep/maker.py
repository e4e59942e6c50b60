"""Makes one run of a sweep."""

import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from arcnc_net.errors import TransferError
from arcnc_net.study.sweep.points import Point
from arcnc_net.study.sweep.records import Record, measured_record
from arcnc_net.testbed.fleet import Watcher
from arcnc_net.testbed.local import run_local
from arcnc_net.testbed.mininet import run_mininet
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import REPORT_NAME, Report, write_report
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.model import Topology

_RUNNERS: dict[str, Callable[[Topology, RunOptions, Watcher], Report]] = {
    "virtual": run_virtual,
    "processes": run_local,
    "mininet": run_mininet,
}


@dataclass(frozen=True)
class Maker:
    """Makes one run, and leaves its files under runs/. It travels to the worker processes."""

    folder: Path
    timeout: float
    samples: bool

    def __call__(self, job: tuple[Point, int], watcher: Watcher | None = None) -> Record:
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

    def keep(self, files: Mapping[str, bytes]) -> None:
        """Those that a run on another machine has left."""
        try:
            for name, content in files.items():
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).write_bytes(content)
        except OSError as error:
            raise TransferError(f"cannot write {error.filename}: {error.strerror}.") from None
