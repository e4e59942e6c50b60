"""Words as people type them, and help when they are wrong."""

import difflib
import functools
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeVar

from arcnc_net.errors import InputError

Word = TypeVar("Word", bound=str)

_LONGEST_QUOTE = 60


def quoted(text: str) -> str:
    """`text` for a message: in quotes, short, and with invisible characters spelled out."""
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "…"
    return '"' + "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in text) + '"'


def listed(words: Sequence[str], conjunction: str = "or") -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def some(items: Sequence[str], most: int = 5) -> str:
    """The first few, and how many more."""
    more = len(items) - most
    return listed([*items[:most], f"{more:,} more"] if more > 1 else items, "and")


@functools.lru_cache(maxsize=256)
def keyword(text: str) -> str:
    """The form in which keys and keywords are compared: `Key File`, `key-file` and `key_file` are one."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).strip().casefold())


def did_you_mean(text: str, candidates: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing if no candidate is close."""
    best = closest(text, candidates)
    return "" if best is None else f" Did you mean {quoted(best)}?"


def closest(text: str, candidates: Iterable[str]) -> str | None:
    wanted = text[:_LONGEST_QUOTE].casefold()
    matcher = difflib.SequenceMatcher(b=wanted)

    def likeness(candidate: str) -> float:
        matcher.set_seq1(candidate[:_LONGEST_QUOTE].casefold())
        return matcher.ratio() if matcher.quick_ratio() >= 0.5 else 0.0

    best = max(candidates, key=likeness, default=None)
    if best is None:
        return None
    # Half of a short name is one character; among longer words that much agrees by chance.
    enough = 0.5 if len(wanted) + len(best) <= 6 else 0.6
    return best if likeness(best) >= enough else None


def parse_choice(text: str, choices: Sequence[Word]) -> Word:
    for choice in choices:
        if keyword(choice) == keyword(text):
            return choice
    raise InputError(f"{quoted(text)} is not {listed(choices)}.{did_you_mean(text, choices)}")


def parse_boolean(text: str) -> bool:
    if keyword(text) in ("true", "yes", "on", "y", "1"):
        return True
    if keyword(text) in ("false", "no", "off", "n", "0"):
        return False
    raise InputError(f"{quoted(text)} is not true or false.")
