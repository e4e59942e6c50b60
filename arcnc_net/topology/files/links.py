"""Reads links: the items of `links:`, and each node's `neighbours:`."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from arcnc_net.topology.files.document import Value
from arcnc_net.topology.files.doubts import Doubts
from arcnc_net.topology.files.fields import LINK_SETTINGS, SHAPING_KEYS, TRANSPORT_KEYS, reshaped
from arcnc_net.topology.files.rules import burst_problem
from arcnc_net.topology.files.wiring import Wiring, name_identity
from arcnc_net.topology.limits import MAX_EDGES, MAX_NAME_BYTES
from arcnc_net.topology.model import Link, Shaping
from arcnc_net.topology.spelling import quoted

_ENDS = ("from", "to")
LINK_KEYS = (*_ENDS, *LINK_SETTINGS)

_ARROW = re.compile(r"(<--?>|↔|--?>|→)")
_FORMS = "Write `{from: a, to: b}`, `a -> b` or `[a, b]`."


class LinkReader:
    """Adds each link that it reads to `wiring`."""

    def __init__(
        self,
        wiring: Wiring,
        transport: Mapping[str, Any],
        parsers: Mapping[str, Callable[[str], Any]],
        doubts: Doubts,
    ) -> None:
        self._parsers = parsers
        self.stated_keys: list[Collection[str]] = []  # of each entry
        self._wiring = wiring
        self._transport = transport  # for links that do not state their own
        self._doubts = doubts
        self._two_way_lines: dict[tuple[str, str], int] = {}
        self._neighbour_lines: dict[tuple[str, str], int] = {}

    def read_neighbours(self, tail: Value, neighbours: Value) -> None:
        what = f"node {tail.scalar}: neighbours"
        for item in neighbours.items(what) if neighbours.is_list else [neighbours]:
            heads = item.entries(what, name_identity).values() if item.is_mapping else [(item, None)]
            for head, settings in heads:
                ends = self._add(head, tail, head, _settings(settings, f"{what}: {_shown(head.text(what))}"))
                self._neighbour_lines[ends] = head.line

    def read_item(self, item: Value) -> None:
        """`{from: a, to: b, …}`, `a -> b`, `a -> b: {…}`, `[a, b]` or `[a, b, {…}]`."""
        parts = item.children or []
        if item.scalar is not None:
            ends = self._add_arrow(item, {})
        elif item.is_list:
            if len(parts) != 2 and not (len(parts) == 3 and parts[2].is_mapping):
                raise item.error(f"link: a link has two ends. {_FORMS}")
            ends = self._add(item, parts[0], parts[1], _settings(parts[2] if parts[2:] else None, "link"))
        elif len(parts) == 2 and _ARROW.search(parts[0].scalar or ""):
            ends = self._add_arrow(parts[0], _settings(parts[1], "link"))
        else:
            fields = item.fields("link", LINK_KEYS, verbatim=_ENDS, required=_ENDS)
            ends = self._add(item, fields.pop("from"), fields.pop("to"), fields)
        if line := self._neighbour_lines.get(ends):
            self._doubts.add(
                item,
                f"link {ends[0]} -> {ends[1]}: `neighbours` on line {line} has it too, so there are two.",
            )

    def _add_arrow(self, text: Value, fields: dict[str, Value]) -> tuple[str, str]:
        parts = _ARROW.split(text.text("link"))
        if len(parts) != 3:
            raise text.error(f"link: {quoted(text.text('link'))} does not name two ends. {_FORMS}")
        if parts[1][0] in "<↔":
            fields = {"bidirectional": text.part("true")} | fields
        return self._add(text, text.part(parts[0].strip()), text.part(parts[2].strip()), fields)

    def _add(self, place: Value, start: Value, end: Value, fields: dict[str, Value]) -> tuple[str, str]:
        what = f"link {_shown(start.text('link: from'))} -> {_shown(end.text('link: to'))}"
        tail, head = start.parsed(what, self._wiring.node), end.parsed(what, self._wiring.node)
        if tail == head:
            raise place.error(f"{what}: a link cannot lead from a node to itself.")
        values = {key: value.parsed(f"{what}: {key}", self._parsers[key]) for key, value in fields.items()}
        shaping = reshaped(Shaping(), {key: values[key] for key in values.keys() & SHAPING_KEYS})
        if problem := burst_problem(shaping.burst, shaping.loss):
            raise fields["burst"].error(f"{what}: {problem}")
        transport = {**self._transport, **{key: values[key] for key in values.keys() & TRANSPORT_KEYS}}
        capacity, order, trace = values.get("capacity", 1), values.get("order"), values.get("trace")
        link = Link(tail, head, capacity, shaping, order=order, trace=trace, **transport)
        self._wiring.add(link, values.get("bidirectional", False))
        if len(self._wiring.links) > MAX_EDGES:
            raise place.error(
                f"this link is one more than the limit of {MAX_EDGES:,}; a reverse link counts."
            )

        self.stated_keys.append(values)
        self._doubts.check_times(fields)
        if values.get("bidirectional"):
            self._two_way_lines.setdefault((tail, head), place.line)
            if line := self._two_way_lines.get((head, tail)):
                self._doubts.add(
                    place,
                    f"{what}: line {line} joins them both ways already, so there are two links each way. "
                    "Remove one, or write both from the same end.",
                )
        return tail, head


def _settings(value: Value | None, what: str) -> dict[str, Value]:
    return {} if value is None or value.is_null else value.fields(what, LINK_SETTINGS)


def _shown(name: str) -> str:
    return name if name.isprintable() and 0 < len(name) <= MAX_NAME_BYTES else quoted(name)
