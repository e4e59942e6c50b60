"""The output folder of a run.

<sink>/<name>          what each sink received
nodes/<node>.json      each node's report
nodes/topology.yaml    the topology as the nodes read it, with all overrides
traces/<node>.jsonl    with --trace
samples/<sink>.csv     with --samples
report.json
"""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.daemon.outputs import check_output
from arcnc_net.daemon.outputs.names import safe_name
from arcnc_net.daemon.outputs.partial import same_content
from arcnc_net.errors import InputError
from arcnc_net.testbed.names import file_names
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import REPORT_NAME
from arcnc_net.testbed.report.node_reports import is_node_report, read_json
from arcnc_net.topology.model import Topology


class Owner(NamedTuple):
    uid: int
    gid: int

    @classmethod
    def of(cls, path: Path) -> Self:
        status = path.stat()
        return cls(status.st_uid, status.st_gid)


def give(path: Path, owner: Owner) -> None:
    """Hand over `path` and all below it. Symbolic links are not followed."""
    if os.path.lexists(path):
        os.lchown(path, *owner)
    if path.is_dir() and not path.is_symlink():
        for parent, folders, files in os.walk(path):
            for name in (*folders, *files):
                os.lchown(Path(parent, name), *owner)


class RunFolder:
    def __init__(self, root: Path, topology: Topology) -> None:
        self.root = root.absolute()
        self.nodes = self.root / "nodes"
        self.traces = self.root / "traces"
        self.sample_files = self.root / "samples"
        self.topology_file = self.nodes / "topology.yaml"
        self._made = [path for path in (self.root, *self.root.parents) if not path.exists()]
        self._sinks = topology.sinks
        self._names = file_names(topology)

    def sink(self, name: str) -> Path:
        return self.root / self._names[name]

    def report(self, name: str) -> Path:
        return self.nodes / f"{self._names[name]}.json"

    def trace(self, name: str) -> Path:
        return self.traces / f"{self._names[name]}.jsonl"

    def samples(self, name: str) -> Path:
        return self.sample_files / f"{self._names[name]}.csv"

    def check(self, options: RunOptions) -> None:
        """Refuse now what would otherwise go wrong after the transfer."""
        targets = [self.sink(name) for name in self._sinks if name not in options.forward]
        targets_besides = [self.traces] * options.trace + [self.sample_files] * options.samples
        for folder in (self.root, *targets_besides, self.nodes, *targets):
            check_output(str(folder))
        if (sent := options.input_path) is None:
            return
        if sent.is_dir() and self.root.resolve().is_relative_to(sent.resolve()):
            raise InputError(f"the output folder {self.root} lies inside the input {sent}. Choose another.")
        if options.replaces or not (sent.is_file() or sent.is_dir()):
            return
        for earlier in (target / safe_name(Path(os.path.abspath(sent)).name) for target in targets):
            if os.path.lexists(earlier) and not same_content(sent.resolve(), earlier):
                raise InputError(f"{earlier} exists and differs from {sent}. --overwrite replaces it.")

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other runs out, and remove the reports of the last one, lest they be taken for ours."""
        with contextlib.ExitStack() as stack:
            try:
                self.nodes.mkdir(parents=True, exist_ok=True)
                lock = os.open(self.nodes, os.O_RDONLY)
                stack.callback(os.close, lock)
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._remove_reports()
            except BlockingIOError:
                raise InputError(f"another run is writing to {self.root}. Choose another folder.") from None
            except OSError as error:
                raise InputError(f"cannot write to {error.filename or self.root}: {error.strerror}") from None
            yield

    def read_reports(self) -> list[NodeReport]:
        return [read_json(path) for path in map(self.report, self._names) if path.exists()]

    def give_to(self, owner: Owner) -> None:
        """For a run as root: its user must be able to delete the results."""
        with contextlib.suppress(OSError):  # some file systems have no owners
            for path in self._made:
                os.lchown(path, *owner)
            for path in (
                self.root / REPORT_NAME,
                self.nodes,
                self.traces,
                self.sample_files,
                *map(self.sink, self._sinks),
            ):
                give(path, owner)

    def _remove_reports(self) -> None:
        ours = {self.report(name) for name in self._names}
        for path in self.nodes.glob("*.json"):
            with contextlib.suppress(InputError):  # not JSON, so not a report
                if path in ours or is_node_report(read_json(path)):
                    path.unlink()
        for path in (self.root / REPORT_NAME, *map(self.trace, self._names), *map(self.samples, self._sinks)):
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                path.unlink()
