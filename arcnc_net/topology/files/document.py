"""YAML in which every value knows its line, and every scalar stays the text that was typed.

YAML's own typing would turn the names `NO`, `010` and `1:2` into False, 8 and 62. Here the reader
of a key says what type it expects.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import yaml

from arcnc_net.errors import InputError
from arcnc_net.topology.files.text import read_text
from arcnc_net.topology.limits import MAX_DEPTH, MAX_ITEMS, MAX_SCALAR, MAX_VALUES, collector_paused
from arcnc_net.topology.spelling import did_you_mean, keyword, listed, quoted

T = TypeVar("T")

_LOADER = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
_UNPRINTABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Text pasted from a web page or a word processor has other spaces where YAML needs plain ones.
_ODD_SPACES = re.compile(r"(?:^|(?<=[:,{\[-]))[ \xa0\u2000-\u200a\u202f\u3000]+", re.MULTILINE)


class Entry(NamedTuple):
    key: Value
    value: Value


@dataclass(slots=True, eq=False)
class Value:
    """A scalar, a list or a mapping. In each method, `what` names the value in messages."""

    origin: str  # empty for a value that no file holds
    line: int
    scalar: str | None = None
    children: list[Value] | None = None  # of a mapping: key, value, key, value, …
    is_mapping: bool = False
    plain: bool = False  # written without quotes
    aliased: bool = False

    @property
    def is_list(self) -> bool:
        return self.children is not None and not self.is_mapping

    @property
    def is_null(self) -> bool:
        return self.plain and self.scalar in ("", "~", "null", "Null", "NULL")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.origin}:{self.line}: {message}" if self.origin else message)

    def part(self, text: str) -> Value:
        """A scalar on the same line."""
        return Value(self.origin, self.line, text)

    def text(self, what: str) -> str:
        if self.scalar is None:
            raise self._unexpected(what, "a single value")
        return self.scalar

    def parsed(self, what: str, parse: Callable[[str], T]) -> T:
        """`parse` of the text, with file and line put before its InputError."""
        text = self.text(what)
        try:
            return parse(text)
        except InputError as error:
            raise self.error(f"{what}: {error}") from None

    def items(self, what: str) -> list[Value]:
        if self.children is None or self.is_mapping:
            raise self._unexpected(what, "a list")
        return self.children

    def entries(self, what: str, identity: Callable[[str], str] = str) -> dict[str, Entry]:
        """A mapping with its merge keys applied, by the `identity` of each key."""
        if self.children is None or not self.is_mapping:
            raise self._unexpected(what, "a mapping of `key: value`")
        merged: dict[str, Entry] = {}
        own: dict[str, Entry] = {}
        for key, value in zip(self.children[::2], self.children[1::2], strict=True):
            typed = key.text(f"{what}: a key")
            if key.plain and typed == "<<":
                for base in value.items(what) if value.is_list else [value]:
                    for name, entry in base.entries(f"{what}: <<", identity).items():
                        merged.setdefault(name, entry)
            elif (name := identity(typed)) in own:
                raise key.error(f"{what}: duplicate key {quoted(typed)}, first on line {own[name].key.line}.")
            else:
                own[name] = Entry(key, value)
        return merged | own

    def fields(
        self,
        what: str,
        known: Collection[str],
        verbatim: Collection[str] = (),
        templates: bool = False,
        required: Collection[str] = (),
    ) -> dict[str, Value]:
        """A mapping of `known` keys, in any case, less those with no value.

        The keys in `verbatim` are always kept: `null` is a name like any other.
        With `templates`, a key may also start with `x-`, or be there only to hold anchors.
        """
        entries = self.entries(what, keyword)
        missing = [f"`{name}`" for name in required if name not in entries]
        absence = (
            f"{listed(missing, 'and')} {'are' if len(missing) > 1 else 'is'} missing." if missing else ""
        )
        fields = {}
        for name, (key, value) in entries.items():
            if name in known:
                if not value.is_null or name in verbatim:
                    fields[name] = value
            elif not (templates and (name.startswith("x_") or value.holds_template())):
                typed = key.text(what)
                advice = _key_advice(typed, value, known, absence)
                raise key.error(f"{what}: unknown key {quoted(typed)}.{advice}")
        if missing:
            raise self.error(f"{what}: {absence}")
        return fields

    def holds_template(self) -> bool:
        return self.aliased or any(child.aliased for child in self.children or ())

    def _unexpected(self, what: str, expected: str) -> InputError:
        if self.scalar is None:
            found = "a mapping" if self.is_mapping else "a list"
        else:
            found = quoted(self.scalar) if self.scalar else "nothing"
        return self.error(f"{what}: expected {expected}, found {found}.")


def _key_advice(typed: str, value: Value, known: Collection[str], absence: str) -> str:
    if ":" in typed:
        return " Put a space after the colon."
    if typed[:1].isdigit() and value.is_null:
        return " Inside { }, a comma ends a value: write decimals with a point."
    return did_you_mean(typed, known) or " " + (absence or f"The keys are {listed(list(known), 'and')}.")


def load_document(path: str | Path) -> Value:
    return parse_document(read_text(path), str(path))


def parse_document(text: str, origin: str) -> Value:
    if bad := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, bad.start()) + 1
        raise InputError(f"{origin}:{line}: the character {quoted(bad[0])} cannot stand in a YAML file.")
    if not text.isascii():
        text = _ODD_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    composer = _Composer(text, origin)
    try:
        with collector_paused():
            documents = composer.documents()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, origin) from None
    except (ValueError, OverflowError):
        # PyYAML lets these out for a character escape or a version number that is out of range.
        raise composer.error("not valid YAML: a bad tag, escape or directive follows.") from None
    if not documents:
        raise InputError(f"{origin}: the file is empty.")
    if len(documents) > 1:
        raise documents[1].error("a second YAML document starts here. A file holds one.")
    return documents[0]


class _Composer:
    """Builds values from the parser's events, and stops at the first one past a limit.

    An alias shares its anchor's value, but counts as a copy.
    """

    def __init__(self, text: str, origin: str) -> None:
        self._next: Callable[[], Any] = _LOADER(text).get_event
        self._origin = origin
        self._anchors: dict[str, tuple[Value, int, int]] = {}  # value, size, height
        self._line = 1
        self._count = 0
        self._deepest = 0  # within the collection that is being built

    def error(self, message: str) -> InputError:
        return InputError(f"{self._origin}:{self._line}: {message}")

    def documents(self) -> list[Value]:
        """The first two that are not empty."""
        roots: list[Value] = []
        for _ in range(MAX_ITEMS):
            event = self._next()
            if event is None or len(roots) == 2:
                return roots
            if isinstance(event, yaml.NodeEvent) and not (root := self._value(event, 0)).is_null:
                roots.append(root)
        raise self.error("the file is full of empty YAML documents.")

    def _value(self, event: Any, depth: int) -> Value:
        self._line = event.start_mark.line + 1
        self._count += 1
        before, height = self._count, 0
        if type(event) is yaml.ScalarEvent:
            value = Value(self._origin, self._line, event.value, None, False, not event.style)
            if len(event.value) > MAX_SCALAR:
                raise self.error(f"a value is longer than the limit of {MAX_SCALAR:,} characters.")
        elif type(event) is yaml.AliasEvent:
            return self._alias(str(event.anchor), depth)
        else:
            outer, self._deepest = self._deepest, depth
            value = self._collection(type(event) is yaml.MappingStartEvent, depth + 1)
            height, self._deepest = self._deepest - depth, max(outer, self._deepest)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before + 1, height
        return value

    def _collection(self, is_mapping: bool, depth: int) -> Value:
        self._reach(depth)
        children: list[Value] = []
        value = Value(self._origin, self._line, None, children, is_mapping)
        for _ in range(MAX_ITEMS * (1 + is_mapping) + 1):
            event = self._next()
            if isinstance(event, yaml.CollectionEndEvent):
                return value
            children.append(self._value(event, depth))
            if self._count > MAX_VALUES:
                raise self.error(f"more than {MAX_VALUES:,} values, with aliases expanded.")
        raise value.error(f"more than the limit of {MAX_ITEMS:,} entries start here.")

    def _alias(self, anchor: str, depth: int) -> Value:
        if anchor not in self._anchors:
            raise self.error(f"no anchor &{anchor[:60]} is complete before this alias.")
        value, size, height = self._anchors[anchor]
        value.aliased = True
        self._count += size - 1
        self._reach(depth + height)
        return value

    def _reach(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.error(f"nested more than {MAX_DEPTH} deep.")
        self._deepest = max(self._deepest, depth)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, origin: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    message = f"{origin}:{index + 1}: not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line < index:
        message += f", {error.context} that starts on line {error.context_mark.line + 1}"
    if re.match(r" *\t", lines[index]):
        message += ". Indent with spaces, not tabs"
    elif lines[index].startswith("```"):
        message += ". Remove the ``` lines"
    elif re.search(r"address: *\[", lines[index]):
        message += '. Put an IPv6 address in quotes: "[::1]:7001"'
    return InputError(message + ".")
