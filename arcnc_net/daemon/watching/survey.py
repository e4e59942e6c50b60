"""Asks all the nodes of a topology for their snapshots, and sorts the answers into runs."""

import asyncio
import contextlib
import json
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from arcnc_net.daemon.support.background import reason
from arcnc_net.daemon.watching.status import PATIENCE, Snapshot, ask_nodes, status_folder
from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import parse_reported_topology
from arcnc_net.topology.model import Address, Topology


@dataclass(frozen=True)
class SeenRun:
    session: int | None  # None until the nodes have heard from their source
    nodes: dict[str, Snapshot]

    @cached_property
    def graph(self) -> Topology | None:
        """The network as its source has discovered it, if that is among the nodes."""
        for name, snapshot in self.nodes.items():
            if text := (snapshot.get("source") or {}).get("graph"):
                return parse_reported_topology(text, f"the graph at {name}", snapshot.get("layout"))
        return None


@dataclass(frozen=True)
class Survey:
    topology: Topology
    runs: list[SeenRun]
    place: str  # where we asked
    time: float

    @property
    def silence(self) -> str:
        return f"No node of {self.topology.name} answers {self.place}."

    def missing(self, run: SeenRun) -> list[str]:
        return [node.name for node in self.topology.nodes if node.name not in run.nodes]

    def as_dict(self) -> dict[str, Any]:
        runs = [
            {"session": run.session, "nodes": run.nodes, "missing": self.missing(run)} for run in self.runs
        ]
        return {"format": 1, "name": self.topology.name, "runs": runs}


def survey(topology: Topology, folder: Path | None = None, hosts: Sequence[Address] = ()) -> Survey:
    """Asks the `hosts` where they serve metrics or, if there are none, the sockets in `folder`."""
    hosts = list(dict.fromkeys(hosts))
    place = f"at {', '.join(map(str, hosts))}" if hosts else f"in {status_folder(folder)}"
    try:
        snapshots = asyncio.run(_ask_hosts(hosts) if hosts else ask_nodes(folder, topology))
        # Each has a file of its own, so only their session tells which nodes belong together.
        others = asyncio.run(ask_nodes(folder, None)) if topology.discover and not hosts else snapshots
    except OSError as error:
        raise InputError(f"cannot look {place}: {reason(error)}") from None
    names = [node.name for node in topology.nodes]
    ours = [found for found in snapshots if found.get("format") == 1 and found.get("node") in names]
    if topology.discover:
        sessions = {found["session"] for found in ours} - {None}
        seen = {(found["node"], found["session"]) for found in ours}
        ours += [
            found
            for found in others
            if found.get("format") == 1
            and found.get("session") in sessions
            and (found["node"], found["session"]) not in seen
        ]
    return Survey(topology, _runs(ours), place, time.monotonic())


def _runs(snapshots: list[Snapshot]) -> list[SeenRun]:
    """A node that has no session yet goes with the first run that lacks a node of its name."""
    runs: list[SeenRun] = []
    for snapshot in sorted(snapshots, key=lambda found: (found["session"] is None, found["session"])):
        session, name = snapshot["session"], snapshot["node"]
        run = next((run for run in runs if session in (None, run.session) and name not in run.nodes), None)
        if run is None:
            runs.append(run := SeenRun(session, {}))
        run.nodes[name] = snapshot
    return runs


async def _ask_hosts(hosts: Sequence[Address]) -> list[Snapshot]:
    return [answer for answer in await asyncio.gather(*map(_ask_host, hosts)) if isinstance(answer, dict)]


async def _ask_host(host: Address) -> object:
    try:
        async with asyncio.timeout(PATIENCE):
            reader, writer = await asyncio.open_connection(*host)
            with contextlib.closing(writer):
                writer.write(f"GET /status HTTP/1.0\r\nHost: {host}\r\n\r\n".encode())
                return json.loads((await reader.read()).partition(b"\r\n\r\n")[2])
    except (OSError, ValueError):
        return None
