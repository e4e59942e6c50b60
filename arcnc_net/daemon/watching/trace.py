"""Protocol events as JSON Lines."""

import contextlib
import json
import logging
from pathlib import Path
from typing import Any

from arcnc_net.daemon.background import reason
from arcnc_net.errors import InputError

log = logging.getLogger("arcnc")


class Trace:
    """Appends, so that a restarted node adds to its story. Each line is flushed, so `tail -f` works."""

    def __init__(self, path: Path | str) -> None:
        self._path = path
        try:
            self._file = open(path, "a", buffering=1, encoding="utf-8")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot write the trace to {path}: {reason(error)}") from None

    def write(self, event: dict[str, Any]) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(json.dumps(event, separators=(",", ":")) + "\n")
        except OSError as error:
            log.warning("the trace ends here: cannot write %s: %s", self._path, reason(error))
            self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
