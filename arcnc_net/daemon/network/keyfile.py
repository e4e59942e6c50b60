"""The shared key: one line of 64 hexadecimal digits."""

import os
import secrets
from pathlib import Path

from arcnc_net.daemon.support.background import reason
from arcnc_net.errors import InputError
from arcnc_net.protocol.wire.batches import KEY_SIZE

MAX_FILE_SIZE = 1024


def write_key(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with open(descriptor, "w") as file:
            print(secrets.token_hex(KEY_SIZE), file=file)
    except FileExistsError:
        raise InputError(
            f"{path} exists, and may be a key in use. Remove it, or choose another name."
        ) from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {reason(error)}") from None


def read_key(path: Path) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_SIZE)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read the key {path}: {reason(error)}. `arcnc keygen FILE` makes one."
        ) from None
    try:
        # Editors and PowerShell add a byte-order mark, or save as UTF-16.
        key = bytes.fromhex(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except ValueError:
        key = b""
    if len(key) != KEY_SIZE:
        raise InputError(
            f"{path} is not a key: it must hold 64 hexadecimal digits. `arcnc keygen FILE` makes one."
        )
    return key
