"""Spellings that load, but that probably do not say what was meant. Each gets a warning."""

import logging
import re
from collections.abc import Collection
from types import TracebackType
from typing import Self

from arcnc_net.errors import InputError
from arcnc_net.topology.files.document import Value
from arcnc_net.topology.files.fields import CODE_KEYS, LINK_SETTINGS, TRANSPORT_KEYS
from arcnc_net.topology.spelling import closest, keyword, quoted

log = logging.getLogger(__name__)

MAX_WARNINGS = 10

_NAME_AND_ROLE = re.compile(r"(.*[^\s:;=])[\s:;=]+(source|relay|sink)", re.IGNORECASE)
_MINUTES = re.compile(r"([\d.]*[1-9][\d.]*)\s*m", re.IGNORECASE)
_TOP_SETTINGS = {**CODE_KEYS, **TRANSPORT_KEYS}


class Doubts:
    """Gathers a file's warnings, and logs them on leaving: also before an error, which they may explain."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._found: set[tuple[int, str]] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        for line, message in sorted(self._found)[:MAX_WARNINGS]:
            log.warning("%s:%d: warning: %s", self._origin, line, message)
        if (more := len(self._found) - MAX_WARNINGS) > 0:
            log.warning("%s: and %d more.", self._origin, more)

    def add(self, place: Value, message: str | None) -> None:
        if message:
            self._found.add((place.line, message))

    def check_times(self, fields: dict[str, Value]) -> None:
        for key in fields.keys() & {"at", "delay", "jitter"}:
            self.add(fields[key], minutes_doubt(key, fields[key].scalar or ""))

    def check_bare_name(self, name: Value) -> None:
        """For a node that is only a name."""
        if name.plain and (match := _NAME_AND_ROLE.fullmatch(name.scalar or "")):
            meant = f"{match[1]}: {match[2]}"
            self.add(name, f"this is a relay named {quoted(match[0])}. Did you mean `{meant}`?")

    def check_templates(self, root: Value, known: Collection[str], links: list[Collection[str]]) -> None:
        """Top-level keys that pass only because they hold an anchor. `links` has the keys of each link."""
        entries = root.entries("topology", keyword)
        settings = [key for key in (*known, *LINK_SETTINGS) if key not in entries]
        for name, (key, value) in entries.items():
            if name in known or name.startswith("x_"):
                continue
            typed = quoted(key.scalar or "")
            meant = (
                name if name in LINK_SETTINGS else closest(name, (k for k in settings if _suits(value, k)))
            )
            if meant in known:
                self.add(
                    key, f'the key {typed} only holds an anchor, and sets nothing. Did you mean "{meant}"?'
                )
            elif meant and (without := sum(meant not in keys for keys in links)):
                self.add(
                    key,
                    f"a top-level {typed} is no default: {without} of {len(links)} links have no `{meant}`. "
                    f"Give it on each link, or rename this key to `x-{meant}`.",
                )


def minutes_doubt(key: str, text: str) -> str | None:
    if match := _MINUTES.fullmatch(text.strip()):
        return f"{key}: {quoted(text)} is read as minutes. Write {match[1]}ms or {match[1]}min."
    return None


def _suits(value: Value, key: str) -> bool:
    """Whether `value` could be meant for `key`. A likeness of names alone is often chance."""
    if value.scalar is None:
        return key == "events" and value.is_list
    if (parse := _TOP_SETTINGS.get(key) or LINK_SETTINGS.get(key)) is None:
        return key == "key_file" or (key == "name" and not value.scalar[:1].isdigit())
    try:
        parse(value.scalar)
    except InputError:
        return False
    return True
