"""Reads a topology file. Every error gives the file, the line and the cause."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from arcnc_net.errors import InputError
from arcnc_net.topology.files.document import Value, parse_document
from arcnc_net.topology.files.events import read_events
from arcnc_net.topology.files.fields import (
    CODE_KEYS,
    SHAPING_KEYS,
    parse_capacity,
    parse_fec,
    parse_role,
    reshaped,
)
from arcnc_net.topology.files.rules import (
    UNFIT_FOR_NAMES,
    RuleError,
    burst_problem,
    check_size,
    check_topology,
    parse_name,
)
from arcnc_net.topology.files.text import read_text
from arcnc_net.topology.files.wiring import Wiring, name_identity
from arcnc_net.topology.limits import MAX_COORDINATE, MAX_EDGES, MAX_NAME_BYTES
from arcnc_net.topology.model import Fec, Link, Node, Shaping, Topology
from arcnc_net.topology.spelling import did_you_mean, listed, parse_boolean, quoted
from arcnc_net.topology.units import parse_address

T = TypeVar("T")

BUNDLED = Path(__file__).parent.with_name("bundled")
UNNAMED = "topology"

TOP_KEYS = ("name", *CODE_KEYS, "fec", "key_file", "nodes", "links", "events")
NODE_KEYS = ("role", "address", "position")
LINK_KEYS = ("from", "to", "bidirectional", "capacity", *SHAPING_KEYS, "fec")


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


def load_topology(path_or_name: str | Path) -> Topology:
    """Read a file or a pipe, or else the bundled topology of that name."""
    path = _find(str(path_or_name))
    # A pipe has no folder, and its name says nothing.
    folder, name = (Path(), UNNAMED) if _is_pipe(path) else (path.parent, UNFIT_FOR_NAMES.sub("_", path.stem))
    return parse_topology(read_text(path), str(path), folder=folder.absolute(), default_name=name)


def _is_pipe(path: Path) -> bool:
    return not path.is_file() or path == Path("/dev/stdin") or path.parent == Path("/dev/fd")


def _find(typed: str) -> Path:
    if typed == "-":
        return Path("/dev/stdin")
    # `--output shuttle` leaves a folder that must not hide the bundled shuttle.
    if os.path.exists(typed) and not os.path.isdir(typed):
        return Path(typed)
    names = bundled_names()
    if (name := typed.removesuffix(".yaml")) in names:
        return BUNDLED / f"{name}.yaml"
    if os.path.isdir(typed):
        raise InputError(f"{typed}: this is a folder, not a topology file.")
    folder = Path(typed).parent
    nearby = sorted(map(str, folder.glob("*.y*ml"))) if os.path.isdir(folder) else []
    advice = did_you_mean(typed, nearby + names) or f" The bundled topologies are {listed(names, 'and')}."
    raise InputError(f"{typed}: no such file.{advice}")


def parse_topology(
    text: str, origin: str = "<topology>", *, folder: Path = Path(), default_name: str = UNNAMED
) -> Topology:
    """`origin` names the text in messages. A relative `key_file` is taken to lie in `folder`."""
    if text.lstrip()[:8].startswith(("<?xml", "<graphml", "graph [", "graph\n", "Creator ")):
        raise InputError(f"{origin}: this is GraphML or GML. Convert it with `arcnc topo import`.")
    root = parse_document(text, origin)
    fields = root.fields("topology", TOP_KEYS, verbatim=("name", "key_file"), templates=True)
    for key in ("nodes", "links"):
        if key not in fields:
            raise root.error(f"the topology has no `{key}`.")

    declared = {
        key.text("nodes"): (key, value)
        for key, value in fields["nodes"].entries("nodes", name_identity).values()
    }
    try:
        check_size(len(declared), len(fields["links"].items("links")))
        nodes = tuple(_read_node(key, value) for key, value in declared.values())
        wiring = Wiring(declared)
        fec = fields["fec"].parsed("fec", parse_fec) if "fec" in fields else "off"
        for item in fields["links"].items("links"):
            _read_link(item, wiring, fec)
            if len(wiring.links) > MAX_EDGES:
                raise item.error(
                    f"this link is one more than the limit of {MAX_EDGES:,}; a reverse link counts."
                )
        name = fields["name"].parsed("name", _parse_title) if "name" in fields else ""
        topology = Topology(
            name=name or default_name,
            nodes=nodes,
            links=tuple(wiring.links),
            key_file=folder / fields["key_file"].parsed("key_file", _parse_path)
            if "key_file" in fields
            else None,
            events=read_events(fields["events"], wiring) if "events" in fields else (),
            **{key: fields[key].parsed(key, parse) for key, parse in CODE_KEYS.items() if key in fields},
        )
        check_topology(topology)
    except RuleError as error:
        place = fields[error.key] if error.node is None else declared[error.node][0]
        raise place.error(str(error)) from None
    return topology


def _read_node(key: Value, value: Value) -> Node:
    name = key.parsed("nodes", parse_name)
    what = f"node {name}"
    if value.is_null:
        return Node(name, "relay")
    if value.scalar is not None:
        return Node(name, value.parsed(f"{what}: role", parse_role))
    fields = value.fields(what, NODE_KEYS)
    return Node(
        name,
        fields["role"].parsed(f"{what}: role", parse_role) if "role" in fields else "relay",
        fields["address"].parsed(f"{what}: address", parse_address) if "address" in fields else None,
        _read_position(fields["position"], f"{what}: position") if "position" in fields else None,
    )


def _read_position(value: Value, what: str) -> tuple[float, float]:
    items = value.items(what)
    if len(items) != 2:
        raise value.error(f"{what}: expected two numbers, [x, y].")
    return items[0].parsed(what, _parse_coordinate), items[1].parsed(what, _parse_coordinate)


def _read_link(item: Value, wiring: Wiring, default_fec: Fec) -> None:
    fields = item.fields("link", LINK_KEYS, verbatim=("from", "to"))
    for key in ("from", "to"):
        if key not in fields:
            raise item.error(f"link: `{key}` is missing.")
    what = f"link {_shown(fields['from'].text('link: from'))} -> {_shown(fields['to'].text('link: to'))}"
    tail, head = fields["from"].parsed(what, wiring.node), fields["to"].parsed(what, wiring.node)
    if tail == head:
        raise item.error(f"{what}: a link cannot lead from a node to itself.")

    def read(key: str, parse: Callable[[str], T], default: T) -> T:
        return fields[key].parsed(f"{what}: {key}", parse) if key in fields else default

    shaping = {key: read(key, parse, None) for key, parse in SHAPING_KEYS.items() if key in fields}
    link = Link(
        tail,
        head,
        read("capacity", parse_capacity, 1),
        reshaped(Shaping(), shaping),
        read("fec", parse_fec, default_fec),
    )
    if "burst" in fields and (problem := burst_problem(link.shaping.burst, link.shaping.loss)):
        raise fields["burst"].error(f"{what}: {problem}")
    wiring.add(link, read("bidirectional", parse_boolean, False))


def _shown(name: str) -> str:
    return name if name.isprintable() and 0 < len(name) <= MAX_NAME_BYTES else quoted(name)


def _parse_coordinate(text: str) -> float:
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if not abs(number) <= MAX_COORDINATE:
        raise InputError(f"{quoted(text)} is not a number within ±{MAX_COORDINATE:g}.")
    return number


def _parse_title(text: str) -> str:
    if UNFIT_FOR_NAMES.search(text.replace("/", "")):
        raise InputError(f"{quoted(text)} holds a control character.")
    return text


def _parse_path(text: str) -> Path:
    # An unset variable in a template must not turn encryption off.
    if text in ("", "~", "null"):
        raise InputError("no file is named. To run without a key, remove this line.")
    return Path(os.path.expanduser(_parse_title(text)))
