"""What the server knows of running nodes: a story for each session, and what each page has yet to hear."""

import contextlib
import itertools
import secrets
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from arcnc_net.errors import InputError
from arcnc_net.study.watch.story import Story
from arcnc_net.study.watch.witness import Line, Witness
from arcnc_net.topology.model import Topology
from arcnc_net.topology.traces.read import averaged, link_traces

RATE_TIME = 1.0  # seconds, over which rates and latencies are taken
MAX_POINTS = 2400  # of the charts: ten minutes
MAX_STORIES = 16


class Board:
    """Several runs of one topology may be going on. It stays with one for as long as its source lives."""

    def __init__(self, topology: Topology, in_kernel: bool) -> None:
        self._new_story = partial(Story, topology, _steadied, in_kernel)
        self._stories: dict[int | None, Story] = {None: self._new_story()}
        self._show(self._stories[None])

    def hear(self, witness: Witness, line: Line) -> None:
        """Raises one of UNREADABLE."""
        witness.hear(line)
        if witness.session not in self._stories:
            self._stories[witness.session] = self._new_story()
        story, shown = self._stories[witness.session], self._shown
        if witness.session is None:  # it has yet to hear from its source, as after a restart
            earlier = shown.witnesses.get(witness.name)
            if witness.name not in shown.picture.nodes or (
                earlier and earlier is not witness and earlier.is_running
            ):
                return
            story = shown
        story.hear(witness, line)

    def tick(self) -> None:
        """Choose the story, and add a point to its charts."""
        if not _has_source(self._shown) or self._shown is self._stories[None]:
            sessions = [story for session, story in self._stories.items() if session is not None]
            living = [story for story in sessions if _has_source(story)]
            if living or (sessions and self._shown is self._stories[None]):
                self._show((living or sessions)[-1])
        for session, story in list(self._stories.items())[1:-MAX_STORIES]:
            if story is not self._shown:
                del self._stories[session]
        story, last = self._shown, self._points[-1][1]["ms"] if self._points else 0.0
        if (ms := self._latest_ms()) is not None and ms > last + 1:
            self._points.append((next(self._stamps), story.point(ms, RATE_TIME)))

    def update(self, mark: str) -> dict[str, Any]:
        """All that has changed since the update that gave this mark."""
        story = self._shown
        identity, _, stamp = mark.partition("-")
        is_fresh = identity != self._identity or not (stamp.isdecimal() and len(stamp) < 20)
        since = 0 if is_fresh else int(stamp)
        network = self._since(since, "network", (story.picture.changes, id(story.topology)), story.describe)
        epochs = [
            self._since(since, number, epoch.changes, lambda epoch=epoch: epoch.describe(story.picture))
            for number, epoch in sorted(story.epochs.items())
            if epoch.topology
        ]
        return {
            "mark": f"{self._identity}-{next(self._stamps)}",
            "fresh": is_fresh,
            "network": network,
            "epochs": list(filter(None, epochs)),
            "points": [point for stamp, point in self._points if stamp > since],
            "frame": story.frame(self._latest_ms(), RATE_TIME),
        }

    def _show(self, story: Story) -> None:
        self._shown, self._identity = story, secrets.token_hex(4)
        self._stamps = itertools.count(1)
        self._points: deque[tuple[int, dict[str, Any]]] = deque(maxlen=MAX_POINTS)
        self._described: dict[object, tuple[object, int, Any]] = {}

    def _since(self, since: int, key: object, version: object, describe: Callable[..., Any]) -> Any:
        """A description, if it is newer than `since`. It is made anew only when its version has changed."""
        if key not in self._described or self._described[key][0] != version:
            self._described[key] = version, next(self._stamps), describe()
        _, stamp, description = self._described[key]
        return description if stamp > since else None

    def _latest_ms(self) -> float | None:
        readings = (each.latest for each in self._shown.witnesses.values() if each.latest)
        return max((reading.ms for reading in readings if reading.ms is not None), default=None)


def _has_source(story: Story) -> bool:
    return story.source is not None and story.source.is_running


def _steadied(topology: Topology) -> Topology:
    """The traces may lie on another machine."""
    with contextlib.suppress(InputError):
        return averaged(topology, {index: trace.means for index, trace in link_traces(topology).items()})
    return topology
