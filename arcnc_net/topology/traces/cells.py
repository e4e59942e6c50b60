"""The columns of a trace's table: which quantity a heading names, and the numbers in its cells."""

import re
from collections.abc import Sequence
from datetime import datetime
from math import nan

import numpy as np

from arcnc_net.errors import InputError
from arcnc_net.topology.importers.numerals import without_gaps
from arcnc_net.topology.importers.quantities import DELAY, LOSS, SPEED, Quantity
from arcnc_net.topology.limits import MAX_DELAY
from arcnc_net.topology.spelling import quoted
from arcnc_net.topology.traces.trace import Numbers
from arcnc_net.topology.units import parse_duration

QUANTITIES = {
    "time": Quantity(("timestamp", "time", "elapsed", "t", "at"), parse_duration, "", lambda _: "s"),
    "bandwidth": Quantity((*SPEED.names, "throughput", "bitrate", "rate"), SPEED.parse, "", SPEED.assume),
    "delay": Quantity(DELAY.names, parse_duration, "", DELAY.assume),
    "loss": Quantity(LOSS.names, LOSS.parse, "", lambda largest: "percent" if largest > 1 else "fraction"),
}
_LARGEST = {"time": 1e12, "bandwidth": 1e15, "delay": MAX_DELAY, "loss": 1.0}
_EXAMPLES = {"time": "1.5s", "bandwidth": "10Mbit", "delay": "20ms", "loss": "1%"}

_CELL = re.compile(r"\s*\+?((?:\d[\d.,'’\s]*|[.,]\d+)(?:[eE][-+]?\d{1,3})?)(\D*)")
_CLOCK = re.compile(r"\s*(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)\s*")
_THOUSANDS = {mark: re.compile(rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^\d{mark}]\d*)?") for mark in ".,"}
_EPOCH = datetime(1970, 1, 1)


class WrongCell(InputError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


class Column:
    """Gathers one column's numbers. A cell has its own unit, else the heading's, else an assumed one."""

    def __init__(self, key: str, heading: str, unit: str, decimal_mark: str) -> None:
        self.key = key
        self.heading = heading
        self.assumed = ""  # the unit of bare numbers, if the heading has none
        self._quantity = QUANTITIES[key]
        self._unit = unit
        self._decimal_mark = decimal_mark
        self._factors = {"": nan}  # by unit
        self._numbers: list[Numbers] = []
        self._scales: list[Numbers] = []  # not a number where the cell is bare
        self._rows = 0

    def add(self, cells: Sequence[str]) -> None:
        """Raises WrongCell."""
        numbers, scales = self._read_alike(cells) or self._read_each(cells)
        self._numbers.append(numbers)
        self._scales.append(scales)
        self._rows += len(cells)

    def values(self) -> Numbers:
        """In bit/s, seconds or fractions. An empty cell repeats the one above it. Raises WrongCell."""
        numbers, scales = np.concatenate(self._numbers), np.concatenate(self._scales)
        filled = ~np.isnan(numbers)
        if (bare := filled & np.isnan(scales)).any():
            if not self._unit:
                self.assumed = self._quantity.assume(float(numbers[bare].max()))
            scales[bare] = self._factor(self._unit or self.assumed)
        if not filled.all() and (self.key == "time" or not filled[0]):
            raise WrongCell(int(filled.argmin()), f"{self.heading}: this cell cannot be empty.")
        values: Numbers = (numbers * scales)[np.maximum.accumulate(np.arange(len(numbers)) * filled)]
        if (large := values > _LARGEST[self.key]).any():
            row = int(large.argmax())
            raise WrongCell(row, f"{self.heading}: {numbers[row]:g} is too large for a {self.key}.")
        return values

    def _read_alike(self, cells: Sequence[str]) -> tuple[Numbers, Numbers] | None:
        """The quick way, for cells that are all plain numbers with the same unit."""
        first = _CELL.fullmatch(cells[0])
        text, unit = "\n".join(cells) + "\n", first[2] if first else ""
        if unit.strip() and text.count(f"{unit}\n") != len(cells):
            return None
        if ("." if self._decimal_mark == "," else ",") in text:
            return None
        text = text.replace(f"{unit}\n", "\n").replace(",", ".")
        try:
            numbers, scale = np.array(text.split("\n")[:-1], np.float64), self._factor(unit.strip())
        except (ValueError, InputError):
            return None
        is_sound = len(numbers) == len(cells) and np.isfinite(numbers).all() and numbers.min() >= 0
        return (numbers, np.full(len(cells), scale)) if is_sound else None

    def _read_each(self, cells: Sequence[str]) -> tuple[Numbers, Numbers]:
        known = {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = self._read(cell) if cell.strip() else (nan, nan)
            except (ValueError, InputError):
                wrong = f"{quoted(cell)} is not a {self.key}, such as {_EXAMPLES[self.key]}."
                raise WrongCell(self._rows + cells.index(cell), f"{self.heading}: {wrong}") from None
        numbers, scales = np.array([known[cell] for cell in cells]).T
        return numbers, scales

    def _read(self, cell: str) -> tuple[float, float]:
        if match := _CELL.fullmatch(cell):
            number, other_mark = without_gaps(match[1]), "." if self._decimal_mark == "," else ","
            if _THOUSANDS[other_mark].fullmatch(number.strip()):
                number = number.replace(other_mark, "")
            elif other_mark in number:
                raise ValueError(cell)
            return float(number.replace(",", ".")), self._factor(match[2].strip())
        if self.key != "time":
            raise ValueError(cell)
        if clock := _CLOCK.fullmatch(cell):
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", ".")), 1.0
        moment = datetime.fromisoformat(cell.strip())
        return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds(), 1.0

    def _factor(self, unit: str) -> float:
        if unit not in self._factors:
            self._factors[unit] = self._quantity.parse(f"1 {unit}")
        return self._factors[unit]


def column_named(heading: str, decimal_mark: str) -> Column | None:
    """For a heading such as `delay`, `delay_ms` or `Delay (ms)`."""
    spelling = heading.lower() if heading.isupper() else heading  # MBPS is Mbit/s, though MBps is not
    for key, quantity in QUANTITIES.items():
        for name in quantity.names:
            match = re.fullmatch(
                "[ _-]?".join(name) + r"(?:(?:[ _(\[/,-]++|(?=%))(?:in[ _])?(.*?)[)\]]?)?",
                spelling,
                re.IGNORECASE,
            )
            if match and (not match[1] or quantity.is_unit(match[1])):
                return Column(key, heading, match[1] or "", decimal_mark)
    return None
