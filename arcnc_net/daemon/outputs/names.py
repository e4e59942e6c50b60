"""Turns a name from the wire into names inside the output folder."""

import itertools
import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from arcnc_net.protocol.streams import MAX_NAME_BYTES

OURS = ".arcnc-"  # starts every temporary name, and no other
FALLBACK = "received"


def safe_name(name: str) -> str:
    """One path component, with nothing in it that a terminal would act on."""
    last = name.rstrip("/").rpartition("/")[2]
    shown = "".join(letter if _is_safe(letter) else "_" for letter in last)
    if shown in ("", ".", ".."):
        return FALLBACK
    return _shorten("_" + shown if shown.lower().startswith(OURS) else shown, MAX_NAME_BYTES)


def candidates(folder: Path, name: str) -> Iterator[Path]:
    """`film.ts`, then `film.1.ts`, `film.2.ts` and so on."""
    yield folder / name
    stem, suffix = os.path.splitext(name)
    for number in itertools.count(1):
        ending = f".{number}{_shorten(suffix, 32)}"
        yield folder / (_shorten(stem, MAX_NAME_BYTES - len(os.fsencode(ending))) + ending)


def _shorten(text: str, size: int) -> str:
    text = text[:size]
    while len(os.fsencode(text)) > size:
        text = text[:-1]
    return text


def _is_safe(letter: str) -> bool:
    """Python spells a byte that is not UTF-8 as one of these surrogates. Such names stay as they are."""
    return "\udc80" <= letter <= "\udcff" or unicodedata.category(letter) not in ("Cc", "Cs")
