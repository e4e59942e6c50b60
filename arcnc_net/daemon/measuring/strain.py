"""How well its host serves a node: processor time, waits for a processor, and late wake-ups."""

import re
import resource
import time
from pathlib import Path
from typing import NamedTuple

from arcnc_net.daemon.measuring.histogram import Histogram
from arcnc_net.daemon.measuring.processors import binding_quota, processors
from arcnc_net.daemon.measuring.report_types import HostReport, ProcessReport
from arcnc_net.protocol.journal import Event


class _Reading(NamedTuple):
    time: float
    busy: float
    starved: float | None


def _read() -> _Reading:
    try:
        starved = int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9
    except (OSError, ValueError, IndexError):
        starved = None
    return _Reading(time.monotonic(), time.process_time(), starved)


class Strain:
    """Measures only during a transfer: starting up is costly, and spoils no figure."""

    def __init__(self, machine: str, unshaped_loopback: bool) -> None:
        self._unshaped_loopback = unshaped_loopback
        self._machine = machine
        self._start: _Reading | None = None
        self._end: _Reading | None = None
        self._lateness = Histogram()

    def follow(self, event: Event) -> None:
        if event["event"] == "epoch" and (self._start is None or self._end):
            self._start, self._end, self._lateness = _read(), None, Histogram()
        elif event["event"] == "over":
            self._end = _read()

    def note_wake_up(self, late: float) -> None:
        if self._start and not self._end:
            self._lateness.add(max(late, 0.0))

    def describe(self) -> HostReport:
        end = self._end or _read()
        start = self._start or end
        late = self._lateness.percentiles_ms()
        return {
            "seconds": round(end.time - start.time, 4),
            "busy_seconds": round(end.busy - start.busy, 4),
            "starved_seconds": None
            if end.starved is None or start.starved is None
            else round(end.starved - start.starved, 4),
            "processors": processors(),
            "processor_quota": binding_quota(),
            "machine": self._machine,
            "unshaped_loopback": self._unshaped_loopback,
            "wake_ups": self._lateness.count,
            "late_p50_ms": late[50] if late else None,
            "late_p90_ms": late[90] if late else None,
            "late_p99_ms": late[99] if late else None,
            "late_max_ms": late[100] if late else None,
        }


def describe_process() -> ProcessReport:
    return {"peak_rss_bytes": _peak_memory(), "cpu_seconds": round(time.process_time(), 3)}


def _peak_memory() -> int:
    """Linux's ru_maxrss would include the parent's memory at the time of the fork."""
    try:
        found = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    except OSError:
        found = None
    return 1024 * int(found[1]) if found else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
