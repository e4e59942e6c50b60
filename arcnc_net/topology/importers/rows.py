"""The lines of an edge list, and the cells in them."""

import csv
import re
from collections.abc import Sequence
from itertools import chain, dropwhile
from operator import not_
from typing import NamedTuple

from arcnc_net.errors import InputError
from arcnc_net.topology.limits import MAX_EDGES, MAX_SCALAR

MOST_TITLE_ROWS = 10
NUMBER = re.compile(r"[-+−]?\.?\d.*")
_DICTIONARY_ITEM = re.compile(r"""["'](\w++)["']: *+(?:[\w.]++\()?["']?([^,"'})]*)""")
_ARROW = re.compile(r" ?(<->|->|→|(?<= )--(?= )) ?")
_CLOSED_QUOTES = re.compile(r'(?<![^,;|\s])"(?:[^"]|"")*+"')
_OPENING_QUOTE = re.compile(r'(?<![^,;|\s])"')
_SPACE_BETWEEN_NUMBERS = re.compile(r" +(?=[-+−]?\.?\d)")


class Row(NamedTuple):
    line: int
    cells: list[str]
    attributes: dict[str, str]  # those that the line itself names


def data_lines(text: str, origin: str) -> tuple[dict[int, str], str]:
    """Those that hold data, by number, and the last comment above them, which may name the columns."""
    lines: dict[int, str] = {}
    comment, unclosed = "", 0
    for number, line in enumerate(text.split("\n"), 1):
        if unclosed:
            number, line = unclosed, f"{lines[unclosed]} {line}"
        if len(line) > MAX_SCALAR:
            raise InputError(
                f"{origin}:{number}: a line is longer than the limit of {MAX_SCALAR:,} characters."
            )
        if line.lstrip().startswith(("#", "%", "//", "```")):
            comment = comment if lines else line.strip().lstrip("#%/ ")
        elif line.strip() and not re.fullmatch(r"sep=.", line):  # Excel's line for the separator
            lines[number], unclosed = line, number * _is_open(line)
        if len(lines) > MAX_EDGES + MOST_TITLE_ROWS:
            raise InputError(f"{origin}:{number}: more links than the limit of {MAX_EDGES:,}.")
    if unclosed:
        raise InputError(f"{origin}:{unclosed}: a quotation mark is never closed.")
    return lines, comment


def find_separator(lines: Sequence[str]) -> str:
    """The first that most lines hold. A space stands for any run of blanks."""
    bare = [re.sub(r'"[^"]*+"|\{.*|\s#.*', "", line).strip(" ") for line in lines[-100:]]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in bare) > len(bare):
            # In `a b 1,5` the comma is a decimal one.
            decimal = all(re.fullmatch(r"[^,\s]++\s++[^,\s]++(\s++\d++(,\d++)?+)++", line) for line in bare)
            return " " if separator == "," and decimal else separator
    return " "


def split_row(number: int, line: str, separator: str, origin: str) -> Row:
    attributes: dict[str, str] = {}
    if separator in " \t":
        line, _, dictionary = re.split(r"\s#", line)[0].partition(separator + "{")
        attributes = {key.lower(): value.strip() for key, value in _DICTIONARY_ITEM.findall(dictionary)}
    if separator == "\t" and "\t" not in line.strip():
        separator = " "
    if separator == " ":
        line = " ".join(line.split())
        if arrow := _ARROW.search(line):
            attributes["directed"] = str(arrow[1] in ("->", "→"))
            line = _ARROW.sub(" ", line, count=1)
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise InputError(f"{origin}:{number}: not valid CSV: {error}.") from None
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, attributes)


def _is_open(line: str) -> bool:
    """It ends inside a quoted cell, which goes on in the next line."""
    return bool(_OPENING_QUOTE.search(re.split(r"\s#", _CLOSED_QUOTES.sub("x", line))[0]))


def parted_by_spaces_too(rows: list[Row], width: int | None) -> list[Row]:
    """Where tabs part the columns, a space does too, but not inside a name or before a unit.

    `width` is that of the header. Rows that fill it as they are have only their thousands set apart.
    """
    if all(not row.cells[0] for row in rows) and (width is None or len(rows[0].cells) > width):
        rows = [row._replace(cells=list(dropwhile(not_, row.cells))) for row in rows]  # they are indented
    if all(len(row.cells) == width for row in rows):
        return rows
    has_both_ends_first = all(
        len(row.cells[0].split()) == 2 and len(row.cells) > 1 and NUMBER.fullmatch(row.cells[1])
        for row in rows
    )
    parted = []
    for row in rows:
        cells = [*row.cells[0].split(), *row.cells[1:]] if has_both_ends_first else row.cells
        numbers = (_SPACE_BETWEEN_NUMBERS.split(c) if NUMBER.fullmatch(c) else [c] for c in cells[1:])
        parted.append(row._replace(cells=[cells[0], *chain(*numbers)]))
    return parted
