"""The running nodes of one transfer: start them, hear from them, stop them."""

import contextlib
import json
import os
import selectors
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from arcnc_net.daemon.measuring.report_types import ProgressLine
from arcnc_net.errors import UnavailableError
from arcnc_net.topology.model import Address, Topology

# A node that is told to stop only writes its report, but a hundred may be doing so at once.
STOP_SECONDS = 10.0
TICK_SECONDS = 0.1


def peer_options(topology: Topology, name: str, addresses: Mapping[str, Address]) -> list[str]:
    """Tell a node where its neighbours are, in place of what the topology says."""
    ends = {
        end for link in topology.links if name in (link.tail, link.head) for end in (link.tail, link.head)
    }
    return [f"--peer={peer}={addresses[peer]}" for peer in sorted(ends - {name})]


@dataclass
class FleetMember:
    """What is known of a node that was started."""

    progress: ProgressLine | None = None  # its latest progress line; the first says that it listens
    exit_code: int | None = None  # negative for a signal
    last_words: str = ""  # its latest line on standard error
    restarted: bool = False

    @property
    def running(self) -> bool:
        return self.exit_code is None

    @property
    def refused(self) -> bool:
        """It found bad input, and did not start."""
        return self.exit_code in (2, UnavailableError.EXIT_CODE) and self.progress is None


class Watcher:
    """Follows a run. This one shows nothing and never interrupts."""

    interrupts = 0  # how often the user has asked to stop

    def log(self, node: str, line: str) -> None:
        """A node wrote a line on standard error."""

    def update(self, members: dict[str, FleetMember]) -> None:
        """Called several times a second."""


class Fleet(ABC):
    """Nodes that report over pipes or sockets. Subclasses know where they run."""

    restartable = False  # whether someone else may bring a killed node back

    def __init__(self, watcher: Watcher) -> None:
        self.watcher = watcher
        self.members: dict[str, FleetMember] = {}
        self._selector = selectors.DefaultSelector()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def start(self, name: str, arguments: Sequence[str]) -> None:
        """Run `arcnc node` with these arguments, and those that only the testbed knows."""

    @abstractmethod
    def signal(self, name: str, number: signal.Signals) -> None:
        """Does nothing to a node that has ended."""

    @property
    def running(self) -> list[str]:
        return [name for name, member in self.members.items() if member.running]

    def poll(self, seconds: float = TICK_SECONDS) -> None:
        for key, _ in self._selector.select(seconds):
            key.data()
        self.watcher.update(self.members)

    def stop(self) -> None:
        """End all nodes, by force if need be."""
        for number in (signal.SIGTERM, signal.SIGKILL):
            for name in self.running:
                self.signal(name, number)
                self.signal(name, signal.SIGCONT)  # one that was stopped can then still report
            deadline = time.monotonic() + STOP_SECONDS
            while self.running and time.monotonic() < deadline:
                self.poll()

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            os.close(key.fd)
        self._selector.close()

    def _follow(self, fd: int, on_line: Callable[[str], None], on_end: Callable[[], None]) -> None:
        """Take over `fd`, and read it line by line until its end."""
        pending = b""

        def read() -> None:
            nonlocal pending
            data = b""
            with contextlib.suppress(ConnectionError):
                data = os.read(fd, 1 << 16)
            *lines, pending = (pending + data).split(b"\n")
            for line in lines:
                on_line(line.decode(errors="replace"))
            if not data:
                self._selector.unregister(fd)
                os.close(fd)
                on_end()

        self._selector.register(fd, selectors.EVENT_READ, read)


class ProcessFleet(Fleet):
    """Nodes as children of this process. They die with it, even if it is killed."""

    def __init__(self, watcher: Watcher) -> None:
        super().__init__(watcher)
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    @abstractmethod
    def _spawn(
        self, name: str, arguments: list[str], pass_fds: list[int], **streams: Any
    ) -> subprocess.Popen[bytes]:
        """Start NODE_COMMAND outside the terminal's process group, so that Ctrl-C reaches only us."""

    def start(self, name: str, arguments: Sequence[str]) -> None:
        progress, progress_end = os.pipe()
        log, log_end = os.pipe()
        arguments = ["--exit-with-parent", f"--progress-fd={progress_end}", *arguments]
        stdin = None if "--input=-" in arguments else subprocess.DEVNULL
        try:
            process = self._spawn(
                name, arguments, [progress_end], stdin=stdin, stdout=subprocess.DEVNULL, stderr=log_end
            )
        finally:
            os.close(progress_end)
            os.close(log_end)
        self._processes[name] = process
        member = self.members[name] = FleetMember()
        open_pipes = 2

        early: list[str] = []  # held back: if the node cannot start, its complaint becomes ours

        def pass_on() -> None:
            while early:
                self.watcher.log(name, early.pop(0))

        def on_progress(line: str) -> None:
            member.progress = json.loads(line)
            pass_on()

        def on_log(line: str) -> None:
            member.last_words = line
            early.append(line)
            if member.progress:
                pass_on()

        def on_end() -> None:
            nonlocal open_pipes
            open_pipes -= 1
            if not open_pipes:
                member.exit_code = process.wait()
                if not member.refused:
                    pass_on()

        self._follow(progress, on_progress, on_end)
        self._follow(log, on_log, on_end)

    def signal(self, name: str, number: signal.Signals) -> None:
        self._processes[name].send_signal(number)

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
            process.wait()
        super().close()
