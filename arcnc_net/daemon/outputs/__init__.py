"""Where a sink can put what it decodes. `open_output` picks the kind from the text of `--output`.

Imports no other room of the daemon.
"""

import os
import re
import sys
from pathlib import Path

from arcnc_net.daemon.outputs.base import DiscardOutput, Output, Wake
from arcnc_net.daemon.outputs.folder import FolderOutput
from arcnc_net.daemon.outputs.live import QueueOutput
from arcnc_net.daemon.outputs.pipe import PipeOutput
from arcnc_net.daemon.outputs.udp import UdpOutput
from arcnc_net.daemon.support.background import reason
from arcnc_net.daemon.support.tunnel_end import UDP_SCHEME, parse_exit
from arcnc_net.errors import InputError

__all__ = ["Output", "QueueOutput", "check_output", "open_output"]

KINDS = "a folder, - or udp://HOST:PORT"


def open_output(spec: str | None, wake: Wake, overwrite: bool) -> Output:
    """Call inside the running loop. `wake` is called on its thread when the output has moved by itself."""
    check_output(spec)
    if spec is None:
        return DiscardOutput(wake)
    if spec.startswith(UDP_SCHEME):
        return UdpOutput(parse_exit(spec), wake)
    try:
        return PipeOutput(1, wake) if spec == "-" else FolderOutput(Path(spec), overwrite, wake)
    except OSError as error:
        raise InputError(f"cannot write to {spec}: {reason(error)}") from None


def check_output(spec: str | None) -> None:
    """Raises InputError for an output that cannot work. Creates nothing."""
    if spec == "-" and sys.__stdout__ is None:  # then descriptor 1 is whatever was opened next
        raise InputError("cannot write to standard output: it is closed")
    if spec is None or spec == "-":
        return
    if spec.startswith(UDP_SCHEME):
        parse_exit(spec)
        return
    if not spec or "\0" in spec or re.match(r"\w+://", spec):
        raise InputError(f'"{spec}" is not an output. Give {KINDS}.')
    folder = Path(spec).absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not os.path.isdir(nearest):
        raise InputError(f"cannot write to {spec}: {nearest} is not a folder. Give {KINDS}.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {spec}: {nearest} is not writable")
