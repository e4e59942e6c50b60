"""Unpacks a folder's archive, trusting nothing in it.

The tree starts empty, and an entry is made only directly inside a folder that was made before it, never
over anything. So no path can lead through a symbolic link, wherever the links themselves point.
"""

import contextlib
import io
import os
import shutil
import tarfile
from collections.abc import Iterator
from pathlib import Path

MAX_READ = 1 << 20


class ArchiveError(Exception):
    pass


class _Archive(io.FileIO):
    def read(self, size: int | None = -1, /) -> bytes:
        # tarfile reads an extended header in one piece, at whatever size the archive claims.
        if size is None or not 0 <= size <= MAX_READ:
            raise ArchiveError("a header is too large")
        return super().read(size)


@contextlib.contextmanager
def unpacked(archive: Path) -> Iterator[Path]:
    """The archive's tree, in a hidden folder beside it that is removed afterwards."""
    scratch = archive.with_suffix(".tree")
    remove_tree(scratch)  # left by a sink that was killed
    scratch.mkdir(0o700)
    try:
        try:
            _unpack(archive, scratch / "new")
        except (ArchiveError, tarfile.TarError, ValueError, OverflowError, RecursionError) as error:
            raise ArchiveError(f"the folder's archive is refused: {error}") from None
        yield scratch / "new"
    finally:
        remove_tree(scratch)


def _unpack(archive: Path, root: Path) -> None:
    root.mkdir()
    folders: dict[tuple[str, ...], tarfile.TarInfo | None] = {(): None}
    with _Archive(archive) as file, tarfile.open(fileobj=file, mode="r:") as members:
        for member in members:
            parts = tuple(part for part in member.name.split("/") if part not in ("", "."))
            if member.name.startswith("/") or ".." in parts or parts[:-1] not in folders:
                raise ArchiveError(f"{member.name!r} lies outside the folder")
            path = root.joinpath(*parts)
            if parts and os.path.lexists(path):
                raise ArchiveError(f"{member.name!r} is there twice")
            if member.isdir():
                path.mkdir(exist_ok=not parts)
                folders[parts] = member
            elif member.issym():
                path.symlink_to(member.linkname)
                os.utime(path, (member.mtime, member.mtime), follow_symlinks=False)
            elif member.isreg() and not member.issparse() and (content := members.extractfile(member)):
                with path.open("xb") as copy:
                    shutil.copyfileobj(content, copy, MAX_READ // 2)
                _set_attributes(path, member.mode, member.mtime)
            else:
                raise ArchiveError(f"{member.name!r} is not a file, a folder or a symbolic link")
    for parts, folder in reversed(folders.items()):  # last, since a folder may be read-only
        if folder:  # but the top one cannot be moved unless its owner may write to it
            _set_attributes(root.joinpath(*parts), folder.mode | (0 if parts else 0o700), folder.mtime)


def _set_attributes(path: Path, mode: int, changed: float) -> None:
    os.utime(path, (changed, changed))
    path.chmod(mode & 0o777)  # never set-user-ID


def remove_tree(folder: Path) -> None:
    if folder.is_symlink() or not folder.is_dir():
        return
    with contextlib.suppress(RecursionError):
        for parent, children, _ in os.walk(folder):
            for child in (Path(parent, name) for name in children):
                if not child.is_symlink():
                    with contextlib.suppress(OSError):
                        child.chmod(0o700)  # a read-only folder cannot be emptied
        shutil.rmtree(folder, ignore_errors=True)
