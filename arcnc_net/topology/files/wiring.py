"""How a file refers to nodes and links."""

import unicodedata
from collections.abc import Iterable

from arcnc_net.errors import InputError
from arcnc_net.topology.model import Link
from arcnc_net.topology.spelling import did_you_mean, quoted


def name_identity(name: str) -> str:
    """Editors disagree on whether é is one character or two. Both spellings name one node."""
    return unicodedata.normalize("NFC", name)


class Wiring:
    """The links so far, and the ways to name them."""

    def __init__(self, nodes: Iterable[str]) -> None:
        self.links: list[Link] = []
        self._names = {name_identity(name): name for name in nodes}
        self._touching: dict[str, list[int]] = {name: [] for name in self._names.values()}
        self._named: dict[tuple[str, str], list[int]] = {}
        # Thousands of events may name one hub. They share one tuple.
        self._answers: dict[str | tuple[str, str], tuple[int, ...]] = {}

    def add(self, link: Link, bidirectional: bool) -> None:
        added = [link, link.reversed()] if bidirectional else [link]
        indices = range(len(self.links), len(self.links) + len(added))
        self.links += added
        self._answers.clear()
        for each in added:
            self._named.setdefault((each.tail, each.head), []).extend(indices)
        for node in (link.tail, link.head):
            self._touching[node].extend(indices)

    def node(self, typed: str) -> str:
        """The node's name as it was declared."""
        name = self._names.get(name_identity(typed))
        if name is None:
            raise InputError(f"no node is named {quoted(typed)}.{did_you_mean(typed, self._names.values())}")
        return name

    def touching(self, node: str) -> tuple[int, ...]:
        if node not in self._answers:
            self._answers[node] = tuple(self._touching[node])
        return self._answers[node]

    def between(self, tail: str, head: str) -> tuple[int, ...]:
        """All parallel links from `tail` to `head`, with the reverse of those that are bidirectional."""
        if (tail, head) not in self._answers:
            self._answers[tail, head] = tuple(self._named.get((tail, head), ()))
        return self._answers[tail, head]
