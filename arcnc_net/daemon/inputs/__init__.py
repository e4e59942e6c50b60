"""What a source can send. `open_input` picks the kind from the text of `--input`.

Imports no other room of the daemon.
"""

import os
import re
import stat
import sys
from collections.abc import Callable
from pathlib import Path

from arcnc_net.daemon.inputs.base import Input, Wake
from arcnc_net.daemon.inputs.cbr import ConstantRateInput, parse_cbr
from arcnc_net.daemon.inputs.file import FileInput, RandomInput
from arcnc_net.daemon.inputs.live import QueueInput
from arcnc_net.daemon.inputs.pipe import PipeInput
from arcnc_net.daemon.inputs.udp import UdpInput
from arcnc_net.daemon.support.background import reason
from arcnc_net.daemon.support.tunnel_end import UDP_SCHEME, parse_entrance
from arcnc_net.errors import InputError
from arcnc_net.topology.units import parse_size

__all__ = ["Input", "QueueInput", "check_input", "has_size", "open_input"]

KINDS = "a file, a folder, -, udp://HOST:PORT, random:SIZE or cbr:RATE"


def open_input(spec: str, wake: Wake, seed: int | None) -> Input:
    """Call inside the running loop. `wake` is called on its thread when there is something new."""
    try:
        return _parse(spec)(wake, seed)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or spec}: {reason(error)}") from None


def check_input(spec: str) -> None:
    """Raises InputError for an input that cannot work. Opens nothing."""
    _parse(spec)


def _parse(spec: str) -> Callable[[Wake, int | None], Input]:
    if spec == "-":
        if sys.__stdin__ is None:  # then descriptor 0 is whatever was opened next
            raise InputError("cannot read standard input: it is closed")
        return lambda wake, _: PipeInput(os.dup(0), "stdin.bin", wake)
    if spec.startswith(UDP_SCHEME):
        end = parse_entrance(spec)
        return lambda wake, _: UdpInput(end, wake)
    try:
        if spec.startswith("random:"):
            size = parse_size(spec.removeprefix("random:"))
            return lambda wake, seed: RandomInput(size, seed, wake)
        if spec.startswith("cbr:"):
            traffic = parse_cbr(spec.removeprefix("cbr:"))
            return lambda wake, seed: ConstantRateInput(traffic, seed, wake)
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None
    if not spec or re.match(r"\w+://", spec):
        raise InputError(f'"{spec}" is not an input. Give {KINDS}.')
    try:
        mode = os.stat(spec).st_mode
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {spec}: {reason(error)}") from None
    if stat.S_ISSOCK(mode):
        raise InputError(f"{spec} is a socket. Give {KINDS}.")
    if not os.access(spec, os.R_OK):
        raise InputError(f"cannot read {spec}: Permission denied")
    return lambda wake, _: _open_path(Path(spec), mode, wake)


def has_size(path: Path) -> bool:
    """What /proc holds has no size and no blocks, yet has content: only reading finds its end."""
    return path.is_file() and bool(path.stat().st_size or os.statvfs(path).f_blocks)


def _open_path(path: Path, mode: int, wake: Wake) -> Input:
    if stat.S_ISDIR(mode):
        from arcnc_net.daemon.inputs.folder import FolderInput  # tarfile is slow to import

        return FolderInput(path, wake)
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)  # a FIFO may have no writer yet
    if has_size(path):
        return FileInput(descriptor, path, wake)
    return PipeInput(descriptor, path.name, wake)
