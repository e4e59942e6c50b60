"""A sweep's results as tidy CSV: a column for each variable, a row for each observation."""

import csv
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from arcnc_net.study.sweep.records import NOT_COLUMNS
from arcnc_net.study.sweep.results import Results

Row = dict[str, Any]

_NOT_MEASURES = ("seed", "error", "report", "samples", *NOT_COLUMNS)
# What pandas or a spreadsheet takes for a missing value, a truth value, a number or a date.
_RESERVED = re.compile(
    r"na|n/a|nan|null|none|true|false|inf|infinity"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ /-]?\d+",
    re.IGNORECASE,
)


def as_text(name: str) -> str:
    """An apostrophe before all that a reader might convert or run, such as 007, NA or =A1.

    Quotes would not do: pandas and spreadsheets look inside them. `removeprefix("'")` undoes this.
    """
    return name if name[:1].isalpha() and not _RESERVED.fullmatch(name.strip()) else f"'{name}"


def write_csv(results: Results, folder: Path) -> list[Path]:
    tables = {"runs.csv": run_rows, "sinks.csv": _sinks, "summary.csv": summary_rows}
    return [folder / name for name, rows in tables.items() if _write(folder / name, rows, results)]


def summary_rows(results: Results) -> Iterator[Row]:
    for point in results.points:
        for measure in dict.fromkeys(key for run in point.runs for key in run):
            if measure not in _NOT_MEASURES and (estimate := point.estimate(measure)):
                interval = {"ci95_low": estimate.low, "ci95_high": estimate.high}
                yield (
                    point.settings
                    | {"measure": measure, "runs": estimate.count, "mean": estimate.mean}
                    | interval
                )


def run_rows(results: Results) -> Iterator[Row]:
    for point in results.points:
        for run in point.runs:
            yield point.settings | {key: value for key, value in run.items() if key not in NOT_COLUMNS}


def _sinks(results: Results) -> Iterator[Row]:
    for point in results.points if results.per_sink else ():
        for run in point.runs:
            for values in zip(*run["sinks"].values(), strict=True):
                yield point.settings | {"seed": run["seed"]} | dict(zip(run["sinks"], values, strict=True))


def _write(path: Path, rows: Callable[[Results], Iterator[Row]], results: Results) -> bool:
    """With no rows there is no file, not even that of an earlier sweep."""
    # The runs of an earlier release lack the newer columns.
    columns = dict.fromkeys(key for row in rows(results) for key in row)
    if not columns:
        path.unlink(missing_ok=True)
        return False
    partial = path.with_name(f".{path.name}.part")
    with partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in rows(results):
            writer.writerow(
                [as_text(cell) if isinstance(cell, str) else cell for cell in map(row.get, columns)]
            )
    partial.replace(path)
    return True
