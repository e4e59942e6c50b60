"""A sweep's points with their finished runs."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arcnc_net import __version__
from arcnc_net.errors import InputError
from arcnc_net.study.estimate import Estimate, estimate_mean, estimate_share
from arcnc_net.study.sweep.journal import Records, read_journal
from arcnc_net.study.sweep.points import Settings, Sweep, Testbed
from arcnc_net.study.sweep.records import Record
from arcnc_net.testbed.report.node_reports import read_json

PLAN_NAME = "sweep.json"
_FORMAT = 1


@dataclass(frozen=True)
class PointResult:
    settings: Settings
    runs: list[Record]
    planned: int

    def estimate(self, measure: str) -> Estimate | None:
        """Over the runs that have the measure. For "ok", the share of runs that succeeded."""
        values = [run[measure] for run in self.runs if run.get(measure) is not None]
        if not values:
            return None
        return estimate_share(sum(values), len(values)) if measure == "ok" else estimate_mean(values)


@dataclass(frozen=True)
class Results:
    name: str
    testbed: Testbed
    paper: bool
    per_sink: bool
    points: list[PointResult]

    @property
    def runs(self) -> list[Record]:
        return [run for point in self.points for run in point.runs]

    @property
    def planned(self) -> int:
        return sum(point.planned for point in self.points)


def write_plan(sweep: Sweep, folder: Path) -> None:
    """What `load_results` needs beside the journal, so that a folder can be read without its sweep file."""
    plan = {
        "format": _FORMAT,
        "kind": "sweep",
        "version": __version__,
        **{key: getattr(sweep, key) for key in ("name", "testbed", "paper", "per_sink")},
        "points": [
            {"key": point.key, "settings": point.settings, "seeds": list(point.seeds)}
            for point in sweep.points
        ],
    }
    partial = folder / f".{PLAN_NAME}.part"
    partial.write_text(json.dumps(plan) + "\n")
    partial.replace(folder / PLAN_NAME)


def load_results(folder: Path, records: Records | None = None) -> Results:
    """`records` are those of the folder's journal, if the caller has them already."""
    path = folder / PLAN_NAME
    plan = read_json(path)
    if not isinstance(plan, dict) or (plan.get("kind"), plan.get("format")) != ("sweep", _FORMAT):
        raise InputError(f"{path}: not the plan of a sweep in format {_FORMAT}.")
    records = read_journal(folder) if records is None else records
    try:
        points = [_point_result(point, records.get(point["key"], {})) for point in plan["points"]]
        return Results(plan["name"], plan["testbed"], plan["paper"], plan["per_sink"], points)
    except (LookupError, TypeError):
        raise InputError(f"{path}: this file is damaged. `arcnc sweep` writes it again.") from None


def _point_result(point: dict[str, Any], finished: dict[int, Record]) -> PointResult:
    runs = [finished[seed] for seed in point["seeds"] if seed in finished]
    return PointResult(point["settings"], runs, len(point["seeds"]))
