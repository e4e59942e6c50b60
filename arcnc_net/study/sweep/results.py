"""A sweep's points with their finished runs."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from arcnc_net import __version__
from arcnc_net.errors import InputError
from arcnc_net.study.estimate import Estimate, estimate_mean, estimate_share
from arcnc_net.study.sweep.journal import Records, read_journal
from arcnc_net.study.sweep.points import OPTION_PREFIX, Group, Settings, Sweep, Testbed
from arcnc_net.study.sweep.records import Record
from arcnc_net.testbed.report.node_reports import read_json

PLAN_NAME = "sweep.json"
_FORMAT = 1
_NEWER_SETTINGS = (
    "burst",
    "queue_s",
    "queue_bytes",
    "warm_up_s",
    "congestion",
    "link_trace",
    "uplink_bps",
    "downlink_bps",
    "family",
    "size",
)
_SHARES = ("ok", "complete", "host_limited")


@dataclass(frozen=True)
class PointResult:
    key: str
    settings: Settings
    runs: list[Record]
    planned: int

    def estimate(self, measure: str) -> Estimate | None:
        """Over the runs that have the measure. For one that is true or false, the share of runs."""
        values = [run[measure] for run in self.runs if run.get(measure) is not None]
        if not values:
            return None
        return estimate_share(sum(values), len(values)) if measure in _SHARES else estimate_mean(values)

    @property
    def host_limited(self) -> int:
        return sum(bool(run.get("host_limited")) for run in self.runs)

    @property
    def incomplete(self) -> bool:
        """Whether some run that counts towards the means has dropped datagrams."""
        return any(
            run["ok"] and not run.get("complete", not run.get("dropped_datagrams")) for run in self.runs
        )

    def is_twin_of(self, other: "PointResult") -> bool:
        """Whether the two differ in nothing but their testbed."""
        return self.settings | {"testbed": None} == other.settings | {"testbed": None}


@dataclass(frozen=True)
class Results:
    name: str
    testbed: Testbed
    paper: bool
    per_sink: bool
    points: list[PointResult]
    groups: list[Group]

    @property
    def own_points(self) -> list[PointResult]:
        return [point for point in self.points if point.settings["testbed"] == self.testbed]

    @property
    def real_checks(self) -> list[PointResult]:
        """Of a virtual sweep: the first seeds of some points, again on real processes."""
        return [point for point in self.points if point.settings["testbed"] != self.testbed]

    def members(self, group: Group) -> list[PointResult]:
        by_key = {point.key: point for point in self.own_points}
        return [by_key[key] for key in group.keys if key in by_key]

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
        "groups": [asdict(group) for group in sweep.groups],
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
        older = dict.fromkeys(_NEWER_SETTINGS) | {"testbed": plan["testbed"]}
        # A scheme's own settings are unknown at the points of other schemes.
        older |= dict.fromkeys(
            key for point in plan["points"] for key in point["settings"] if key.startswith(OPTION_PREFIX)
        )
        points = [_point_result(point, older, records.get(point["key"], {})) for point in plan["points"]]
        groups = [Group(**group) for group in plan.get("groups", ())]
        groups = groups or [Group("", [], [point.key for point in points])]
        return Results(plan["name"], plan["testbed"], plan["paper"], plan["per_sink"], points, groups)
    except (LookupError, TypeError):
        raise InputError(f"{path}: this file is damaged. `arcnc sweep` writes it again.") from None


def _point_result(point: dict[str, Any], defaults: Settings, finished: dict[int, Record]) -> PointResult:
    runs = [finished[seed] for seed in point["seeds"] if seed in finished]
    settings = point["settings"] | {
        key: value for key, value in defaults.items() if key not in point["settings"]
    }
    return PointResult(point["key"], settings, runs, len(point["seeds"]))
