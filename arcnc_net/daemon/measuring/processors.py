"""How many processors this process can use. A container's quota can allow fewer than it sees."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


def processors() -> int:
    quota = binding_quota()
    return _visible() if quota is None else max(1, math.floor(quota))


def binding_quota() -> float | None:
    """The seconds of processor time that it may have each second, if that is less than it could use."""
    return _quota() if _quota() < _visible() else None


def _visible() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@functools.cache
def _quota() -> float:
    quotas = [math.inf]
    for folder in _cgroup_folders():
        with contextlib.suppress(OSError, ValueError):  # "max" is no limit
            if (folder / "cpu.max").exists():
                time, period = map(int, (folder / "cpu.max").read_text().split())
            else:
                time, period = (int((folder / f"cpu.cfs_{x}_us").read_text()) for x in ("quota", "period"))
            if time > 0:
                quotas.append(time / period)
    return min(quotas)


def _cgroup_folders() -> Iterator[Path]:
    """Those of this process and all above, in version 2 or in version 1's `cpu` controller."""
    try:
        lines = OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or "cpu" in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (CGROUPS / controllers / each for each in (own, *own.parents))
