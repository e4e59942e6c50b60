"""The finished runs of a sweep, one JSON line for each batch. All else in its folder derives from this."""

import fcntl
import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from arcnc_net.errors import InputError, TransferError
from arcnc_net.study.sweep.records import Record

JOURNAL_NAME = "journal.jsonl"

Records = dict[str, dict[int, Record]]  # by a point's key, then by seed


def read_journal(folder: Path) -> Records:
    """A last line without its end was cut short, and does not count. A later record replaces an earlier."""
    path = folder / JOURNAL_NAME
    records: Records = defaultdict(dict)
    try:
        lines = path.read_bytes().split(b"\n")[:-1]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    for number, line in enumerate(lines, 1):
        try:
            batch = json.loads(line)
            records[batch["point"]].update((record["seed"], record) for record in batch["runs"])
        except (ValueError, LookupError, TypeError):
            raise InputError(
                f"{path}:{number}: this line is damaged. Delete it, and its runs are made again."
            ) from None
    return records


class RunLog:
    """Entering locks the folder, so that two sweeps never share one."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL_NAME

    def __enter__(self) -> Self:
        folder = self._path.parent
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write in {folder}: {error.strerror}.") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._file.truncate(self._path.read_bytes().rfind(b"\n") + 1)
            self.records = read_journal(folder)
        except BaseException as error:
            self._file.close()
            if isinstance(error, BlockingIOError):
                raise InputError(f"another sweep is running in {folder}.") from None
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, key: str, records: Sequence[Record]) -> None:
        line = json.dumps({"point": key, "runs": records}, separators=(",", ":")).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise TransferError(f"cannot write {self._path}: {error.strerror}.") from None
        self.records[key].update((record["seed"], record) for record in records)
