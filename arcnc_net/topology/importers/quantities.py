"""Speeds, delays and losses, under the names and in the units that graph files give them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from arcnc_net.errors import InputError
from arcnc_net.topology.files.fields import SHAPING_KEYS, parse_capacity
from arcnc_net.topology.importers.graph import Graph, GraphArc
from arcnc_net.topology.spelling import quoted
from arcnc_net.topology.units import parse_bandwidth, parse_fraction

BARE = re.compile(r"\+?(\d++\.?\d*+|\.\d++)([eE][+-]?\d{1,3})?")
NOTHING = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null", "unknown")
LOOKALIKE = re.compile(
    r"band|bw|capac|speed|rate|throughput|bps|bit|delay|laten|rtt|jitter|loss|drop|weight|dist|length"
)
_SPEED_LABEL = re.compile(r"\d *[kmg]b|\b(oc|stm|ds)-?\d", re.IGNORECASE)
# From here on a bare speed would be terabits, were it in Mbit/s.
_BITS_FROM = 1e6


def parse_speed(text: str) -> float:
    """Beside a link, `10G` and `10Gb` can only be bits."""
    return parse_bandwidth(
        re.sub(r"(?<![^\d\s.])([kKmMgGtT])b?$", r"\1bit", text.strip().replace("_per_s", "/s"))
    )


def _parse_loss(text: str) -> float:
    text = re.sub(r"(pct|perc|percentage)$", "%", text.lower())
    if (number := text.removesuffix("fraction").strip()) != text:
        return parse_fraction(f"{Decimal(number) * 100}%" if BARE.fullmatch(number) else text)
    return parse_fraction(text)


@dataclass(frozen=True)
class Quantity:
    names: Sequence[str]  # the first that a link has counts
    parse: Callable[[str], float]
    flag: str
    assume: Callable[[float], str]  # a unit, from the largest bare number

    def is_unit(self, unit: str) -> bool:
        try:
            return not unit[:1].isdigit() and self.parse(f"1 {unit}") > 0
        except InputError:
            return False


SPEED = Quantity(
    ("linkspeedraw", "bandwidth", "bw", "speed", "datarate", "capacity"),
    parse_speed,
    "--bandwidth-unit",
    lambda largest: "bit/s" if largest >= _BITS_FROM else "Mbit/s",
)
DELAY = Quantity(("delay", "latency"), SHAPING_KEYS["delay"], "--delay-unit", lambda _: "ms")
JITTER = Quantity(("jitter",), SHAPING_KEYS["jitter"], "--delay-unit", lambda _: "ms")
LOSS = Quantity(
    ("loss", "packetloss", "lossrate"),
    _parse_loss,
    "--loss-unit",
    lambda largest: "percent" if largest >= 1 else "fraction",
)


class Quantities:
    """Reads one quantity of all `arcs` at a time, and says in `notes` what it took and assumed."""

    def __init__(self, graph: Graph, arcs: Sequence[GraphArc], notes: list[str]) -> None:
        self._graph, self._arcs, self._notes = graph, arcs, notes
        self._texts: dict[str, dict[int, str]] = {}  # by attribute and arc
        keys = {key for arc in arcs for key in arc.attributes}
        wanted = {key for key in keys if key == "linklabel" or LOOKALIKE.search(key)}
        for index, arc in enumerate(arcs):
            for key in sorted(wanted.intersection(arc.attributes)):
                if (text := arc.attributes[key].strip()).lower() not in NOTHING:
                    self._texts.setdefault(key, {})[index] = text
        self._used: set[str] = set()

    def read(self, quantity: Quantity, typed_unit: str | None) -> dict[int, float]:
        """By the place of each arc that states it."""
        values: dict[int, float] = {}
        flag_applies = False
        keys = self._keys(quantity)
        for key, unit in keys:
            texts = {index: text for index, text in self._texts[key].items() if index not in values}
            # Beside a bandwidth, a bare `capacity` counts unit edges.
            if not texts or (key == "capacity" and key != keys[0][0]):
                continue
            self._used.add(key)
            units = {
                i: unit or self._stated_unit(key, i) for i, text in texts.items() if BARE.fullmatch(text)
            }
            how = ""
            if bare := [float(texts[index]) for index in units if not units[index]]:
                flag_applies, unit = True, typed_unit or quantity.assume(max(bare))
                how = (
                    f", as {unit}"
                    if typed_unit
                    else f", taken as {unit} since no unit is stated; {quantity.flag} names another"
                )
            self._notes.append(f"Read {quoted(key)} on {len(texts):,} of {len(self._arcs):,} links{how}.")
            texts |= {index: f"{texts[index]} {stated or unit}" for index, stated in units.items()}
            values |= self._parsed(key, texts, quantity.parse)
        if typed_unit and not flag_applies and quantity is not JITTER:
            self._notes.append(f"Warning: {quantity.flag} changes nothing: it is for numbers with no unit.")
        return values

    def capacities(self) -> dict[int, float]:
        """Call it after reading the speeds."""
        if "capacity" in self._used or "capacity" not in self._texts:
            return {}
        self._used.add("capacity")
        self._notes.append('Beside a bandwidth, "capacity" counts unit edges.')
        return self._parsed("capacity", self._texts["capacity"], parse_capacity)

    def unused(self, also_used: Sequence[str]) -> list[str]:
        """The attributes that look like a speed, a delay or a loss, and went into nothing."""
        used = {*also_used, *(key + tail for key in self._used for tail in ("", "_unit", "_units"))}
        if "linkspeedraw" in used:
            used |= {"linkspeed", "linkspeedunits"}  # the Zoo's same number, for people
        names = [key for key in self._texts if key not in used and LOOKALIKE.search(key)]
        speeds = self._texts.get("linkspeedraw", {})
        if any(
            _SPEED_LABEL.search(text)
            for i, text in self._texts.get("linklabel", {}).items()
            if i not in speeds
        ):
            names.append("linklabel")
        return names

    def _keys(self, quantity: Quantity) -> list[tuple[str, str]]:
        """The attributes that hold it, each with the unit in its name, as in `delay_ms` or `Delay (ms)`."""
        found = []
        for name in quantity.names:
            pattern = re.compile(
                r"(?:link[\W_]*)?" + "[ _-]?".join(name) + r"[ _(\[-]*+(?:in[ _])?(.*?)[)\]]?"
            )
            for key in self._texts:
                if (match := pattern.fullmatch(key)) and (not match[1] or quantity.is_unit(match[1])):
                    found.append((key, "bit" if name == "linkspeedraw" else match[1]))
        return found

    def _stated_unit(self, key: str, index: int) -> str:
        """FNSS and SNDlib state one for the whole graph."""
        for attributes in (self._arcs[index].attributes, self._graph.attributes):
            if unit := attributes.get(f"{key}_unit") or attributes.get(f"{key}_units"):
                return unit
        return ""

    def _parsed(self, key: str, texts: dict[int, str], parse: Callable[[str], float]) -> dict[int, float]:
        values, problems = {}, []
        for index, text in texts.items():
            try:
                values[index] = parse(text)
            except InputError as error:
                problems.append(f"{self._arcs[index].place}: {error}")
        if problems:
            self._notes.append(
                f"Warning: ignored {len(problems):,} values of {quoted(key)}. The first: {problems[0]}"
            )
        return values
