"""A text file that a node writes on the side. Trouble with it ends the file, and not the transfer."""

import contextlib
import logging
from pathlib import Path

from arcnc_net.daemon.support.background import reason
from arcnc_net.errors import InputError

log = logging.getLogger("arcnc")


class LineFile:
    def __init__(self, path: Path | str, what: str, append: bool) -> None:
        self._problem = f"cannot write {what} to {path}"
        try:
            self._file = open(path, "a" if append else "w", encoding="utf-8")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{self._problem}: {reason(error)}") from None

    def flush(self) -> None:
        self.write("", flush=True)

    def close(self) -> None:
        self.flush()
        self._file.close()

    def write(self, text: str, flush: bool = False) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(text)
            if flush:
                self._file.flush()
        except OSError as error:
            log.warning("%s, so it ends here: %s", self._problem, reason(error))
            with contextlib.suppress(OSError):
                self._file.close()
