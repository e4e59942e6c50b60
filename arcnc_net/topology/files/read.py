"""Reads a topology file. Every error gives the file, the line and the cause."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from arcnc_net.errors import InputError
from arcnc_net.registry import DEFAULT_SCHEME, SCHEMES
from arcnc_net.topology.files.document import Value, parse_document
from arcnc_net.topology.files.doubts import Doubts
from arcnc_net.topology.files.events import read_events
from arcnc_net.topology.files.fields import (
    CODE_KEYS,
    HOST_KEYS,
    LINK_SETTINGS,
    SHAPING_KEYS,
    TRANSPORT_KEYS,
    parse_line,
    parse_path,
)
from arcnc_net.topology.files.links import LinkReader
from arcnc_net.topology.files.nodes import read_nodes
from arcnc_net.topology.files.rules import UNFIT_FOR_NAMES, RuleError, check_topology
from arcnc_net.topology.files.text import read_text
from arcnc_net.topology.files.wiring import Wiring
from arcnc_net.topology.model import Layout, Topology, setting_text
from arcnc_net.topology.spelling import closest, did_you_mean, keyword, listed, parse_boolean, quoted

BUNDLED = Path(__file__).parent.with_name("bundled")
UNNAMED = "topology"

TOP_KEYS = (
    "name", *CODE_KEYS, "scheme_options", *TRANSPORT_KEYS, "key_file", "discover", "nodes", "links", "events",
)  # fmt: skip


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
    """`origin` names the text in messages. A relative `key_file` or `trace` is taken to lie in `folder`."""
    if text.lstrip()[:8].startswith(("<?xml", "<graphml", "graph [", "graph\n", "Creator ", "?SNDlib")):
        raise InputError(f"{origin}: this is XML, GML or SNDlib. Convert it with `arcnc topo import`.")
    root = parse_document(text, origin)
    if root.scalar is not None and "\n" in text.strip():
        raise root.error("a topology has `nodes:` and `links:`. `arcnc topo import` converts edge lists.")
    with Doubts(origin) as doubts:
        return _read_topology(root, folder, default_name, None, doubts)


def parse_reported_topology(text: str, origin: str, layout: Layout | None) -> Topology:
    """From a report, which tells its scheme's `layout`, so that no plug-in is needed. An old one does not."""
    with Doubts(origin) as doubts:
        return _read_topology(parse_document(text, origin), Path(), UNNAMED, layout, doubts)


def _read_topology(
    root: Value, folder: Path, default_name: str, layout: Layout | None, doubts: Doubts
) -> Topology:
    parsers = CODE_KEYS | LINK_SETTINGS | ({"scheme": str, "congestion": str} if layout else {})
    parsers["trace"] = lambda text: folder / parse_path(text)
    _refuse_misplaced_keys(root)
    fields = root.fields("topology", TOP_KEYS, verbatim=("name", "key_file"), templates=True)
    if "nodes" not in fields:
        raise _absence(root, "nodes")
    discover = "discover" in fields and fields["discover"].parsed("discover", parse_boolean)
    try:
        declared = read_nodes(fields["nodes"], doubts)
        wiring = Wiring(declared)
        # Before `congestion` was a key, a file could give that name to a mapping with an anchor.
        stated = [
            key
            for key in TRANSPORT_KEYS
            if key in fields
            and not (key != "fec" and fields[key].is_mapping and fields[key].holds_template())
        ]
        transport = {key: fields[key].parsed(key, parsers[key]) for key in stated}
        links = LinkReader(wiring, transport, parsers, doubts)
        for _, place, neighbours in declared.values():
            if neighbours:
                links.read_neighbours(place, neighbours)
        if "links" in fields:
            for item in fields["links"].items("links"):
                links.read_item(item)
        elif not wiring.links and not discover:
            raise _absence(root, "links")
        doubts.check_templates(root, TOP_KEYS, links.stated_keys)
        name = fields["name"].parsed("name", parse_line) if "name" in fields else ""
        code: dict[str, Any] = {
            key: fields[key].parsed(key, parsers[key]) for key in CODE_KEYS if key in fields
        }
        if "scheme_options" in fields:
            scheme = None if layout else code.get("scheme", DEFAULT_SCHEME)
            code["scheme_options"] = _read_options(fields["scheme_options"], scheme)
        topology = Topology(
            name=name or default_name,
            nodes=tuple(each.node for each in declared.values()),
            links=tuple(wiring.links),
            key_file=folder / fields["key_file"].parsed("key_file", _parse_key_file)
            if "key_file" in fields
            else None,
            events=read_events(fields["events"], wiring, doubts) if "events" in fields else (),
            discover=discover,
            reported_layout=layout,
            **code,
        )
        if not topology.nodes:
            raise RuleError("nodes: there are none.", "nodes")
        orders = {node.order for node in topology.nodes} | {link.order for link in topology.links}
        if orders != {None} and not discover:
            raise root.error("`order` belongs in files with `discover: true`. Here the file's order counts.")
        check_topology(topology)
    except RuleError as error:
        place = fields.get(error.key, root) if error.node is None else declared[error.node].place
        raise place.error(str(error)) from None
    return topology


def _read_options(options: Value, scheme: str | None) -> dict[str, str]:
    """With no `scheme`, they are taken as they stand."""
    # Before this was a key, a file could give its name to an anchor.
    if scheme and not SCHEMES[scheme].options and options.holds_template():
        return {}
    stated = {}
    for key, value in options.entries("scheme_options", keyword).values():
        name = key.text("scheme_options")
        if scheme is None:
            stated[name] = value.text(name)
        elif not value.is_null:
            name, setting = value.parsed("scheme_options", partial(SCHEMES[scheme].parse_option, name))
            stated[name] = setting_text(setting)
    return stated


def _refuse_misplaced_keys(root: Value) -> None:
    """Keys that we know, but in another sense or place."""
    for name, (key, value) in root.entries("topology", keyword).items():
        if name == "edges" and value.children is not None:
            raise key.error(
                'topology: "edges" chooses among the links, and takes one word. Did you mean "links"?'
            )
        if name in SHAPING_KEYS and not value.holds_template():
            raise key.error(f"topology: `{name}` is a key of each link. For all links at once, use --{name}.")
        if name in HOST_KEYS and not value.holds_template():
            raise key.error(f"topology: `{name}` is a key of each node. For all nodes at once, use --{name}.")


def _absence(root: Value, wanted: str) -> InputError:
    """Names the key that may have been meant: it passed as a place for anchors."""
    others = {
        name: key
        for name, (key, value) in root.entries("topology", keyword).items()
        if name not in TOP_KEYS and value.children
    }
    name = closest(wanted, others) or next((name for name in others if not name.startswith("x_")), None)
    if name is None:
        return root.error(f"the topology has no `{wanted}`.")
    return others[name].error(
        f"the topology has no `{wanted}`. Is {quoted(others[name].text(name))} meant for it?"
    )


def _parse_key_file(text: str) -> Path:
    # An unset variable in a template must not turn encryption off.
    if text in ("", "~", "null"):
        raise InputError("no file is named. To run without a key, remove this line.")
    return parse_path(text)
