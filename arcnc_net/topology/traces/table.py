"""A trace as CSV: a column of times, and any of bandwidth, delay and loss. A row holds until the next."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from arcnc_net.errors import InputError
from arcnc_net.topology.importers.rows import MOST_TITLE_ROWS
from arcnc_net.topology.limits import MIN_BANDWIDTH, collector_paused
from arcnc_net.topology.spelling import quoted, some
from arcnc_net.topology.traces.cells import Column, WrongCell, column_named
from arcnc_net.topology.traces.trace import Means, Numbers, Rates, Steps, Trace

_ROWS_AT_ONCE = 20_000  # so that the cells of a long file are never all in memory
_HINT = re.compile(r"(?:sep=(.)[^\n]*\n)?")
_LINE = re.compile(r"^.*[^\s,;].*", re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"\d,(\d{1,2}|\d{4,})(?!\d)|(?<![\d.])0,\d|\d{4},\d")
_DECIMAL_POINT = re.compile(r"\d\.(\d{1,2}|\d{4,})(?!\d)|(?<![\d,])0\.\d|\d{4}\.\d")
_QUOTED = re.compile(r'"[^"\n]*,[^"\n]*"')
_EXAMPLE = "`time_s,bandwidth_mbps,delay_ms,loss_percent`"


def read_table(text: str, origin: str) -> Trace:
    """The first row's time is the start. The last row lasts as long as the one before it."""
    table = _Table(text, origin)
    try:
        with collector_paused():
            values = table.read()
        if (backwards := np.diff(values["time"]) < 0).any():
            raise WrongCell(int(backwards.argmax()) + 1, "the time goes back.")
    except WrongCell as error:
        raise InputError(f"{origin}:{table.lines[error.row]}: {error}") from None
    times = values["time"] - values["time"][0]
    period = float(2 * times[-1] - times[times < times[-1]][-1]) if times[-1] else 1.0
    speeds, delays, losses = map(values.get, ("bandwidth", "delay", "loss"))
    # Seconds, or bits where there is a speed.
    weights = np.diff(times, append=period) * (1.0 if speeds is None else speeds)
    mean_speed = None if speeds is None else float(weights.sum() / period)
    if mean_speed is not None and mean_speed < MIN_BANDWIDTH:
        raise InputError(f"{origin}: the mean speed is {mean_speed:g} bit/s, below the limit of 1 kbit/s.")
    mean_loss = None if losses is None else float((weights * losses).sum() / weights.sum())
    return Trace(
        period,
        Means(mean_speed, mean_loss, None if delays is None else float(delays.min())),
        None if speeds is None else Rates(times, speeds, period),
        None if delays is None else Steps(times, delays, period),
        None if losses is None else Steps(times, losses, period),
        table.notes(),
    )


class _Table:
    def __init__(self, text: str, origin: str) -> None:
        self.lines = array("L")  # of each row
        self._origin = origin
        start, separator = _find_headings(text)
        if separator == " ":
            text = text.replace("\t", " ")
        self._skipped = text.count("\n", 0, start)
        # A StringIO would keep four bytes for each character.
        body = io.TextIOWrapper(io.BytesIO(text[start:].encode(errors="replace")), "utf-8")
        self._reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
        self._headings = [cell.strip() for cell in next(self._rows(), [])]
        self._columns = self._find_columns(_decimal_mark(text, separator))

    def read(self) -> dict[str, Numbers]:
        width, rows = len(self._headings), []
        for row in self._rows():
            if len(row) != width:
                row = self._fitted(row)
            rows.append(row)
            self.lines.append(self._line)
            if len(rows) == _ROWS_AT_ONCE:
                self._add(rows)
                rows = []
        if not self.lines:
            raise InputError(f"{self._origin}: there is no row below the headings.")
        if rows:
            self._add(rows)
        return {column.key: column.values() for column in self._columns.values()}

    def notes(self) -> tuple[str, ...]:
        notes = [
            f"{quoted(column.heading)} names no unit, and was taken as {column.assumed}."
            for column in self._columns.values()
            if column.assumed
        ]
        unused = [
            quoted(each) for place, each in enumerate(self._headings) if each and place not in self._columns
        ]
        return (*notes, f"Not used: {some(unused)}.") if unused else tuple(notes)

    @property
    def _line(self) -> int:
        return self._skipped + self._reader.line_num

    def _rows(self) -> Iterator[list[str]]:
        try:
            yield from filter(any, self._reader)
        except csv.Error as error:
            raise InputError(f"{self._origin}:{self._line}: this is not CSV: {error}.") from None

    def _fitted(self, row: list[str]) -> list[str]:
        """Spreadsheets leave out the empty cells at the end of a row, or add some."""
        width = len(self._headings)
        if any(row[width:]):
            raise InputError(f"{self._origin}:{self._line}: {len(row)} cells stand under {width} headings.")
        return (row + [""] * width)[:width]

    def _add(self, rows: list[list[str]]) -> None:
        cells: list[Sequence[str]] = list(zip(*rows, strict=True))
        for place, column in self._columns.items():
            column.add(cells[place])

    def _find_columns(self, decimal_mark: str) -> dict[int, Column]:
        found = {place: column_named(each, decimal_mark) for place, each in enumerate(self._headings)}
        columns = {place: column for place, column in found.items() if column}
        keys, where = [column.key for column in columns.values()], f"{self._origin}:{max(self._line, 1)}"
        if "time" not in keys or len(keys) < 2:
            raise InputError(
                f"{where}: a trace has a number of milliseconds on each line, as in Mahimahi, "
                f"or else begins with a heading for time and for one or more of the others in {_EXAMPLE}."
            )
        for key in keys:
            if len(same := [quoted(column.heading) for column in columns.values() if column.key == key]) > 1:
                raise InputError(f"{where}: {' and '.join(same)} each give the {key}. Remove or rename one.")
        return columns


def _find_headings(text: str) -> tuple[int, str]:
    """Where they start, and the separator. A title may stand above them."""
    hint = _HINT.match(text)
    assert hint
    found = []
    for line in islice(_LINE.finditer(text, hint.end()), MOST_TITLE_ROWS):
        separator = hint[1] or max("\t;,|", key=line[0].count)
        cells = line[0].split(separator) if separator in line[0] else line[0].split()
        found.append((line.start(), separator if separator in line[0] else " "))
        keys = {column.key for cell in cells if (column := column_named(cell.strip(' "'), "."))}
        if "time" in keys and len(keys) > 1:
            return found[-1]
    return found[0] if found else (hint.end(), " ")


def _decimal_mark(text: str, separator: str) -> str:
    """`1,000` can be one or a thousand. The file's other numbers tell which, or else its separator does."""
    if separator != "," and "," in text:
        has_comma = bool(_DECIMAL_COMMA.search(text)) or separator == ";"
    else:
        has_comma = '"' in text and any(_DECIMAL_COMMA.search(cell[0]) for cell in _QUOTED.finditer(text))
    return "," if has_comma and not _DECIMAL_POINT.search(text) else "."
