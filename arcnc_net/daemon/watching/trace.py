"""Protocol events as JSON Lines."""

import json
from collections.abc import Callable
from pathlib import Path

from arcnc_net.daemon.support.lines import LineFile
from arcnc_net.protocol.journal import Event


def since(origin: float | None, time: float) -> float | None:
    """In milliseconds."""
    return None if origin is None else round(1000 * (time - origin), 3)


def dated(event: Event, origin: float | None) -> Event:
    return {"ms": since(origin, event["time"]), **{key: event[key] for key in event if key != "time"}}


class Trace(LineFile):
    """Appends, so that a restarted node adds to its story. Each line is flushed, so `tail -f` works."""

    def __init__(self, path: Path | str, node: str, unix_time: Callable[[], float | None]) -> None:
        super().__init__(path, "the trace", append=True)
        self._node = node
        self._unix_time = unix_time

    def write(self, event: Event, origin: float | None) -> None:
        entry = {"node": self._node, "unix_time": self._unix_time(), **dated(event, origin)}
        self._write(json.dumps(entry, separators=(",", ":")) + "\n", flush=True)
