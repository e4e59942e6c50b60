"""The commands as Python calls. Keywords go through the commands' own parsers, and so have their words."""

import json
import logging
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from arcnc_net.cli.options import override_options
from arcnc_net.cli.run import check_watchable, clock_option, ipv6_option, run_here
from arcnc_net.cli.run_options import run_options
from arcnc_net.cli.watch import watch_option, watched
from arcnc_net.errors import InputError
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.run_report import Report
from arcnc_net.testbed.terminal import Terminal
from arcnc_net.topology.files.document import Value, load_document
from arcnc_net.topology.model import Address, Topology, setting_text

if TYPE_CHECKING:
    import networkx

AnyTopology: TypeAlias = "str | Path | Topology | networkx.Graph[Any]"

log = logging.getLogger("arcnc")

_SWEEP_FLAGS = ("output", "runs", "retry", "jobs", "plugin")
_ALIASES = {"scheme_options": "scheme_option", "plugins": "plugin"}


def run(topology: AnyTopology, keywords: dict[str, Any]) -> Report:
    if _is_graph(topology):
        roles: dict[str, Any] = {key: keywords.pop(key) for key in ("source", "sinks") if key in keywords}
        topology = from_networkx(topology, roles)
    if not isinstance(topology, str | os.PathLike | Topology):
        raise InputError(
            f"a topology is a name, a path, a Topology or a graph, not {type(topology).__name__}."
        )
    with _parsed(_run, keywords, "topology") as context:
        context.params["topology"] = topology if isinstance(topology, Topology) else str(topology)
        report: Report = _run.invoke(context)
    return report


@click.command()
@run_options
@clock_option
@ipv6_option
@watch_option
def _run(
    topology: Topology, options: RunOptions, as_json: bool, clock: str, ipv6: bool, watch: Address | None
) -> Report:
    check_watchable(watch, clock)
    with watched(topology, options.status_dir, watch), Terminal(topology, options.verbose) as terminal:
        report = run_here(topology, options, terminal, clock, ipv6)
    if terminal.interrupts and not report["ok"]:
        raise KeyboardInterrupt
    return report


def sweep(file: str | Path | None, keys: dict[str, Any]) -> list[dict[str, Any]]:
    from arcnc_net.cli.sweep import command
    from arcnc_net.study.sweep.cluster import pool_on
    from arcnc_net.study.sweep.reader import read_sweep
    from arcnc_net.study.sweep.runner import run_sweep
    from arcnc_net.study.sweep.tidy import run_rows
    from arcnc_net.study.workers import available_cores

    cluster = keys.pop("client", None) or keys.pop("cluster", None)
    given = {key: keys.pop(key) for key in list(keys) if _ALIASES.get(key) == "plugin" or key in _SWEEP_FLAGS}
    flags = _parsed(command, given, "file").params
    networks: dict[str, Topology] = {}
    root = _as_value(keys, networks)
    if file is not None:  # the keywords outrank its keys
        root.children = [
            replace(root.part("<<"), plain=True),
            load_document(Path(file)),
            *(root.children or ()),
        ]
    grid = read_sweep(root, Path(file or "sweep"), None, networks)
    grid = grid.with_runs(flags["runs"]) if flags["runs"] else grid
    with ExitStack() as stack:
        folder = flags["output"] or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="arcnc-")))
        pool = stack.enter_context(pool_on(cluster, grid))
        results = run_sweep(grid, folder, flags["jobs"] or available_cores(), flags["retry"], pool)
    if len(results.runs) < results.planned:
        raise KeyboardInterrupt
    rows = list(run_rows(results))
    if flags["output"]:
        from arcnc_net.study.report.folder import write_sweep

        write_sweep(results, folder)
    else:  # these files are gone
        rows = [row | {key: None for key in ("report", "samples") if key in row} for row in rows]
    columns = dict.fromkeys(key for row in rows for key in row)
    return [columns | row for row in rows]


def from_networkx(graph: Any, keywords: dict[str, Any]) -> Topology:
    import networkx as nx

    from arcnc_net.cli.topo import convert, import_

    if not _is_graph(graph):
        raise InputError(f"this is no graph of networkx, but a {type(graph).__name__}.")
    names = {node: "-".join(map(str, node)) if isinstance(node, tuple) else str(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError("two nodes of the graph have the same name as text, as 1 and '1' have.")
    for key in {"source", "sinks"}.intersection(keywords):
        chosen = keywords[key]
        if chosen in graph:
            keywords[key] = names[chosen]
        elif isinstance(chosen, Iterable) and not isinstance(chosen, str):
            keywords[key] = [names.get(node, node) for node in chosen]
    document = nx.node_link_data(nx.relabel_nodes(graph, names), edges="links")
    flags = _parsed(import_, keywords, "file").params
    del flags["file"]
    result = override_options(convert)(json.dumps(document, default=_plain), "the graph", **flags)
    log.warning("\n".join(result.notes))
    return result.topology


def _plain(thing: Any) -> Any:
    """Numbers and arrays of numpy as Python's own, and all else as text."""
    return thing.tolist() if hasattr(thing, "tolist") else str(thing)


def _is_graph(thing: object) -> bool:
    return any(kind.__module__.startswith("networkx.") for kind in type(thing).__mro__)


def _parsed(command: click.Command, keywords: Mapping[str, Any], argument: str) -> click.Context:
    options = {name: each for each in command.params if isinstance(each, click.Option) for name in each.opts}
    words = []
    for key, value in keywords.items():
        flag = "--" + _ALIASES.get(key, key).replace("_", "-")
        option = options.get(flag)
        if option and value is None:
            continue
        if option and option.is_flag:
            words += [flag] if value else option.secondary_opts[:1]
        elif isinstance(value, Mapping):
            words += [f"{flag}={name}={_text(each)}" for name, each in value.items()]
        elif isinstance(value, list | tuple):
            if option and not option.multiple:
                raise InputError(f"{key} takes one value. A sweep takes a list.")
            words += [f"{flag}={_text(each)}" for each in value]
        else:
            words.append(f"{flag}={_text(value)}")
    try:
        return command.make_context(command.name, [*words, "--", argument])
    except click.UsageError as error:
        raise InputError(error.format_message()) from None


def _text(value: Any) -> str:
    return setting_text(value) if isinstance(value, bool) else str(value)


def _as_value(thing: Any, networks: dict[str, Topology]) -> Value:
    """As if a file had held it. A topology gets a name in `networks`."""
    if _is_graph(thing):
        thing = from_networkx(thing, {})
    if isinstance(thing, Topology):
        label, count = thing.name, 1
        while networks.setdefault(label, thing) != thing:
            label = f"{thing.name}-{(count := count + 1)}"
        return Value("", 0, label)
    if isinstance(thing, Mapping):
        children = [_as_value(each, networks) for pair in thing.items() for each in pair]
        return Value("", 0, children=children, is_mapping=True)
    if hasattr(thing, "tolist"):  # of numpy or pandas
        thing = thing.tolist()
    if isinstance(thing, list | tuple | range):
        return Value("", 0, children=[_as_value(each, networks) for each in thing])
    return Value("", 0, "", plain=True) if thing is None else Value("", 0, _text(thing))
