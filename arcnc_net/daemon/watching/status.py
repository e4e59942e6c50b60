"""Each node answers on a Unix socket with its snapshot, as one line of JSON. A second one takes subscribers.

So that a health check starts fast, this module imports nothing but the standard library.
"""

import asyncio
import contextlib
import hashlib
import json
import logging
import os
import socket
import stat
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arcnc_net.daemon.support.background import reason
from arcnc_net.daemon.watching.answering import Answer, AnsweringServer

if TYPE_CHECKING:
    from arcnc_net.topology.model import Topology

log = logging.getLogger("arcnc")

Snapshot = Mapping[str, Any]  # a NodeReport, perhaps of another version
Subscribe = Callable[[asyncio.StreamWriter], None]

STATUS, EVENTS = ".sock", ".events"  # the two sockets' suffixes
FOLDER_VARIABLE = "ARCNC_STATUS_DIR"
MAX_SOCKET_PATH = 100  # the kernel's limit is 108 bytes, or 104
PATIENCE = 3.0


def status_folder(folder: Path | None = None) -> Path:
    """Not under $TMPDIR or $XDG_RUNTIME_DIR, which differ between a service and its user's shell."""
    return Path(folder or os.environ.get(FOLDER_VARIABLE) or _private_folder())


def _private_folder() -> Path:
    return Path(f"/tmp/arcnc-{os.geteuid()}")


def _check_private(folder: Path) -> None:
    """Anyone may have made a folder of that name in /tmp before us."""
    if folder == _private_folder():
        found = folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid() or found.st_mode & 0o022:
            raise PermissionError(f"it is not a folder of this user alone; set {FOLDER_VARIABLE} to another")


def _tag(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:10]


def _pattern(topology: "Topology | None", node: str | None, suffix: str) -> str:
    """A network is known by its nodes and links alone, which no option on the command line changes."""
    network = "*"
    if topology is not None:
        nodes = sorted((member.name, member.role) for member in topology.nodes)
        network = _tag([nodes, [(link.tail, link.head) for link in topology.links]])
    return f"{network}-{'*' if node is None else _tag(node)}-*{suffix}"


@contextlib.contextmanager
def short_name(path: Path) -> Iterator[str]:
    """A name for `path` that fits in a socket address."""
    if len(os.fsencode(path)) <= MAX_SOCKET_PATH:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


class StatusSocket:
    def __init__(self) -> None:
        self.path: Path | None = None
        self._server: AnsweringServer | None = None

    def listen(self, folder: Path, pattern: str, answer: Answer) -> None:
        folder.mkdir(0o700 if folder == _private_folder() else 0o777, parents=True, exist_ok=True)
        _check_private(folder)
        for path in folder.glob(pattern):
            _remove_if_stale(path)
        path = folder.absolute() / pattern.replace("*", os.urandom(4).hex())
        early = path.with_suffix(".new")  # until it listens, it would look stale
        listener = socket.socket(socket.AF_UNIX)
        try:
            with short_name(early) as address:
                listener.bind(address)
            listener.listen()
            early.chmod(0o666)  # the folder says who may look
            early.rename(path)
        except OSError:
            listener.close()
            raise
        self.path, self._server = path, AnsweringServer(listener, answer)

    def close(self) -> None:
        if self._server and self.path:
            self._server.close()
            with contextlib.suppress(OSError):
                self.path.unlink()


async def start_status(
    folder: Path | None, topology: "Topology", node: str, snapshot: Callable[[], Snapshot]
) -> StatusSocket:
    """A node that cannot be watched still works, so a failure here is only a warning."""

    async def answer(*_: object) -> bytes:
        return json.dumps(snapshot()).encode() + b"\n"

    folder, served = status_folder(folder), StatusSocket()
    try:
        served.listen(folder, _pattern(topology, node, STATUS), answer)
    except OSError as error:
        log.warning("`arcnc status` will not see this node: cannot listen in %s: %s", folder, reason(error))
    return served


def take_subscribers(
    folder: Path | None, topology: "Topology", node: str, subscribe: Subscribe
) -> StatusSocket:
    async def answer(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        subscribe(writer)

    served = StatusSocket()
    with contextlib.suppress(OSError):  # `start_status` has said so
        served.listen(status_folder(folder), _pattern(topology, node, EVENTS), answer)
    return served


def find_sockets(
    folder: Path | None, topology: "Topology | None", node: str | None, suffix: str
) -> list[Path]:
    """Raises OSError."""
    folder = status_folder(folder)
    try:
        _check_private(folder)
    except FileNotFoundError:
        return []
    return sorted(folder.glob(_pattern(topology, node, suffix)))


def _remove_if_stale(path: Path) -> None:
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as probe, short_name(path) as address:
        probe.setblocking(False)
        try:
            probe.connect(address)
        except ConnectionRefusedError:  # its node was killed
            path.unlink()


async def _ask(path: Path) -> Snapshot | None:
    try:
        async with asyncio.timeout(PATIENCE):
            with short_name(path) as address:
                reader, writer = await asyncio.open_unix_connection(address)
            with contextlib.closing(writer):
                snapshot = json.loads(await reader.read())
    except (OSError, ValueError):
        return None
    return snapshot if isinstance(snapshot, dict) else None


async def ask_nodes(
    folder: Path | None, topology: "Topology | None", node: str | None = None
) -> list[Snapshot]:
    """The snapshots of the nodes that answer. With several runs at once, a name comes several times."""
    answers = await asyncio.gather(*map(_ask, find_sockets(folder, topology, node, STATUS)))
    return [answer for answer in answers if answer is not None]
