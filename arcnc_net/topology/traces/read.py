"""Reads the traces that a topology names."""

import hashlib
import os
import re
import stat
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from arcnc_net.errors import InputError
from arcnc_net.topology.files.text import read_text
from arcnc_net.topology.limits import MAX_TRACE_BYTES
from arcnc_net.topology.model import Topology
from arcnc_net.topology.traces.mahimahi import read_mahimahi
from arcnc_net.topology.traces.table import read_table
from arcnc_net.topology.traces.trace import Means, Trace
from arcnc_net.topology.units import format_duration

_COMMENT = re.compile(r'^[ \t]*"?#(?!N/A|[A-Z/0]+[!?]).*', re.MULTILINE)  # but not a spreadsheet's #DIV/0!
_STARTS_WITH_A_NUMBER = re.compile(r"\s*[-+]?[\d.]+[ \t]*(\n|$)")


def read_trace(path: Path) -> Trace:
    try:
        status = os.stat(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: a trace must be a file, since several nodes may read it.")
    return _read(path, status.st_mtime_ns, status.st_size)


@lru_cache(64)
def _read(path: Path, _modified: int, _size: int) -> Trace:
    text = read_text(path, MAX_TRACE_BYTES)
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    if "#" in text:
        text = _COMMENT.sub("", text)
    if not text.strip():
        raise InputError(f"{path}: the trace is empty.")
    reader = read_mahimahi if _STARTS_WITH_A_NUMBER.match(text) else read_table
    return replace(reader(text, str(path)), sha256=digest)


def link_traces(topology: Topology, links: Iterable[int] | None = None) -> dict[int, Trace]:
    """By link, for those of `links` (default: all) that have one."""
    traces = {}
    for index in range(len(topology.links)) if links is None else links:
        link = topology.links[index]
        if link.trace:
            try:
                traces[index] = read_trace(link.trace)
            except InputError as error:
                raise InputError(f"the trace of link {link.tail} -> {link.head}: {error}") from None
    for event in topology.events if traces else ():
        for index in sorted(traces.keys() & event.links):
            if clashes := [key for key in traces[index].means.stated if getattr(event, key) is not None]:
                link = topology.links[index]
                raise InputError(
                    f"link {link.tail} -> {link.head}: its trace sets its {clashes[0]}, "
                    f"and so the event at {format_duration(event.at)} cannot."
                )
    return traces


def describe_traces(topology: Topology, traces: Mapping[int, Trace]) -> list[str]:
    """A line for each file, and what its reader had to assume."""
    files = {topology.links[index].trace: trace for index, trace in traces.items()}
    lines = []
    for file, trace in files.items():
        period = format_duration(trace.period, digits=4)
        lines += [f"{file} loops after {period}. These figures use its {trace.means}.", *trace.notes]
    return lines


def averaged(topology: Topology, means: Mapping[int, Means]) -> Topology:
    """The network in which these links are steady, at their traces' means."""
    links = (
        replace(link, shaping=means[index].over(link.shaping), trace=None) if index in means else link
        for index, link in enumerate(topology.links)
    )
    return replace(topology, links=tuple(links)) if means else topology
