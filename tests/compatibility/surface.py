"""Everything that users' programs may rely on, read from the installed package: subject -> facts.

`python -m tests.compatibility.surface` adds today's facts to surface.yaml. It never removes one.
"""

import asyncio
import csv
import importlib
import inspect
import json
import re
import socket
import tempfile
import urllib.request
from pathlib import Path

import click
import yaml
from click.testing import CliRunner

from arcnc_net import api, plugin
from arcnc_net.cli.main import arcnc
from tests.support.ports import free_port

PINNED = Path(__file__).with_name("surface.yaml")
PUBLIC = {
    "arcnc_net.api": api.__all__,
    "arcnc_net.daemon.status": [],  # the image's health check
    "arcnc_net.testbed.join": [],  # the entry point in Compose files
    "arcnc_net.testbed.local": ["RunOptions", "run_local"],
    "arcnc_net.testbed.mininet": ["Daemons", "RunOptions"],
    "arcnc_net.testbed.table": ["print_table"],
    "arcnc_net.topology.load": ["load_topology", "parse_topology"],
}
NODES = {"s", "a", "b", "c", "d", "r1", "r2"}
PAIR = "nodes: {s: {role: source}, r1: {role: sink}}\nlinks: [{from: s, to: r1}]"


def python_calls():
    yield "arcnc_net.plugin", plugin.__all__  # a plug-in is handed most of these, and makes none
    for module, names in PUBLIC.items():
        found = importlib.import_module(module)
        yield module, ["imports", *names]
        for name in names:
            yield from _described(name, getattr(found, name))


def _described(name, thing):
    if not inspect.isclass(thing):
        yield name, _signature(thing) if callable(thing) else [repr(thing)]
    elif issubclass(thing, Exception):
        yield name, [base.__name__ for base in thing.__mro__[1:-2]]
    elif issubclass(thing, dict):
        yield name, list(thing.__annotations__)
    else:
        if not issubclass(thing, api.Relay):  # those come only from open_*
            yield name, _signature(thing)
        for member, value in inspect.getmembers(thing, inspect.isfunction):
            if not member.startswith("_") or member in ("__aiter__", "__enter__"):
                yield f"{name}.{member}", _signature(value)


def _signature(function):
    """An optional parameter may be added, but only after those that callers pass by position."""
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return [
        "async" if inspect.iscoroutinefunction(function) else "plain",
        f"needs={sum(p.default is p.empty for p in named)}",
        *(p.name if p.kind is p.KEYWORD_ONLY else f"{place}={p.name}" for place, p in enumerate(named)),
    ]


def commands(command=arcnc, name="arcnc"):
    context = click.Context(command)
    facts = [f"needs={sum(parameter.required for parameter in command.params)}"]
    for option in command.params:
        if isinstance(option, click.Option):
            shown = option.make_metavar(context)
            values = shown.strip("[]").split("|") if re.fullmatch(r"\[[a-z|-]+]", shown) else [""]
            for spelling in (*option.opts, *option.secondary_opts):
                facts += [spelling] if option.is_flag else [f"{spelling}={value}" for value in values]
    yield name, facts
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            yield from commands(command.get_command(context, child), f"{name} {child}")


def reports():
    with tempfile.TemporaryDirectory() as folder:
        shaping = ("--bandwidth=10Mbit", "--delay=1ms")
        live = "--input=cbr:100kbit,size=100,duration=200ms"
        yield from _keys("run", _json("run", "butterfly", "--seed=2", "--field=2", live, *shaping))
        yield from _keys("check", _json("check", "butterfly", *shaping))
        yield from _keys("sim", _json("sim", "butterfly", "--seed=1", "--runs=5", "--jobs=1"))
        yield from _keys("explain", _json("explain", "butterfly", "--seed=2", "--field=2"))
        yield from _sweep(Path(folder))
        yield from asyncio.run(_watching(Path(folder)))


def _sweep(folder):
    (folder / "pair.yaml").write_text(PAIR)
    sweep = folder / "sweep.yaml"
    sweep.write_text("{testbed: processes, topology: pair.yaml, input: 'random:10kB', seeds: 1}")
    yield from _keys("sweep", _json("sweep", sweep, "--output", folder / "sweep"))
    for name in ("runs.csv", "sinks.csv", "summary.csv"):
        yield name, next(csv.reader((folder / "sweep" / name).read_text().splitlines()))


async def _watching(folder):
    topology, metrics = api.parse_topology(PAIR), f"127.0.0.1:{free_port(kind=socket.SOCK_STREAM)}"
    at = {name: f"127.0.0.1:{free_port()}" for name in ("s", "r1")}
    async with (
        api.open_sink(topology, "r1", listen=at["r1"], peers={"s": at["s"]}, metrics=metrics) as sink,
        api.open_source(topology, listen=at["s"], peers={"r1": at["r1"]}) as source,
    ):
        for message in (b"a goodput", b"needs two"):
            await source.send(message)
            await anext(sink)
        status = await asyncio.to_thread(_json, "status", folder / "pair.yaml", "--host", metrics)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with await asyncio.to_thread(direct.open, f"http://{metrics}/metrics") as answer:
            lines = (await asyncio.to_thread(answer.read)).decode().splitlines()
    names = ["=".join(line.split()[2:]) for line in lines if line.startswith("# TYPE arcnc")]
    status["runs"][0]["nodes"] = {}  # node reports, which `run` has
    return [("metrics", names), *_keys("status", status)]


def _json(*arguments):
    result = CliRunner().invoke(arcnc, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def _keys(path, value):
    """The keys of each object in `value`, with * for a node's name or a place in a list."""
    if isinstance(value, dict) and not value.keys() <= NODES:
        yield f"json {path}", list(value)
        for key, child in value.items():
            yield from _keys(f"{path}.{key}", child)
    elif isinstance(value, dict | list):
        for child in value.values() if isinstance(value, dict) else value:
            yield from _keys(f"{path}.*", child)


def gather(*sources):
    surface = {}
    for source in sources:
        for subject, facts in source:
            surface.setdefault(subject, set()).update(facts)
    return surface


def pinned():
    return gather(yaml.safe_load(PINNED.read_text()).items())


def today():
    return gather(python_calls(), commands(), reports())


if __name__ == "__main__":
    both = {subject: sorted(facts) for subject, facts in gather(pinned().items(), today().items()).items()}
    heading = (
        "# What stays compatible. `python -m tests.compatibility.surface` adds to it; nothing may leave.\n"
    )
    PINNED.write_text(heading + yaml.safe_dump(both, default_flow_style=None, width=105))
