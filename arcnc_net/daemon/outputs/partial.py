"""A transfer's life on disk: a hidden partial file, then its real name. Everything here may block."""

import contextlib
import errno
import fcntl
import filecmp
import hashlib
import io
import itertools
import json
import logging
import os
import stat
from pathlib import Path

from arcnc_net.daemon.outputs.names import OURS, candidates
from arcnc_net.daemon.support.background import printable
from arcnc_net.protocol.streams import Content, Ending

log = logging.getLogger("arcnc")

# An extended attribute says which session delivered a file. A file beside it would be litter.
MARK = "user.arcnc.delivered"
SPECIAL_BITS = stat.S_ISUID | stat.S_ISGID | stat.S_ISVTX


class Partial:
    """The open, locked partial file of one session, with the size and digest of what it held."""

    def __init__(self, folder: Path, name: str, session: int, content: Content) -> None:
        self._folder, self._name, self._session = folder, name, session
        self._is_tree = content.kind == "folder"
        self._attributes = content.attributes
        # What arrives may be private, so nobody else can read it until it has its own mode.
        mode = 0o600 if self._is_tree or content.attributes else 0o666
        self._prefix = f"{OURS}{hashlib.sha256(os.fsencode(name)).hexdigest()[:12]}-"
        slots, descriptor = itertools.count(), None  # several sinks may share a folder
        while descriptor is None:
            self._path = folder / f"{self._prefix}{session:x}-{next(slots)}.part"
            descriptor = _open_locked(self._path, os.O_CREAT, mode)
        self.file = io.FileIO(descriptor, "r+")
        if content.size is not None and os.fstat(descriptor).st_size > content.size:
            self.file.truncate(0)
        self.digest = hashlib.file_digest(self.file, "sha256")
        self.size = self.file.tell()

    def close(self) -> None:
        """Keeps what has arrived, for a restart to go on from."""
        if not self.file.closed and not os.fstat(self.file.fileno()).st_size:
            self.discard()
        self.file.close()

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()
        self.file.close()

    def publish(self, ending: Ending, overwrite: bool) -> Path:
        """Gives the verified content its real name, or the first free one after it."""
        if self._is_tree:
            from arcnc_net.daemon.outputs.tree import unpacked  # tarfile is slow to import

            with unpacked(self._path) as tree:
                path = self._place(tree, ending, overwrite)
        else:
            os.fsync(self.file.fileno())  # else a power cut could leave the name without the bytes
            path = self._place(self._path, ending, overwrite)
        self.discard()
        self._remove_older_attempts()
        return path

    def _place(self, new: Path, ending: Ending, overwrite: bool) -> Path:
        self._label(new, ending)
        for path in candidates(self._folder, self._name):
            if _move_if_free(new, path):
                break
            if stat.S_IFMT(path.lstat().st_mode) != stat.S_IFMT(new.lstat().st_mode):
                continue
            if same_content(new, path):
                self._label(path, ending)
                break
            if overwrite:
                if self._is_tree:
                    path.rename(new.with_name("replaced"))  # removed with the folder around `new`
                new.replace(path)
                break
        announce_other_name(path, self._name)
        return path

    def _label(self, path: Path, ending: Ending) -> None:
        """The mode comes last, since it may forbid the rest. Some file systems keep no modes or times."""
        if attributes := self._attributes:
            with contextlib.suppress(OSError):
                os.utime(path, ns=(attributes.modified, attributes.modified))
        _mark(path, self._session, ending)
        if attributes:
            with contextlib.suppress(OSError):
                # A folder cannot be moved unless its owner may write to it.
                path.chmod(attributes.mode | (0o700 if self._is_tree else 0))

    def _remove_older_attempts(self) -> None:
        for path in self._folder.glob(f"{self._prefix}*.part"):
            # This session's other slots belong to other sinks, which may be restarting.
            if not path.name.startswith(f"{self._prefix}{self._session:x}-"):
                with contextlib.suppress(OSError):
                    if (descriptor := _open_locked(path, 0)) is not None:
                        os.close(descriptor)
                        path.unlink()
                        if (scratch := path.with_suffix(".tree")).exists():
                            from arcnc_net.daemon.outputs.tree import remove_tree

                            remove_tree(scratch)


def find_delivered(folder: Path, name: str, session: int) -> tuple[Path, Ending] | None:
    """What this session has already delivered here, if nobody has touched it since."""
    for path in itertools.takewhile(os.path.lexists, candidates(folder, name)):
        with contextlib.suppress(OSError, AttributeError, ValueError, TypeError):
            marked_session, size, sha256, changed = json.loads(os.getxattr(path, MARK, follow_symlinks=False))
            if (marked_session, changed) == (session, path.lstat().st_mtime_ns):
                return path, Ending(size, bytes.fromhex(sha256))
    return None


def create_recording(folder: Path, name: str, overwrite: bool) -> tuple[Path, int]:
    """Live traffic gets its real name at once: it is of use while it grows, and cannot be resumed."""
    with contextlib.suppress(FileNotFoundError):
        if overwrite and stat.S_ISREG((folder / name).lstat().st_mode):
            (folder / name).unlink()
    paths = candidates(folder, name)
    while True:
        path = next(paths)
        with contextlib.suppress(FileExistsError):
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
            announce_other_name(path, name)
            return path, descriptor


def announce_other_name(path: Path, name: str) -> None:
    if path.name != name:
        log.warning(
            "%s exists and is kept; what arrived is in %s", printable(path.with_name(name)), printable(path)
        )


def _open_locked(path: Path, flags: int, mode: int = 0o600) -> int | None:
    """None if another process is writing it, or if it is not a plain file of our own."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW | flags, mode)
    except OSError:
        if os.path.lexists(path):
            return None
        raise
    status = os.fstat(descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        usable = True
    except OSError as error:
        usable = error.errno != errno.EWOULDBLOCK  # some file systems have no locks
    if usable and stat.S_ISREG(status.st_mode) and status.st_nlink == 1:
        return descriptor
    os.close(descriptor)
    return None


def _mark(path: Path, session: int, ending: Ending) -> None:
    mark = [session, ending.size, ending.sha256.hex(), path.lstat().st_mtime_ns]
    with contextlib.suppress(OSError, AttributeError):  # without it, a restarted sink receives it again
        os.setxattr(path, MARK, json.dumps(mark).encode(), follow_symlinks=False)


def _move_if_free(new: Path, path: Path) -> bool:
    try:
        os.link(new, path)  # unlike a rename, it fails if the name is taken
    except OSError:  # also for a folder, and on a file system without hard links
        if os.path.lexists(path):
            return False
        try:
            new.rename(path)
        except OSError:
            if os.path.lexists(path):  # another sink was quicker
                return False
            raise
    return True


def same_content(one: Path, other: Path) -> bool:
    """The same bytes; for folders, the same tree with the same modes. Only what travels is compared."""
    pairs = [(one, other)]
    try:
        while pairs:
            ours, theirs = pairs.pop()
            mode = ours.lstat().st_mode
            if ours != one and (mode ^ theirs.lstat().st_mode) & ~SPECIAL_BITS:
                return False
            if stat.S_ISDIR(mode):
                names = _travelling(ours)
                if names != _travelling(theirs):
                    return False
                pairs += [(ours / name, theirs / name) for name in names]
            elif stat.S_ISLNK(mode):
                if os.readlink(ours) != os.readlink(theirs):
                    return False
            else:
                filecmp.clear_cache()
                if not filecmp.cmp(ours, theirs, shallow=False):
                    return False
    except OSError:
        return False
    return True


def _travelling(folder: Path) -> set[str]:
    with os.scandir(folder) as entries:
        return {entry.name for entry in entries if entry.is_symlink() or entry.is_file() or entry.is_dir()}
