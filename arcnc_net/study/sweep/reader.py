"""Reads a sweep file. Every error gives the file, the line and the cause, before anything runs."""

import itertools
import logging
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, cast, get_args

from arcnc_net.coding.kernel import MAX_SEED
from arcnc_net.daemon.inputs import check_input
from arcnc_net.daemon.inputs.cbr import parse_cbr
from arcnc_net.errors import InputError
from arcnc_net.study.simulator import kernel_rule
from arcnc_net.study.sweep.measures import PLOTS
from arcnc_net.study.sweep.option_grid import OptionGrid
from arcnc_net.study.sweep.points import MAX_POINTS, MAX_RUNS, Group, Point, Sweep, Testbed, parse_network
from arcnc_net.testbed.options import DEFAULT_INPUT
from arcnc_net.topology.files.document import Value, load_document
from arcnc_net.topology.files.fields import (
    CODE_KEYS,
    HOST_KEYS,
    SHAPING_KEYS,
    TRANSPORT_KEYS,
    parse_path,
    parse_rate,
)
from arcnc_net.topology.files.rules import UNFIT_FOR_NAMES
from arcnc_net.topology.model import Topology
from arcnc_net.topology.naming import Member, family_members
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.spelling import listed, parse_boolean, parse_choice, quoted
from arcnc_net.topology.traces.read import read_trace
from arcnc_net.topology.units import parse_integer, parse_seconds, parse_timeout

log = logging.getLogger(__name__)

_OVERRIDES: dict[str, Callable[[str], Any]] = {
    **CODE_KEYS,
    **SHAPING_KEYS,
    **TRANSPORT_KEYS,
    **HOST_KEYS,
    "rate": lambda text: parse_rate(text) or "auto",
}
AXES = ("topology", "input", "warm_up", "link_trace", *_OVERRIDES)
_CASE_KEYS = (*AXES, "scheme_options", "seeds", "real_runs", "group", "plots")
_TOP_KEYS = ("name", "testbed", "timeout", "per_sink", "samples", "cases", *_CASE_KEYS)
_NOT_SIMULATED = (
    "input",
    "warm_up",
    "feedback",
    "mtu",
    "link_trace",
    *TRANSPORT_KEYS,
    *SHAPING_KEYS,
    *HOST_KEYS,
)
_DEFAULT_RUNS = {"simulator": 1000, "virtual": 20, "processes": 3, "mininet": 3}


def load_sweep(path: Path, testbed: Testbed | None = None) -> Sweep:
    """`testbed` outranks that of the file."""
    return read_sweep(load_document(path), path, testbed, {})


def read_sweep(root: Value, path: Path, testbed: Testbed | None, networks: Mapping[str, Topology]) -> Sweep:
    """Paths start beside `path`. The names in `networks` stand for those topologies."""
    if root.is_mapping and {"nodes", "links"} <= root.entries("sweep").keys():
        raise root.error("this is a topology. A sweep file names it: `topology: FILE`.")
    fields = root.fields("sweep", _TOP_KEYS, templates=True)

    def single(key: str, parse: Callable[[str], Any], default: Any) -> Any:
        return fields[key].parsed(key, parse) if key in fields else default

    in_file = single("testbed", parse_testbed, "simulator")
    grids = _Grids(path.parent, testbed or in_file, networks)
    cases = _listed(fields["cases"], "cases") if "cases" in fields else []
    for case in cases:
        grids.add(case, fields | case.fields("case", _CASE_KEYS))
    if not cases:
        grids.add(root, fields)
    if grids.ignored:
        ignored = listed(sorted(grids.ignored), "or")
        log.warning("%s: the simulator takes no notice of %s. `testbed: virtual` does.", path, ignored)
    return Sweep(
        name=single("name", _parse_name, path.stem),
        testbed=grids.testbed,
        points=tuple(grids.points.values()),
        timeout=single("timeout", parse_timeout, Sweep.timeout),
        per_sink=single("per_sink", parse_boolean, Sweep.per_sink),
        samples=single("samples", parse_boolean, Sweep.samples),
        groups=tuple(grids.groups.values()),
    )


def parse_testbed(text: str) -> Testbed:
    """A run's report says `local` for processes, so a sweep may too."""
    name = parse_choice(text, (*get_args(Testbed), "local"))
    return cast(Testbed, "processes" if name == "local" else name)


class _Grids:
    """Gathers the points of each grid. One that stands in two grids is run once, with the seeds of both."""

    def __init__(self, folder: Path, testbed: Testbed, networks: Mapping[str, Topology]) -> None:
        self.testbed = testbed
        self.points: dict[str, Point] = {}
        self.groups: dict[str, Group] = {}
        self.ignored: set[str] = set()
        self._folder = folder
        self._network = cache(lambda text: networks.get(text) or parse_network(text, folder))
        self._count = self._runs = 0

    def add(self, place: Value, fields: dict[str, Value]) -> None:
        if "topology" not in fields:
            raise place.error("`topology` is missing. Give a file or a bundled name, or a list of them.")
        seeds = _read_seeds(fields["seeds"]) if "seeds" in fields else range(_DEFAULT_RUNS[self.testbed])
        axes = {key: _listed(fields[key], key) for key in fields if key in AXES}
        members = {item.part(each.label): each for item in axes["topology"] for each in self._members(item)}
        axes["topology"] = list(members)
        count = partial(parse_integer, lowest=0, highest=MAX_RUNS)
        real_runs = fields["real_runs"].parsed("real_runs", count) if "real_runs" in fields else 0
        real_seeds = seeds[:real_runs] if self.testbed == "virtual" else []
        options = OptionGrid(fields.get("scheme_options"))
        self._reserve(place, math.prod(map(len, axes.values())) * len(options), len(seeds) + len(real_seeds))
        parsers = {
            "topology": self._label,
            "input": self._input,
            "warm_up": parse_seconds,
            "link_trace": self._trace,
            **_OVERRIDES,
        }
        choices = {key: [item.parsed(key, parsers[key]) for item in items] for key, items in axes.items()}
        if self.testbed == "simulator":
            self.ignored.update(choices.keys() & _NOT_SIMULATED)
            choices = {key: values for key, values in choices.items() if key not in _NOT_SIMULATED}
        else:
            choices.setdefault("input", [DEFAULT_INPUT])

        points = [each for point in self._points(choices, seeds) for each in options.vary(point)]
        options.check_all_used()
        sized = {member.label: member for member in members.values()}
        points = [replace(p, family=sized[p.label].family, size=sized[p.label].size) for p in points]
        points += [replace(point, testbed="processes", seeds=real_seeds) for point in points if real_seeds]
        for point in points:
            if point.warm_up:
                _check_warm_up(point, fields["warm_up"])
            try:
                key = point.key
                if self.testbed == "simulator":
                    kernel_rule(point.example)
            except InputError as error:
                blamed = fields.get("rate", fields["topology"])
                raise blamed.error(f"topology {quoted(point.label)}: {error}") from None
            if known := self.points.get(key):
                point = replace(known, seeds=list(dict.fromkeys([*known.seeds, *point.seeds])))
            self.points[key] = point
        self._join_group(fields, points)

    def _join_group(self, fields: dict[str, Value], points: list[Point]) -> None:
        name = fields["group"].parsed("group", _parse_group) if "group" in fields else ""
        items = _listed(fields["plots"], "plots") if "plots" in fields else []
        plots = [item.parsed("plots", _parse_plot) for item in items]
        known = self.groups.get(name, Group(name, [], []))
        keys = [*known.keys, *(point.key for point in points)]
        self.groups[name] = Group(
            name, list(dict.fromkeys([*known.plots, *plots])), list(dict.fromkeys(keys))
        )

    def _points(self, choices: dict[str, list[Any]], seeds: Sequence[int]) -> Iterator[Point]:
        for values in itertools.product(*choices.values()):
            chosen = dict(zip(choices, values, strict=True))
            label, source = chosen.pop("topology"), chosen.pop("input", None)
            warm_up, network = chosen.pop("warm_up", 0.0), self._network(label)
            yield Point(
                label, network, Overrides(**chosen), seeds, source, self._folder, self.testbed, warm_up
            )

    def _reserve(self, place: Value, points: int, seeds: int) -> None:
        self._count += points
        self._runs += points * seeds
        if self._count > MAX_POINTS:
            raise place.error(f"{self._count:,} points are more than the limit of {MAX_POINTS:,}.")
        if self._runs > MAX_RUNS:
            raise place.error(f"{self._runs:,} runs are more than the limit of {MAX_RUNS:,}.")

    def _members(self, item: Value) -> list[Member]:
        if os.path.isfile(self._folder / (text := item.text("topology"))):
            return [Member(text)]
        return item.parsed("topology", family_members)

    def _label(self, text: str) -> str:
        self._network(text)
        return text

    def _trace(self, text: str) -> Path:
        path = (self._folder / parse_path(text)).absolute()
        read_trace(path)
        return path

    def _input(self, text: str) -> str:
        if text.startswith(("random:", "cbr:")):
            check_input(text)
            return text
        path = self._folder / os.path.expanduser(text)
        if not text or not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError(
                f"{quoted(text)} is not a file, a folder, random:SIZE or cbr:RATE. "
                "A sweep needs an input that it can send again and again."
            )
        check_input(str(path.absolute()))
        return text


def _listed(value: Value, what: str) -> list[Value]:
    """An axis may be a list, or a single value."""
    items = value.items(what) if value.is_list else [value]
    if not items:
        raise value.error(f"{what}: the list is empty.")
    for item in items:
        if what == "input" and re.match(r"\w+=", item.scalar or ""):
            raise item.error('input: inside [ ], a comma ends a value. Use quotes: "cbr:1Mbit,duration=2s".')
    return items


def _check_warm_up(point: Point, place: Value) -> None:
    source = point.input or ""
    if source.startswith("cbr:") and point.warm_up >= parse_cbr(source.removeprefix("cbr:")).duration:
        raise place.error(f"warm_up: {point.warm_up:g} s leaves nothing of {quoted(source)} to measure.")


def _read_seeds(value: Value) -> Sequence[int]:
    """A count N stands for the seeds 0 … N−1."""
    if not value.is_list:
        return range(value.parsed("seeds", partial(parse_integer, lowest=1, highest=MAX_RUNS)))
    parse = partial(parse_integer, lowest=0, highest=MAX_SEED)
    return list(dict.fromkeys(item.parsed("seeds", parse) for item in _listed(value, "seeds")))


def _parse_name(text: str) -> str:
    if not text.strip() or UNFIT_FOR_NAMES.search(text.replace("/", "")):
        raise InputError(f"{quoted(text)} is empty, or holds a control character.")
    return text


def _parse_group(text: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,39}", text):
        raise InputError(f"{quoted(text)} cannot start a file's name. Use up to 40 of a-z, 0-9 and -.")
    return text


def _parse_plot(text: str) -> str:
    return parse_choice(text, tuple(PLOTS))
