"""A run as its user sees it: a progress bar, the nodes' warnings, and Ctrl-C."""

import contextlib
import signal
import threading
import time
from types import FrameType
from typing import Self

from rich.console import Console
from rich.filesize import decimal
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from arcnc_net.testbed.fleet import TICK_SECONDS, FleetMember, Watcher
from arcnc_net.testbed.notebook import NotebookLine, in_notebook
from arcnc_net.topology.model import Topology


class Terminal(Watcher):
    """Writes to standard error. While it is entered, signals only count as interrupts."""

    def __init__(self, topology: Topology, verbose: bool, bar: bool = True) -> None:
        self._verbose = verbose
        self._first_to_say: dict[str, str] = {}
        self._topology = topology
        self._console = Console(stderr=True, highlight=False, force_jupyter=False)
        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[amount]}"),
            TimeElapsedColumn(),
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            disable=not (bar and self._console.is_interactive and not in_notebook()),
        )
        self._task = self._bar.add_task("starting", amount="", total=None)
        self._line = NotebookLine() if bar and in_notebook() else None
        self._drawn = 0.0
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        in_main_thread = threading.current_thread() is threading.main_thread()  # no other gets signals
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if in_main_thread else ():
            if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:  # respect nohup
                self._cleanup.callback(signal.signal, number, signal.signal(number, self._interrupt))
        if not self._bar.disable:
            self._cleanup.enter_context(self._bar)
        elif self._line:
            self._cleanup.callback(self._line.clear)
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def log(self, node: str, line: str) -> None:
        """When many nodes say the same, one may speak for all."""
        if self._verbose or self._first_to_say.setdefault(line.removeprefix(f"{node}: "), node) == node:
            self._console.print(Text(line), soft_wrap=True)

    def update(self, members: dict[str, FleetMember]) -> None:
        if (self._bar.disable and not self._line) or time.monotonic() - self._drawn < TICK_SECONDS:
            return
        self._drawn = time.monotonic()
        heard = {name: member.progress for name, member in members.items() if member.progress}
        nodes = len(self._topology.nodes)
        # A sink that has failed must not hold the bar still while the others go on.
        sinks = [sink for sink in self._topology.sinks if sink in heard and not members[sink].exit_code]
        slowest = min((heard[sink]["bytes"] or 0 for sink in sinks), default=0)
        if len(heard) < nodes and not slowest:
            self._show("starting", len(heard), nodes, f"{len(heard)} of {nodes} nodes")
            return
        size = heard[self._topology.source]["size"] if self._topology.source in heard else None
        self._show("slowest sink", slowest, size, decimal(slowest) + (f" of {decimal(size)}" if size else ""))

    def _show(self, description: str, done: int, total: int | None, amount: str) -> None:
        if self._line:
            self._line.show(f"{description}: {amount}")
            return
        task = self._bar.tasks[0]
        task.total, task.finished_time = total, None  # `update` cannot return to an unknown total
        self._bar.update(self._task, description=description, completed=done, amount=amount, refresh=True)

    def _interrupt(self, _number: int, _frame: FrameType | None) -> None:
        self.interrupts += 1
