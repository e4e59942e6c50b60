"""The runner of a Compose file: `arcnc run`, with a container in place of each process.

Nodes face the network, so they run unprivileged and see nothing of the host. The runner has no
network. It is root only to carry the input, the key, plug-ins and traces in, and the results out to
their owner.
"""

import contextlib
import json
import os
import selectors
import shutil
import signal
import socket
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from arcnc_net.daemon.outputs.names import candidates
from arcnc_net.errors import InputError, TransferError
from arcnc_net.testbed.compose import file as compose
from arcnc_net.testbed.compose.container import RUNNER_SOCKET, SHARED, send
from arcnc_net.testbed.fleet import Fleet, FleetMember, Watcher, peer_options
from arcnc_net.testbed.folder import Owner, RunFolder, give
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report, write_report
from arcnc_net.testbed.run import Run, allow_open_files
from arcnc_net.topology.model import Topology


def host_output() -> Path:
    """The output folder, as the user calls it."""
    return Path(os.environ[compose.OUTPUT_VARIABLE])


def run_containers(topology: Topology, options: RunOptions, watcher: Watcher) -> Report:
    if options.output is not None:
        raise InputError(f"Under Compose, name the output folder with {compose.OUTPUT_VARIABLE}.")
    allow_open_files(topology)
    owner = _claim_output()
    with contextlib.ExitStack() as stack:
        _empty(compose.WORK)
        stack.callback(_empty, compose.WORK)
        options = replace(options, input=_bring_input(options), output=compose.WORK / "out")
        options.check(topology)
        results = RunFolder(compose.OUTPUT, topology)
        results.check(options)
        stack.enter_context(results.claimed())
        stack.callback(results.give_to, owner)

        topology = topology.with_traces_at(_bring(topology.trace_files, "traces").__getitem__)
        run = stack.enter_context(Run(_bring_key(topology), options, testbed="compose"))
        run.plugins = list(_bring(run.plugins, "plugins").values())
        give(compose.WORK, Owner.of(compose.WORK))
        with _ContainerFleet(topology, watcher) as fleet:
            fleet.gather(options.timeout)
            # Compose 2.40 and 5.5 show nothing that a container prints after Ctrl-C.
            watcher.log(compose.RUNNER, "After Ctrl-C, `docker compose logs runner` shows the table.")
            report = run.complete(fleet)
        try:
            # A file or folder that is there already was found to be the same as the input.
            _carry_out(report, run.folder, results, options.replaces or options.input_path is not None)
        except OSError as error:
            raise TransferError(f"cannot write the results to {host_output()}: {error}") from None
        return report


class _ContainerFleet(Fleet):
    restartable = True

    def __init__(self, topology: Topology, watcher: Watcher) -> None:
        super().__init__(watcher)
        self._topology = topology
        self._addresses = compose.addresses(topology)
        self._connections: dict[str, int] = {}
        self._commands: dict[str, list[str]] = {}
        RUNNER_SOCKET.unlink(missing_ok=True)
        listener = socket.socket(socket.AF_UNIX)
        listener.bind(str(RUNNER_SOCKET))
        RUNNER_SOCKET.chmod(0o666)
        listener.listen(len(topology.nodes))
        self._listener = listener
        self._selector.register(os.dup(listener.fileno()), selectors.EVENT_READ, self._accept)

    def gather(self, patience: float) -> None:
        """Wait for all containers, for as long as more keep coming."""
        joined, deadline = -1, 0.0
        while joined < len(self._addresses) and not self.watcher.interrupts:
            if len(self._connections) > joined:
                joined, deadline = len(self._connections), time.monotonic() + patience
            elif time.monotonic() > deadline:
                break
            self.poll()
        if self._topology.source not in self._connections:
            raise TransferError(f'The container of the source, "{self._topology.source}", is not running.')

    def start(self, name: str, arguments: Sequence[str]) -> None:
        peers = peer_options(self._topology, name, self._addresses)
        own = f"--listen=0.0.0.0:{compose.PORT}", "--private-network", "--news"
        self._commands[name] = [*own, *peers, *arguments]
        self._launch(name)

    def signal(self, name: str, number: signal.Signals) -> None:
        if name in self._connections:
            send(self._connections[name], signal=number)

    def close(self) -> None:
        self._listener.close()
        super().close()

    def _launch(self, name: str) -> None:
        if name in self._commands and name in self._connections:
            self.members[name] = FleetMember(restarted=name in self.members)
            send(self._connections[name], start=self._commands[name])

    def _accept(self) -> None:
        fd = self._listener.accept()[0].detach()
        name = ""

        def on_line(line: str) -> None:
            nonlocal name
            message = json.loads(line)
            if "join" in message:
                name = message["join"]
                self._connections[name] = fd
                self._launch(name)
            elif "exit" in message:
                self.members[name].exit_code = message["exit"]
            else:
                member = self.members[name]
                if member.restarted and member.progress is None:
                    print(f"{name} is back", file=sys.stderr)
                member.progress = message

        def on_end() -> None:
            if self._connections.get(name) == fd:
                del self._connections[name]
                if name in self.running:
                    self.members[name].exit_code = -signal.SIGKILL

        self._follow(fd, on_line, on_end)


def _claim_output() -> Owner:
    """Docker makes a missing folder as root. It should be theirs who own the Compose file's folder."""
    owner = Owner.of(compose.OUTPUT)
    if owner.uid == 0:
        owner = Owner.of(compose.PROJECT)
        if not any(compose.OUTPUT.iterdir()):
            os.chown(compose.OUTPUT, *owner)
    return owner


def _bring_input(options: RunOptions) -> str | Path | None:
    """A copy under its own name, which the source may read whatever its mode."""
    on_host, mounted = os.environ.get(compose.INPUT_VARIABLE), compose.INPUT
    if options.input_path is not None or options.source_input == "-":
        on_host, mounted = options.source_input, compose.PROJECT / options.source_input
        if not mounted.resolve().is_relative_to(compose.PROJECT) or not mounted.exists():
            raise InputError(
                f"{on_host} is not in the Compose file's folder. {compose.INPUT_VARIABLE} can name any file."
            )
    elif options.input is not None or not on_host:
        return options.input
    name = Path(on_host).name
    copy = compose.WORK / "in" / (name if name not in ("", "..") else "input")
    copy.parent.mkdir()
    try:
        if mounted.is_dir():
            shutil.copytree(mounted, copy, symlinks=True, ignore=_left_out)
        else:
            shutil.copy2(mounted, copy)
    except OSError as error:
        raise InputError(f"cannot read {on_host}: {error}") from None
    return copy


def _left_out(folder: str, names: list[str]) -> list[str]:
    """FIFOs, sockets and devices do not travel."""
    paths = (Path(folder, name) for name in names)
    left_out = [path for path in paths if not (path.is_symlink() or path.is_file() or path.is_dir())]
    for path in left_out:
        print(f"{path.name} is left out: it is not a file, a folder or a symbolic link", file=sys.stderr)
    return [path.name for path in left_out]


def _bring_key(topology: Topology) -> Topology:
    """Compose mounts a secret with the host's owner and mode. This copy is in memory, for the nodes."""
    if topology.key_file is None:
        return topology
    copy = SHARED / "key"
    copy.touch(0o600)
    shutil.copyfile(topology.key_file, copy)
    give(copy, Owner.of(compose.WORK))
    return replace(topology, key_file=copy)


def _bring(files: Sequence[Path], kind: str) -> dict[Path, Path]:
    """Copies that the nodes can read."""
    copies = {file: compose.WORK / kind / str(place) / file.name for place, file in enumerate(files)}
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True)
        try:
            shutil.copyfile(file, copy)
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}.") from None
    return copies


def _carry_out(report: Report, work: RunFolder, results: RunFolder, overwrite: bool) -> None:
    for name, sink in report["sinks"].items():
        if sink["path"]:
            received = work.sink(name) / Path(sink["path"]).name
            place = _make_room(results.sink(name), received.name, overwrite)
            shutil.move(received, place)
            sink["path"] = str(host_output() / place.relative_to(results.root))
    for folder in (work.nodes, work.traces, work.sample_files):
        if folder.exists():
            shutil.copytree(folder, results.root / folder.name, dirs_exist_ok=True)
    write_report(report, results.root)


def _make_room(folder: Path, name: str, overwrite: bool) -> Path:
    folder.mkdir(exist_ok=True)
    if overwrite:
        _remove(folder / name)
    return next(path for path in candidates(folder, name) if not os.path.lexists(path))


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _empty(folder: Path) -> None:
    for path in folder.iterdir():
        _remove(path)
