"""Tables and numbers for people."""

import math
import sys
from collections.abc import Iterable
from typing import NamedTuple

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from arcnc_net.study.estimate import Estimate

UNKNOWN = "-"


class Sheet(NamedTuple):
    """A table that goes both to the terminal and into a page."""

    headings: list[str]
    rows: list[list[str]]
    labels: int = 1
    note: str = ""  # explains the marks in its cells

    def as_table(self) -> Table:
        rows = table(*(heading.replace(", ", "\n") for heading in self.headings), labels=self.labels)
        for row in self.rows:
            rows.add_row(*map(Text, row))
        return rows


def show(parts: Iterable[RenderableType]) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 250)
    for part in parts:
        console.print(part, soft_wrap=isinstance(part, Text))


def table(*headings: str, labels: int = 1) -> Table:
    """The first `labels` columns hold words, the others numbers."""
    rows = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, heading in enumerate(headings):
        rows.add_column(Text(heading), justify="left" if place < labels else "right", overflow="fold")
    return rows


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits, and never an exponent."""
    if value is None:
        return UNKNOWN
    if value == round(value):
        return f"{round(value):,}"
    return f"{value:,.{_decimals(value, digits)}f}"


def with_margin(estimate: Estimate | None, scale: float = 1.0) -> str:
    """`mean ± margin` to the mean's third digit, or `mean (low to high)` if the two sides differ much."""
    if estimate is None:
        return UNKNOWN
    mean, margin = estimate.mean * scale, (estimate.margin or 0) * scale
    if not margin:
        return number(mean)
    decimals = _decimals(mean or margin, 3)
    low, high = (estimate.low or 0) * scale, (estimate.high or 0) * scale
    if not low or abs(high - mean - margin) > 0.1 * margin:
        return f"{mean:,.{decimals}f} ({low:,.{decimals}f} to {high:,.{decimals}f})"
    return f"{mean:,.{decimals}f} ± {margin:,.{decimals}f}"


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value))))
