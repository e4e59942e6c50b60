"""YAML in which every value knows its line, and every scalar stays the text that was typed.

YAML's own typing would turn the names `NO`, `010` and `1:2` into False, 8 and 62. Here the reader
of a key says what type it expects.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import yaml

from arcnc_net.errors import InputError
from arcnc_net.topology.limits import MAX_DEPTH, MAX_VALUES
from arcnc_net.topology.spelling import did_you_mean, keyword, listed, quoted
from arcnc_net.topology.text import read_text

T = TypeVar("T")

_LOADER = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
_UNPRINTABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Entry(NamedTuple):
    key: Value
    value: Value


@dataclass(slots=True, eq=False)
class Value:
    """A scalar, a list or a mapping. In each method, `what` names the value in messages."""

    origin: str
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
        return InputError(f"{self.origin}:{self.line}: {message}")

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
        self, what: str, known: Collection[str], names: Collection[str] = (), templates: bool = False
    ) -> dict[str, Value]:
        """A mapping of `known` keys, in any case, less those with no value.

        Under the keys in `names`, `null` is a name like any other.
        With `templates`, a key may also start with `x-`, or be there only to hold anchors.
        """
        fields = {}
        for name, (key, value) in self.entries(what, keyword).items():
            if name in known:
                if not value.is_null or (name in names and value.scalar):
                    fields[name] = value
            elif not (templates and (name.startswith("x_") or value._holds_template())):
                typed = key.text(what)
                raise key.error(f"{what}: unknown key {quoted(typed)}.{_key_advice(typed, value, known)}")
        return fields

    def _holds_template(self) -> bool:
        return self.aliased or any(child.aliased for child in self.children or ())

    def _unexpected(self, what: str, expected: str) -> InputError:
        if self.scalar is None:
            found = "a mapping" if self.is_mapping else "a list"
        else:
            found = quoted(self.scalar) if self.scalar else "nothing"
        return self.error(f"{what}: expected {expected}, found {found}.")


def _key_advice(typed: str, value: Value, known: Collection[str]) -> str:
    if ":" in typed:
        return " Put a space after the colon."
    if typed[:1].isdigit() and value.is_null:
        return " Inside { }, a comma ends a value: write decimals with a point."
    return did_you_mean(typed, known) or f" The keys are {listed(list(known), 'and')}."


def load_document(path: str | Path) -> Value:
    return parse_document(read_text(path), str(path))


def parse_document(text: str, origin: str) -> Value:
    if bad := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, bad.start()) + 1
        raise InputError(f"{origin}:{line}: the character {quoted(bad[0])} cannot stand in a YAML file.")
    try:
        documents = [root for root in _compose(yaml.parse(text, _LOADER), origin) if not root.is_null]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, origin) from None
    if not documents:
        raise InputError(f"{origin}: the file is empty.")
    if len(documents) > 1:
        raise documents[1].error("a second YAML document starts here. A file holds one.")
    return documents[0]


def _compose(events: Iterable[yaml.Event], origin: str) -> Iterator[Value]:
    """Each document's root. An alias shares its anchor's value, but counts as a copy towards the limits."""
    anchors: dict[str, tuple[Value, int, int]] = {}  # value, size, height
    unfinished: list[tuple[Value, str | None, int]] = []  # value, anchor, count at its start
    heights = [0]  # the tallest child so far of each unfinished value
    count = 0
    for event in events:
        line = event.start_mark.line + 1 if event.start_mark else 0
        anchor, size, height = None, 1, 0
        if isinstance(event, yaml.ScalarEvent):
            value, anchor = Value(origin, line, event.value, plain=not event.style), event.anchor
            count += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            value = Value(origin, line, None, [], isinstance(event, yaml.MappingStartEvent))
            unfinished.append((value, event.anchor, count))
            heights.append(0)
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            value, anchor, start = unfinished.pop()
            size, height = count - start, heights.pop() + 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"{origin}:{line}: no anchor &{event.anchor} is complete before this alias.")
            value, size, height = anchors[event.anchor]
            value.aliased = True
            count += size
        else:
            continue

        if count > MAX_VALUES:
            raise InputError(f"{origin}:{line}: more than {MAX_VALUES:,} values, with aliases expanded.")
        if len(unfinished) + height > MAX_DEPTH:
            raise InputError(f"{origin}:{line}: nested more than {MAX_DEPTH} deep.")
        if unfinished and unfinished[-1][0] is value:
            continue
        if anchor:
            anchors[anchor] = value, size, height
        if height > heights[-1]:
            heights[-1] = height
        if not unfinished:
            yield value
        elif (siblings := unfinished[-1][0].children) is not None:
            siblings.append(value)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, origin: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    message = f"{origin}:{index + 1}: not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line < index:
        message += f", {error.context} that starts on line {error.context_mark.line + 1}"
    if re.match(r" *\t", lines[index]):
        message += ". Indent with spaces, not tabs"
    elif re.search(r"address: *\[", lines[index]):
        message += '. Put an IPv6 address in quotes: "[::1]:7001"'
    return InputError(message + ".")
