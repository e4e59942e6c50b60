"""Reading the reports that nodes write, which may have come by hand from many machines."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.errors import InputError

FORMAT = 1

_KEYS = ("node", "role", "ok", "topology", "fingerprint", "session", "epochs", "wire_bytes")


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def is_node_report(document: Any) -> bool:
    return isinstance(document, dict) and document.get("kind") == "node"


def read_node_reports(folder: Path) -> list[NodeReport]:
    """Those in `folder`/nodes, or else in `folder`. Other JSON files there are passed over."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    for place in (folder / "nodes", folder):
        documents = {path: read_json(path) for path in sorted(place.glob("*.json"))}
        if reports := [
            checked(found, str(path)) for path, found in documents.items() if is_node_report(found)
        ]:
            return reports
    raise InputError(f"{folder}: no node reports here. `arcnc node --report FILE.json` writes them.")


def checked(report: NodeReport, origin: str) -> NodeReport:
    if report.get("format") != FORMAT:
        raise InputError(
            f"{origin}: this report has format {report.get('format')}, but only format {FORMAT} is known."
        )
    if lacking := [key for key in _KEYS if key not in report]:
        raise InputError(f"{origin}: not a whole node report: it lacks {', '.join(lacking)}.")
    return report


def of_one_run(reports: Sequence[NodeReport]) -> dict[str, NodeReport]:
    """The reports by node. Refuses any that cannot belong together."""
    marks: dict[str, list[object]] = {
        "sessions": [report["session"] for report in reports],
        "topologies": [report["fingerprint"] for report in reports],
    }
    for plural, values in marks.items():
        groups: dict[object, list[str]] = {}
        for report, value in zip(reports, values, strict=True):
            if value is not None:  # a node that never heard the source has no session
                groups.setdefault(value, []).append(report["node"])
        if len(groups) > 1:
            listing = "; ".join(f"{value} at {', '.join(names)}" for value, names in groups.items())
            raise InputError(f"These reports are of different {plural} ({listing}). Keep those of one run.")
    nodes: dict[str, NodeReport] = {}
    for report in reports:
        if nodes.setdefault(report["node"], report) is not report:
            raise InputError(f'There are two reports of node "{report["node"]}". Keep one.')
    return nodes
