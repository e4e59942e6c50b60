"""What every scheme must do, tried on small networks on the virtual clock."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from arcnc_net.registry import blame
from arcnc_net.testbed.fleet import Watcher
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.run_report import Report
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology import generators
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.model import Event, Topology
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.plan import plan_code
from arcnc_net.topology.spelling import some

BANDWIDTH, DELAY = 2e6, 0.005  # of every link
FILE = "random:300kB"
PATIENCE = 5.0  # seconds without progress, after which the source gives a sink up
DEADLINE = 40.0  # seconds. One link alone would carry the file in 1.2
DRAWS = 5  # seeds, for a code that may be singular by its nature

_PAIR = "nodes: {s: source, r: sink}\nlinks: [s -> r]"
_CHAIN = "nodes: {s: source, a: relay, r1: sink, r2: sink}\nlinks: [s -> a, a -> r1, r1 -> r2]"
_DIAMOND = "nodes: {s: source, a: relay, b: relay, r: sink}\nlinks: [s -> a, s -> b, a -> r, b -> r]"


class Trial(NamedTuple):
    title: str
    topology: Topology
    input: str = FILE
    loss: float = 0.0
    kills_relay: bool = False


class Verdict(NamedTuple):
    trial: str
    problem: str | None


def try_scheme(name: str, options: tuple[tuple[str, str], ...], seed: int) -> Iterator[Verdict]:
    overrides = Overrides(scheme=name, scheme_options=options, bandwidth=BANDWIDTH, delay=DELAY)
    pair, chain, diamond = map(parse_topology, (_PAIR, _CHAIN, _DIAMOND))
    butterfly, shuttle = generators.butterfly(), generators.shuttle()
    repeated = Trial("the same report from the same seed", butterfly, "random:50kB", loss=0.1)
    simplest = Trial("a file over one link", pair)
    for trial in (
        simplest,
        Trial("an empty file", pair, "random:0"),
        Trial("a file of one byte", pair, "random:1"),
        Trial("one link with 30% loss", pair, loss=0.3),
        Trial("a relay, and a sink that feeds another", chain),
        Trial("the butterfly", butterfly),
        Trial("the butterfly with 10% loss", butterfly, loss=0.1),
        Trial("the shuttle, which has cycles", shuttle),
        Trial("the shuttle with 10% loss", shuttle, loss=0.1),
        Trial("a relay that dies, with another path left", diamond, "random:1MB", kills_relay=True),
        Trial("live datagrams with 5% loss", butterfly, "cbr:200kbit,size=500,duration=2s", loss=0.05),
        repeated,
    ):
        topology = replace(overrides, loss=trial.loss).apply(trial.topology)
        if trial.kills_relay:
            topology = replace(topology, events=(_death(topology),))
        try:
            problem = _try(topology, trial.input, seed, twice=trial is repeated)
        except Exception as error:
            if (problem := blame(error)) is None:
                raise
        yield Verdict(trial.title, problem)
        if problem and trial is simplest:  # the others would only say the same
            return


def _death(topology: Topology) -> Event:
    """Of a relay that the plan uses."""
    relay = plan_code(topology).edges[0].head
    return Event(0.5, tuple(topology.links_at[relay]), relay, up=False)


def _try(topology: Topology, source: str, first_seed: int, twice: bool) -> str | None:
    for seed in range(first_seed, first_seed + DRAWS):
        options = RunOptions(input=source, seed=seed, timeout=PATIENCE)
        report = run_virtual(topology, options, Watcher(), DEADLINE)
        if not any(epoch.get("singular") for node in report["nodes"].values() for epoch in node["epochs"]):
            break
    if problem := _problem(report):
        return problem
    if twice and run_virtual(topology, options, Watcher(), DEADLINE) != report:
        return "Two runs with one seed differ. Take all chance from `seat.random`, and all time from `now`."
    return None


def _problem(report: Report) -> str | None:
    warnings = [
        (name, event["message"])
        for name, node in report["nodes"].items()
        for event in node["timeline"]
        if event["event"] == "warning"
    ]
    if corrupt := list(dict.fromkeys(name for name, message in warnings if "corrupt" in message)):
        return (
            f"{some(corrupt)} decoded wrong bytes: what was put out is not a chunk that the source took in."
        )
    for name, message in warnings:
        if "broke the protocol" in message:
            return f"{name} refused what it was sent: {message}."
    if not report["ok"]:
        return _failure(report)
    if missed := [name for name, sink in report["sinks"].items() if sink["dropped_datagrams"]]:
        return f"{some(missed)} missed datagrams, though these take a tenth of one link."
    try:
        json.dumps(report)
    except (TypeError, ValueError) as error:
        return f"`describe` returns what JSON cannot hold: {error}."
    return None


def _failure(report: Report) -> str:
    nodes = report["nodes"]
    name, sink = next(((name, sink) for name, sink in report["sinks"].items() if not sink["ok"]), ("", None))
    if sink is None or "singular" in (sink["error"] or ""):
        return "; ".join(report["errors"])
    if not report["wire_bytes"]["symbols"]:
        return "The source sent nothing. Does it take from the intake, and does `next_packet` return packets?"
    idle = [
        each
        for each, node in nodes.items()
        if not node["wire_bytes"]["symbols"] and any(link["tail"] == each for link in node["links"])
    ]
    size = nodes[name]["sink"]["size"] or 0
    got = f"{name} got {sink['bytes'] or 0:,} of {size:,} bytes"
    if idle and report["layout"] == "links":
        return f"{got}, and {some(idle)} passed nothing on. Sinks too must feed the nodes below them."
    if report["layout"] == "links" and not nodes[name]["innovative"]["packets"]:
        return f"{got}: its `receive` never said that a packet was new."
    if any(
        node["state"] == "failed" and "stopped before" in (node["error"] or "") for node in nodes.values()
    ):
        return f"{got} in {DEADLINE:g} s, and the transfer still ran."
    lossy = any(link["lost_datagrams"] for node in nodes.values() for link in node["links"])
    return f"{got}, and then no more." + " Links do not repeat lost packets: the scheme must." * lossy
