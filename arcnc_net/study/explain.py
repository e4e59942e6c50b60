"""One construction, step by step: kernels as polynomials, ranks and ACKs.

Edges are named as in the paper, from e1. Reports count them from 0.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import galois

from arcnc_net.coding.construction import Construction
from arcnc_net.coding.field import field_of
from arcnc_net.coding.measures import average_memory, kernel_degrees
from arcnc_net.study.simulator import kernel_rule
from arcnc_net.study.tables import number
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.plan import plan_code

Story = dict[str, Any]


def explain(topology: Topology, seed: int, sinks: Collection[str], most_steps: int) -> Story:
    """The JSON of `arcnc explain`. It follows `sinks` and the edges above them, in the code of all sinks."""
    narrator = _Narrator(topology, seed, sinks)
    code, network = narrator.code, narrator.code.network
    steps: list[dict[str, Any]] = []
    while code.waiting and len(steps) < most_steps and narrator.has_news():
        steps.append(narrator.step())
    cut_short = bool(code.waiting) and narrator.has_news()
    code.run()
    degrees = kernel_degrees(network, code.last_drawn_steps)
    decoded = [step for step in code.first_decoding_steps.values() if step is not None]
    return {
        "format": 1,
        "kind": "explain",
        "name": topology.name,
        "scheme": topology.scheme,
        "field": topology.field,
        "rate": network.rate,
        "seed": seed,
        "edges": [narrator.edge(index) for index in narrator.edges],
        "steps": steps,
        "cut_short": cut_short,
        "sinks": {sink: {"first_decoding_step": code.first_decoding_steps[sink]} for sink in narrator.sinks},
        "kernel_degrees": degrees,
        "t_avg": None if code.singular else sum(decoded) / len(decoded),
        "t_max": None if code.singular else max(decoded),
        "w_avg": None if code.singular else average_memory(field_of(topology.field), degrees),
    }


class _Narrator:
    def __init__(self, topology: Topology, seed: int, sinks: Collection[str]) -> None:
        self._network = network = plan_code(topology)
        self.code = Construction(network, field_of(topology.field), seed, kernel_rule(topology))
        self.sinks = [sink for sink in network.sinks if sink in sinks]
        self.edges = sorted({index for sink in self.sinks for index in network.edges_above(sink)})
        self._field = galois.GF(topology.field, compile="python-calculate")  # it only prints

    def has_news(self) -> bool:
        return not self.code.waiting.isdisjoint(self.sinks) or bool(self._growing())

    def edge(self, index: int) -> dict[str, Any]:
        edge = self._network.edges[index]
        feeders = {"feeders": _names(edge.feeders), "forced_zeros": _names(sorted(edge.delayed))}
        return {"edge": _name(index), "tail": edge.tail, "head": edge.head} | feeders

    def step(self) -> dict[str, Any]:
        code = self.code
        growing, waiting = self._growing(), [sink for sink in self.sinks if sink in code.waiting]
        code.step()
        # A code that cannot grow draws all its kernels at once.
        drawn = growing or [i for i in self.edges if code.steps == 1 and code.kernels[i].last_drawn_step == 0]
        return {
            "step": code.steps - 1,
            "kernels": {name: text for index in drawn for name, text in self._local_kernels(index)},
            "sinks": {sink: self._verdict(sink) for sink in waiting},
            "frozen": _names(sorted(set(growing) - set(self._growing()))),
        }

    def _growing(self) -> list[int]:
        """The edges that will draw at the next step."""
        below, code = self._network.sinks_below, self.code
        return [i for i in self.edges if code.kernels[i].growing and not code.waiting.isdisjoint(below[i])]

    def _local_kernels(self, index: int) -> Iterator[tuple[str, str]]:
        polynomials = [
            self._polynomial(column) for column in zip(*self.code.kernels[index].terms, strict=True)
        ]
        feeders = self._network.edges[index].feeders
        if not feeders:
            yield f"f[{_name(index)}]", f"({', '.join(polynomials)})"
        for feeder, polynomial in zip(feeders, polynomials, strict=False):
            yield f"k[{_name(feeder)},{_name(index)}]", polynomial

    def _verdict(self, sink: str) -> dict[str, Any]:
        test, columns = self.code.tests[sink], {}
        for index in self._network.in_edges[sink]:
            terms = [term.to_bytes(self._network.rate, "little") for term in self.code.global_terms[index]]
            columns[_name(index)] = [self._polynomial(row) for row in zip(*terms, strict=True)]
        verdict = (
            "not yet" if sink in self.code.waiting else "singular" if sink in self.code.singular else "ACK"
        )
        return {
            "columns": columns,
            "term_rank": test.term_rank,
            "rank_gain": test.rank_gain,
            "verdict": verdict,
        }

    def _polynomial(self, coefficients: Sequence[int]) -> str:
        with galois.printoptions(coeffs="asc"):
            return str(galois.Poly(list(coefficients), field=self._field, order="asc")).replace("x", "z")


def _name(index: int) -> str:
    return f"e{index + 1}"


def _names(indices: Iterable[int]) -> list[str]:
    return [_name(index) for index in indices]


def tell(story: Story) -> Iterator[str]:
    """The story as lines of text."""
    yield "{name}: {scheme} over GF({field}), rate m = {rate}, seed {seed}".format_map(story)
    yield "A sink can decode at step t when rank (F[0] … F[t]) = m and rank M[t] − rank M[t-1] = m."
    if story["field"] > 2:
        yield "A coefficient is a number whose bits are its polynomial over GF(2)."
    yield "\nEdges"
    yield from _aligned(
        [[edge["edge"], f"{edge['tail']} -> {edge['head']}", _role(edge)] for edge in story["edges"]]
    )
    for step in story["steps"]:
        yield from _tell_step(step)
    if story["cut_short"]:
        yield "\nLater steps are left out. --steps shows more."

    yield "\nResult"
    for name, sink in story["sinks"].items():
        step = sink["first_decoding_step"]
        result = "its matrix is singular" if step is None else f"T_r = {step}"
        yield f"  {name}: {result}, L_v = {story['kernel_degrees'][name]}"
    if story["t_avg"] is None:
        yield "  Not every sink can decode this code."
    else:
        t_avg, t_max, w_avg = (number(story[key]) for key in ("t_avg", "t_max", "w_avg"))
        yield f"  T_avg = {t_avg}, T_max = {t_max}, W_avg = {w_avg} bits"


def _role(edge: dict[str, Any]) -> str:
    feeders, zeros = edge["feeders"], edge["forced_zeros"]
    if not feeders:
        return "from the source"
    if len(feeders) == 1:
        return f"forwards {feeders[0]}" + (", a step late" if zeros else "")
    return f"combines {', '.join(feeders)}" + (f"; forced zero on {', '.join(zeros)}" if zeros else "")


def _tell_step(step: dict[str, Any]) -> Iterator[str]:
    t = step["step"]
    yield f"\nStep {t}"
    yield from _aligned([[name, f"= {text}"] for name, text in step["kernels"].items()], gap=" ")
    for name, sink in step["sinks"].items():
        yield f"  {name} has F(z) up to z^{t}, from {', '.join(sink['columns'])}:"
        rows = _aligned(
            list(zip(*sink["columns"].values(), strict=True)), indent="", gap="  |  ", pad_last=True
        )
        yield from (f"    [ {row} ]" for row in rows)
        yield "    the terms have rank {term_rank}, and M gains {rank_gain}: {verdict}".format_map(sink)
    if step["frozen"]:
        yield f"  No sink below them still waits, so these stop growing: {', '.join(step['frozen'])}"


def _aligned(
    rows: Sequence[Sequence[str]], indent: str = "  ", gap: str = "  ", pad_last: bool = False
) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        line = indent + gap.join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        yield line if pad_last else line.rstrip()
