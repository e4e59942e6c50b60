"""Reads `nodes:`, as a mapping by name or as a list."""

import math
from typing import NamedTuple

from arcnc_net.errors import InputError
from arcnc_net.topology.files.document import Value
from arcnc_net.topology.files.doubts import Doubts
from arcnc_net.topology.files.fields import HOST_KEYS, parse_order, parse_role
from arcnc_net.topology.files.rules import check_size, parse_name
from arcnc_net.topology.files.wiring import name_identity
from arcnc_net.topology.limits import MAX_COORDINATE
from arcnc_net.topology.model import Node
from arcnc_net.topology.spelling import keyword, quoted
from arcnc_net.topology.units import parse_address

NODE_KEYS = ("role", "address", "position", *HOST_KEYS, "neighbours", "neighbors", "order")


class Declared(NamedTuple):
    node: Node
    place: Value
    neighbours: Value | None


def read_nodes(value: Value, doubts: Doubts) -> dict[str, Declared]:
    if value.is_list:
        items = value.items("nodes")
        check_size(len(items), 0)
        found = [_read_item(item, doubts) for item in items]
    else:
        entries = value.entries("nodes", name_identity)
        check_size(len(entries), 0)
        found = [_read_entry(key, settings, doubts) for key, settings in entries.values()]
    first: dict[str, Declared] = {}
    for each in found:
        if (other := first.setdefault(name_identity(each.node.name), each)) is not each:
            name = quoted(each.node.name)
            raise each.place.error(f"nodes: duplicate name {name}, first on line {other.place.line}.")
    return {each.node.name: each for each in found}


def _read_item(item: Value, doubts: Doubts) -> Declared:
    """`- a`, `- a: sink` or `- {name: a, role: sink}`."""
    if item.scalar is not None:
        return _read_entry(item, None, doubts)
    entries = item.entries("node", keyword)
    # With a role as its value, `- uplink: relay` names a node.
    if len(entries) == 1 and entries.keys().isdisjoint({"name", *NODE_KEYS} - HOST_KEYS.keys()):
        (key, settings), *_ = entries.values()
        # `- id: a` names no role.
        if keyword(key.text("node")) not in ("id", "label", "node"):
            return _read_entry(key, settings, doubts)
    fields = item.fields("node", ("name", *NODE_KEYS), verbatim=("name",), required=("name",))
    return _declare(fields["name"], fields)


def _read_entry(key: Value, settings: Value | None, doubts: Doubts) -> Declared:
    name = key.parsed("nodes", parse_name)
    if settings is None or settings.is_null:
        doubts.check_bare_name(key)
        return _declare(key, {})
    if settings.scalar is not None:
        return _declare(key, {"role": settings})
    return _declare(key, settings.fields(f"node {name}", NODE_KEYS))


def _declare(key: Value, fields: dict[str, Value]) -> Declared:
    name = key.parsed("nodes", parse_name)
    what = f"node {name}"
    if "neighbours" in fields and "neighbors" in fields:
        raise fields["neighbors"].error(f"{what}: give `neighbours` or `neighbors`, not both.")
    node = Node(
        name,
        fields["role"].parsed(f"{what}: role", parse_role) if "role" in fields else "relay",
        fields["address"].parsed(f"{what}: address", parse_address) if "address" in fields else None,
        _read_position(fields["position"], f"{what}: position") if "position" in fields else None,
        fields["order"].parsed(f"{what}: order", parse_order) if "order" in fields else None,
        **{key: fields[key].parsed(f"{what}: {key}", HOST_KEYS[key]) for key in HOST_KEYS if key in fields},
    )
    return Declared(node, key, fields.get("neighbours") or fields.get("neighbors"))


def _read_position(value: Value, what: str) -> tuple[float, float]:
    items = value.items(what)
    if len(items) != 2:
        raise value.error(f"{what}: expected two numbers, [x, y].")
    return items[0].parsed(what, _parse_coordinate), items[1].parsed(what, _parse_coordinate)


def _parse_coordinate(text: str) -> float:
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if not abs(number) <= MAX_COORDINATE:
        raise InputError(f"{quoted(text)} is not a number within ±{MAX_COORDINATE:g}.")
    return number
