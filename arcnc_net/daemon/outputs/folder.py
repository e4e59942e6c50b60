"""Stores what arrives in a folder. The disk is touched only from threads."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from arcnc_net.daemon.outputs.base import Output, Wake
from arcnc_net.daemon.outputs.names import safe_name
from arcnc_net.daemon.outputs.partial import Partial, create_recording, find_delivered
from arcnc_net.daemon.outputs.writer import InstantWriter, ThreadWriter, open_writer
from arcnc_net.daemon.support.background import in_background, printable, reason, start_thread
from arcnc_net.protocol.streams import Content, Ending

log = logging.getLogger("arcnc")

Result = TypeVar("Result")


class FolderOutput(Output):
    def __init__(self, folder: Path, overwrite: bool, wake: Wake) -> None:
        super().__init__(wake)
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._overwrite = overwrite
        self._name = ""
        self._writer: ThreadWriter | InstantWriter | None = None
        self._partial: Partial | None = None  # None while a thread has it
        self._early: list[bytes | memoryview] = []  # live traffic that came before its file was open

    def close(self) -> None:
        super().close()
        if partial := self._let_go():
            partial.close()

    def _begin(self, session: int, content: Content, cut_short: bool) -> None:
        self._name = name = safe_name(content.name)
        if name != content.name:
            log.warning("the source's name %r is not safe to use; it becomes %r", content.name, name)
        if content.datagrams:
            self.position = 0
            self._on_disk(lambda: create_recording(self._folder, name, self._overwrite), self._record)
        else:
            self._on_disk(
                lambda: (
                    find_delivered(self._folder, name, session)
                    or Partial(self._folder, name, session, content)
                ),
                self._resume,
            )

    def _record(self, recording: tuple[Path, int]) -> None:
        self._path = str(recording[0])
        self._writer = open_writer(recording[1], self._moved)
        self._writer.write(b"".join(self._early), urgent=True)
        self._early.clear()

    def _resume(self, found: Partial | tuple[Path, Ending]) -> None:
        if isinstance(found, Partial):
            self._partial, self._digest, self._taken = found, found.digest, found.size
            self._writer = open_writer(os.dup(found.file.fileno()), self._moved)
            if found.size:
                log.info("resuming %s after %d bytes", printable(self._name), found.size)
        else:
            path, ending = found
            self._path, self._known_digest, self._taken = str(path), ending.sha256, ending.size
        self.position = self._taken

    def _put(self, data: bytes | memoryview) -> None:
        if self._writer:
            self._writer.write(data, urgent=False)
        elif self._records is not None:
            self._early.append(data)

    def _backlog(self) -> int:
        return self._writer.backlog if self._writer else sum(map(len, self._early))

    def _advance(self) -> None:
        if self._writer and self._writer.error:
            self._cannot_write(self._writer.error)
        super()._advance()

    def _conclude(self, ending: Ending) -> None:
        if self._path:  # a recording, or what an earlier run delivered
            self.complete = True
        elif partial := self._let_go():
            self._on_disk(lambda: _publish(partial, ending, self._overwrite), self._published)

    def _published(self, path: Path) -> None:
        self._path = str(path)
        self.complete = True

    def _abandon(self) -> None:
        if partial := self._let_go():
            start_thread(partial.discard)  # freeing a large file takes a while

    def _reject(self) -> None:
        if partial := self._let_go():
            partial.discard()  # at once: the node is about to exit, and must not resume from it

    def _let_go(self) -> Partial | None:
        if self._writer:
            self._writer.close()
        partial, self._partial, self._writer = self._partial, None, None
        self._early.clear()
        return partial

    def _on_disk(self, work: Callable[[], Result], done: Callable[[Result], None]) -> None:
        session = self.session

        def finished(result: Result) -> None:
            if self.session == session and not self._closed:
                done(result)
                self._moved()
            elif isinstance(result, Partial):
                result.close()

        def failed(error: Exception) -> None:
            if self.session == session:
                self._cannot_write(error)
                self._moved()

        in_background(work, finished, failed)

    def _cannot_write(self, error: Exception) -> None:
        self._fail(f"cannot write {self._folder / self._name}: {reason(error)}")


def _publish(partial: Partial, ending: Ending, overwrite: bool) -> Path:
    try:
        return partial.publish(ending, overwrite)
    finally:
        partial.close()
