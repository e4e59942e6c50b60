"""From what a run or a sweep has left in a folder, to its table, its page and its plots."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from arcnc_net.errors import InputError
from arcnc_net.study.paper import stated_sheet
from arcnc_net.study.report.charts import plot_style
from arcnc_net.study.report.page import PLOTS_NAME, write_page
from arcnc_net.study.report.run_page import run_page
from arcnc_net.study.report.sweep_page import sweep_page
from arcnc_net.study.sweep import views
from arcnc_net.study.sweep.results import Results
from arcnc_net.study.sweep.tidy import summary_rows, write_csv
from arcnc_net.study.tables import show
from arcnc_net.study.watch.replay import write_replay
from arcnc_net.testbed.report.merge import REPORT_NAME, Report, merge_folder, merge_reports, write_report
from arcnc_net.testbed.report.node_reports import FORMAT, checked, is_node_report, read_json
from arcnc_net.testbed.report.run_report import upgraded
from arcnc_net.testbed.table import print_table


def load_run(paths: Sequence[Path]) -> tuple[Report, bool]:
    """The report of a folder or a file, or of several nodes' files; and whether it was merged just now."""
    if len(paths) == 1 and paths[0].is_dir():
        if not (paths[0] / REPORT_NAME).exists():
            return merge_folder(paths[0]), True
        paths = [paths[0] / REPORT_NAME]
    documents = {path: read_json(path) for path in paths}
    first = documents[paths[0]]
    if len(documents) == 1 and isinstance(first, dict) and first.get("kind") == "run":
        if first.get("format") != FORMAT:
            raise InputError(
                f"{paths[0]}: format {first.get('format')}, and this version reads format {FORMAT}."
            )
        return upgraded(first), False
    for path, document in documents.items():
        if not is_node_report(document):
            raise InputError(
                f"{path}: not a node's report. Give a folder, one report.json, or nodes' reports."
            )
    return merge_reports([checked(document, str(path)) for path, document in documents.items()]), True


def present_run(report: Report, folder: Path, merged: bool, as_json: bool, traces: Path) -> None:
    with _writing(folder), plot_style():
        written = [write_page(run_page(report), folder)]
        if replay := write_replay(report, traces, folder):
            written.append(replay)
        if merged:
            write_report(report, folder)
            written.append(folder / REPORT_NAME)
    if as_json:
        print(json.dumps(report))
    else:
        print_table(report)
    _announce(written, folder)


def write_sweep(results: Results, folder: Path) -> list[Path]:
    with _writing(folder), plot_style():
        return [*write_csv(results, folder), write_page(sweep_page(results), folder)]


def present_sweep(results: Results, folder: Path, as_json: bool) -> None:
    written = write_sweep(results, folder)
    if as_json:
        counts = {"runs": len(results.runs), "planned": results.planned}
        about = {"format": 1, "kind": "sweep", "name": results.name, "testbed": results.testbed}
        print(json.dumps(about | counts | {"summary": list(summary_rows(results))}))
    else:
        sheets = {"Stated values": stated_sheet(results)} if results.paper else views.sweep_sheets(results)
        show(views.render(results, sheets))
    _announce(written, folder)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Name another with --output.") from None


def _announce(paths: Sequence[Path], folder: Path) -> None:
    print(f"Wrote {', '.join(map(str, paths))} and {folder / PLOTS_NAME}/.", file=sys.stderr)
