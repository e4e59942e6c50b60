"""The live page of a finished run, from its traces, as one file that needs no server."""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arcnc_net.errors import InputError
from arcnc_net.study.watch.page import render_page
from arcnc_net.study.watch.story import Story
from arcnc_net.study.watch.witness import UNREADABLE, Line, Witness, finite
from arcnc_net.testbed.report.emulation import applied_means
from arcnc_net.testbed.report.run_report import Report
from arcnc_net.topology.files.read import parse_reported_topology
from arcnc_net.topology.model import Topology
from arcnc_net.topology.traces.read import averaged

REPLAY_NAME = "replay.html"
MOST_FRAMES, LEAST_FRAMES = 120, 8
MOST_LINK_STATES = 100_000  # in all frames together, which bounds the file's size
LEAST_FRAME_MS = 20.0  # nodes take no readings more often
RATE_FRAMES = 4  # a rate is taken over so many, since a node's readings do not keep step with them
SILENCE_MS = 6000.0  # a node that runs leaves no longer gap in its trace


class _Skipping:
    """Passes over a line that cannot be read, and counts it. A node that is killed may leave half a line."""

    count = 0

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        self.count += (is_unreadable := isinstance(error, UNREADABLE))
        return is_unreadable


def write_replay(report: Report, traces: Path, folder: Path) -> Path | None:
    """None if the run has no traces."""
    files = sorted(path for path in traces.glob("*.jsonl") if path.is_file())
    skipping = _Skipping()
    lines = [each for path in files for each in _dated_lines(path, report["session"], skipping)]
    lines.sort(key=_ms)
    if not any(line["event"] == "reading" for line in lines):
        if files:
            print(f"There is no replay: {traces} holds no readings of this run.", file=sys.stderr)
        return None
    path = folder / REPLAY_NAME
    path.write_text(render_page(_record(report, lines, skipping)), encoding="utf-8")
    if skipping.count:
        print(
            f"The replay lacks {skipping.count:,} of the lines in {traces}: they are unreadable.",
            file=sys.stderr,
        )
    return path


def _record(report: Report, lines: list[Line], skipping: _Skipping) -> dict[str, Any]:
    def steadied(topology: Topology) -> Topology:
        return averaged(topology, applied_means(topology, report["nodes"]))

    topology = parse_reported_topology(report["topology"], "the report's topology", report["layout"])
    story = Story(steadied(topology), steadied, in_kernel=False)
    witnesses: defaultdict[str, Witness] = defaultdict(lambda: Witness(is_live=False))
    count = max(LEAST_FRAMES, min(MOST_FRAMES, MOST_LINK_STATES // max(len(topology.links), 1)))
    end = _ms(lines[-1])
    width = max(end / count, LEAST_FRAME_MS)
    frames, points = [], []
    heard: dict[str, float] = {}

    def take_frame(ms: float) -> None:
        for name, witness in witnesses.items():
            witness.is_silent = ms > heard[name] + SILENCE_MS
        frames.append(story.frame(round(ms, 1), RATE_FRAMES * width / 1000))
        points.append(story.point(ms, RATE_FRAMES * width / 1000))

    for line in lines:
        while _ms(line) > (due := (len(frames) + 1) * width):
            take_frame(due)
        with skipping:
            heard[line["node"]] = _ms(line)
            witness = witnesses[line["node"]]
            witness.applies_delay = report["emulation"].get("delay", "none") != "none"
            witness.hear(line)
            story.hear(witness, line)
    take_frame(end)
    epochs = [epoch.describe(story.picture) for _, epoch in sorted(story.epochs.items()) if epoch.topology]
    return {"network": story.describe(), "epochs": epochs, "points": points, "frames": frames}


def _ms(line: Line) -> float:
    return float(line["ms"])


def _dated_lines(path: Path, session: int | None, skipping: _Skipping) -> Iterator[Line]:
    """Those of this session. One from before the node knew the source's clock is dated by a later one."""
    undated: list[Line] = []
    is_ours = False
    for line in _lines(path, skipping):
        with skipping:
            if line["event"] in ("session", "reading"):
                is_ours = line["session"] == session and session is not None
            if not is_ours or not isinstance(line["node"], str):
                continue
            if line["ms"] is None:
                undated.append(line)
                continue
            ms, waiting, undated = finite(line["ms"]), undated, []
            yield line | {"ms": ms}
            for each in waiting:
                seconds = (line["unix_time"] or 0) - (each["unix_time"] or 0)  # the virtual clock has none
                yield each | {"ms": ms - 1000 * finite(seconds)}


def _lines(path: Path, skipping: _Skipping) -> Iterator[Line]:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for text in filter(str.strip, file):
                with skipping:
                    yield json.loads(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
