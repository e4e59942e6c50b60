"""A job as it travels to a machine that shares no folder with us, and what that machine does with it.

There it runs in a process of its own. So a worker's threads can all work, and no plug-in outlives its job.
"""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import arcnc_net
from arcnc_net.daemon.network.keyfile import write_key
from arcnc_net.errors import InputError, PluginError, TransferError
from arcnc_net.study.sweep.maker import Maker
from arcnc_net.study.sweep.points import Point
from arcnc_net.study.workers import with_plugins
from arcnc_net.topology.model import Topology


class Errand(NamedTuple):
    work: Callable[[tuple[Point, Any]], Any]
    job: tuple[Point, Any]
    plugins: list[Path]


class Outcome(NamedTuple):
    result: Any
    files: dict[str, bytes]  # that the job has left in the sweep's folder
    error: Exception | None = None


def files_of(point: Point) -> list[Path]:
    """Its traces and its input. A key stays at home."""
    links = point.network.links if isinstance(point.network, Topology) else ()
    files = [*(link.trace for link in links), point.overrides.link_trace]
    files += [None if point.generated or point.source is None else Path(point.source)]
    return sorted({_whole(file) for file in files if file})


def pack(files: Iterable[Path]) -> bytes:
    """An archive that has each file or folder under its whole path."""
    parcel = io.BytesIO()
    try:
        with tarfile.open(fileobj=parcel, mode="w") as archive:
            for file in files:
                archive.add(file.resolve(), str(file))
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}.") from None
    return parcel.getvalue()


def carry_out(version: str, parcel: bytes, errand: bytes) -> bytes:
    """On a worker. The errand and the outcome stay pickled, since only this version can read them."""
    if version != arcnc_net.__version__:
        raise RuntimeError(f"this worker has arcnc-net {arcnc_net.__version__}, not {version}")
    places = str(Path(arcnc_net.__file__).parents[1]), os.environ.get("PYTHONPATH", "")
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((parcel, errand)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, places))},
    )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RuntimeError(last_words or f"a run's process ended with status {done.returncode}")
    return done.stdout


def _main() -> None:
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a plug-in may print
    parcel, errand = pickle.load(sys.stdin.buffer)
    with tempfile.TemporaryDirectory(prefix="arcnc-") as scratch:
        root = Path(scratch, "files").resolve()
        with tarfile.open(fileobj=io.BytesIO(parcel)) as archive:
            archive.extraction_filter = lambda member, _: member  # modes and links must stay as they are
            archive.extractall(root)
        outcome = _outcome(pickle.loads(errand), root, Path(scratch, "sweep"))
    with answer:
        pickle.dump(tuple(outcome), answer)


def _outcome(errand: Errand, root: Path, folder: Path) -> Outcome:
    """Texts lose the name of `root` again, and so name the files as the user knows them."""
    (point, seeds), work = errand.job, errand.work
    if isinstance(work, Maker):
        work = replace(work, folder=folder)
    plugins = [_under(root, file) for file in errand.plugins]
    try:
        result = with_plugins(plugins, work, (_moved(point, root), seeds))
    except (InputError, PluginError, TransferError) as error:
        return Outcome(None, {}, type(error)(str(error).replace(str(root), "")))
    files = {
        str(file.relative_to(folder)): file.read_bytes().replace(bytes(root), b"")
        for file in folder.rglob("*")
        if file.is_file()
    }
    return Outcome(result, files)


def _moved(point: Point, root: Path) -> Point:
    network, overrides = point.network, point.overrides
    if isinstance(network, Topology):
        network = network.with_traces_at(lambda file: _under(root, file))
        if network.key_file:  # any key gives the same figures
            key_file = _under(root, network.key_file)
            key_file.parent.mkdir(parents=True, exist_ok=True)
            write_key(key_file)
            network = replace(network, key_file=key_file)
    if overrides.link_trace:
        overrides = replace(overrides, link_trace=_under(root, overrides.link_trace))
    source = point.input if point.generated or not point.input else str(_under(root, Path(point.input)))
    return _changed(point, network=network, overrides=overrides, input=source)


def settled(point: Point) -> Point:
    """With an input whose path depends on neither the current folder nor the home folder."""
    if point.source is None or point.generated:
        return point
    return _changed(point, input=str(_whole(Path(point.source))))


def _changed(point: Point, **changes: Any) -> Point:
    changed = replace(point, **changes)
    vars(changed)["key"] = point.key  # which names the run's folder, and must not follow the files
    return changed


def _whole(file: Path) -> Path:
    return Path(os.path.abspath(file))


def _under(root: Path, file: Path) -> Path:
    return root / _whole(file).relative_to("/")


if __name__ == "__main__":
    _main()
