"""What `arcnc check` says about a topology."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.capacity import capacity_bps
from arcnc_net.topology.planning.cuts import bound_bps, min_cuts, sink_bounds
from arcnc_net.topology.planning.cycles import cycles
from arcnc_net.topology.planning.floor import fewest_forced_zeros, latency_floors, trip_time
from arcnc_net.topology.planning.pace import arriving_bps, coding_gain, pace_advice, planned_bps
from arcnc_net.topology.units import format_bandwidth, format_duration

_MOST_CYCLES = 100
_MOST_LISTED = 8
_ONLY_OF_EDGES = (
    "rate",
    "delays",
    "latency_floor_ms",
    "trip_ms",
    "used_edges",
    "coding_edges",
    "forced_zeros",
)


def summarize(topology: Topology, network: CodingNetwork) -> dict[str, Any]:
    """The facts, ready for JSON. `network` is the topology's plan."""
    busy = {end for edge in network.edges for end in (edge.tail, edge.head)}
    # Every later step only adds walks, so the floor of the earliest step holds for every code.
    floors = latency_floors(topology, network, fewest_forced_zeros(network))
    trip = trip_time(network, lambda link: topology.links[link].shaping.delay)
    capacity = capacity_bps(topology)
    advice = pace_advice(topology, network, capacity), coding_advice(topology, network)
    facts = {
        "name": topology.name,
        "rate": network.rate,
        "nodes": len(topology.nodes),
        "links": len(topology.links),
        "min_cuts": min_cuts(topology),
        "source": topology.source,
        "field": topology.field_in_use,
        "scheme": topology.scheme,
        "layout": topology.layout,
        "delays": topology.delays,
        "edges": topology.edges,
        "bound_bps": bound_bps(topology),
        "sink_bounds_bps": sink_bounds(topology),
        "capacity_bps": capacity,
        "coding_gain": coding_gain(topology, network, capacity),
        "planned_bps": planned_bps(topology, network),
        "planned_arriving_bps": arriving_bps(topology, network),
        "latency_floor_ms": {sink: floor and round(1e3 * floor, 6) for sink, floor in floors.items()},
        "trip_ms": round(1e3 * trip, 6) or None,
        "unit_edges": sum(link.capacity for link in topology.links),
        "used_edges": len(network.edges),
        "used_links": len(network.links),
        "coding_edges": sum(len(edge.feeders) > 1 for edge in network.edges),
        "idle_nodes": [name for name in network.nodes if name not in busy],
        "cyclic": network.cyclic,
        "cycles": cycles(network, _MOST_CYCLES) if network.cyclic else [],
        "forced_zeros": [
            [network.edges[p].tail, edge.tail, edge.head]
            for edge in network.edges
            for p in sorted(edge.delayed)
        ],
        "events": len(topology.events),
        "advice": [line for line in advice if line],
    }
    return facts | dict.fromkeys(_ONLY_OF_EDGES if topology.layout == "links" else ())


def coding_advice(topology: Topology, network: CodingNetwork) -> str | None:
    """One line, if a scheme that codes has a plan in which only the source does."""
    if topology.layout != "code" or any(len(edge.feeders) > 1 for edge in network.edges):
        return None
    return "No relay codes in this plan: relays only forward what the source has coded."


def format_summary(facts: dict[str, Any]) -> str:
    cuts, code = facts["min_cuts"], f"over GF({facts['field']})"
    if facts["rate"] is None:
        rows = [("scheme", [f"{facts['scheme']} {code}"])]
    else:
        rows = [("rate", [f"{_count(facts['rate'], 'symbol')} a step {code}, {facts['scheme']}"])]
    # A plan that chooses its own edges is not held to the min-cuts of the file's.
    if facts["sink_bounds_bps"] and (facts["edges"] == "optimal" or facts["layout"] == "trees"):
        rows.append(("max-flows", [_by_sink(facts["sink_bounds_bps"], _speed)]))
    else:
        rows.append(("min-cuts", [_format_cuts(cuts)]))
    rows += _rate_rows(facts)
    if floors := {sink: floor for sink, floor in (facts["latency_floor_ms"] or {}).items() if floor}:
        rises = "; it can rise with T_r" if facts["forced_zeros"] else ""
        rows.append(("latency floor", [_by_sink(floors, _milliseconds) + rises]))
    if facts["trip_ms"]:
        rows.append(("trip", [f"{_milliseconds(facts['trip_ms'])} a step round the cycles"]))
    if facts["used_edges"] is None:
        rows.append(
            ("links", [f"{facts['used_links']:,} of {facts['links']:,} in use (edges: {facts['edges']})"])
        )
    else:
        rows.append(("edges", [f"{_format_use(facts)}; {facts['coding_edges']:,} with more than one feeder"]))
    if facts["idle_nodes"]:
        rows.append(("idle nodes", [", ".join(_abridged(facts["idle_nodes"]))]))
    walks = [" -> ".join([*cycle, cycle[0]]) for cycle in facts["cycles"]]
    # The list is not of all cycles, so how many it leaves out is unknown.
    rows.append(("cycles", walks[:_MOST_LISTED] + ["…"] * (len(walks) > _MOST_LISTED) or ["none"]))
    if facts["forced_zeros"] is not None:
        zeros = [" -> ".join(pair) for pair in facts["forced_zeros"]]
        counted = [f"{len(zeros):,} (delays: {facts['delays']})", *_abridged(zeros)]
        rows.append(("forced zeros", counted if zeros else ["none"]))
    if facts["events"]:
        rows.append(("events", [str(facts["events"])]))

    sizes = f"{_count(facts['nodes'], 'node')}, {_count(facts['links'], 'link')}, {_count(len(cuts), 'sink')}"
    lines = [f"{facts['name']}: {sizes}, source {facts['source']}"]
    for title, values in rows:
        lines += [f"  {'' if number else title:<14}{value}" for number, value in enumerate(values)]
    return "\n".join(lines + facts["advice"])


def _rate_rows(facts: dict[str, Any]) -> Iterator[tuple[str, list[str]]]:
    bound, capacity, planned = facts["bound_bps"], facts["capacity_bps"], facts["planned_bps"]
    limit = "bound" if capacity == bound else "capacity"
    if bound is not None:
        yield (
            "bound",
            [f"{_speed(bound)} to every sink" if limit == "bound" else f"{_speed(bound)} on bare links"],
        )
    if capacity is not None and limit == "capacity":
        yield "capacity", [f"{_speed(capacity)} to every sink, with the links' loss and the hosts' limits"]
    if planned is not None:
        arriving = facts["planned_arriving_bps"]
        after_loss = "" if arriving == planned else f", {_speed(arriving)} after loss"
        share = f", {arriving / capacity:.1%} of the {limit}" if capacity else ""
        yield "planned", [f"{_speed(planned)}{after_loss}{share}"]
    if gain := facts["coding_gain"]:
        rival = "these trees, which a heuristic packed" if facts["layout"] == "trees" else "one tree"
        yield "coding gain", [f"at most {gain:.2f} times: the {limit} over {rival}"]


def _format_use(facts: dict[str, Any]) -> str:
    on_links = f"{facts['used_edges']:,} on {facts['used_links']:,} of {_count(facts['links'], 'link')}"
    if facts["layout"] == "trees":
        return f"{on_links}, in {_count(facts['rate'], 'tree')}"
    if facts["edges"] == "optimal":
        return f"{on_links} (edges: optimal)"
    return f"{facts['used_edges']:,} of {facts['unit_edges']:,} in use (edges: {facts['edges']})"


def _by_sink(values: dict[str, float], show: Callable[[float], str]) -> str:
    if len(values) <= _MOST_LISTED:
        return ", ".join(f"{sink}: {show(value)}" for sink, value in values.items())
    return " to ".join(map(show, sorted({min(values.values()), max(values.values())})))


def _speed(bits_per_second: float) -> str:
    return f"{format_bandwidth(bits_per_second, digits=4)}/s"


def _milliseconds(count: float) -> str:
    return format_duration(count / 1e3, digits=4)


def _format_cuts(cuts: dict[str, int]) -> str:
    if len(cuts) <= _MOST_LISTED:
        return ", ".join(f"{sink}: {cut}" for sink, cut in cuts.items())
    return ", ".join(
        f"{cut} at {_count(sinks, 'sink')}" for cut, sinks in sorted(Counter(cuts.values()).items())
    )


def _abridged(items: list[str]) -> list[str]:
    more = len(items) - _MOST_LISTED
    return [*items[:_MOST_LISTED], f"and {more:,} more"] if more > 1 else items


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
