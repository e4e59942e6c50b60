"""From labels, which may repeat, be empty or hold anything, to node names."""

from collections import Counter
from collections.abc import Sequence

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import UNFIT_FOR_NAMES
from arcnc_net.topology.files.wiring import name_identity
from arcnc_net.topology.importers.graph import Vertex
from arcnc_net.topology.limits import MAX_NAME_BYTES
from arcnc_net.topology.spelling import did_you_mean, quoted

_SUFFIX_BYTES = 8


def tidy(label: str) -> str:
    """`label` as it can stand in a file name; empty if nothing of it can."""
    text = " ".join(UNFIT_FOR_NAMES.sub(" ", label.replace("/", "-")).split())
    text = text.encode()[: MAX_NAME_BYTES - _SUFFIX_BYTES].decode(errors="ignore").strip()
    return "" if text in (".", "..") else text


def label_of(vertex: Vertex) -> str | None:
    return vertex.attributes.get("label", vertex.attributes.get("name"))


def is_junction(vertex: Vertex) -> bool:
    """The Zoo's mark for a place where lines on a map meet, with no router."""
    return vertex.attributes.get("hyperedge") == "1"


def unique_names(vertices: Sequence[Vertex]) -> list[str]:
    """The first with a label keeps it. Later ones get -2, -3, …, never the label of another."""
    wanted = [_wanted_name(vertex) for vertex in vertices]
    labels = set(map(name_identity, wanted))
    uses: Counter[str] = Counter()
    names = []
    for name in wanted:
        identity = name_identity(name)
        uses[identity] += 1
        if uses[identity] > 1:
            while f"{identity}-{uses[identity]}" in labels:
                uses[identity] += 1
            name = f"{name}-{uses[identity]}"
        names.append(name)
    return names


def _wanted_name(vertex: Vertex) -> str:
    label = label_of(vertex)
    name = tidy(vertex.id if label is None else label)
    if is_junction(vertex) and name in ("", "None"):
        return tidy(f"junction-{vertex.id}")
    return name or tidy(f"node-{vertex.id}")


class Directory:
    """Finds the nodes that a user asks for: by name, else by label, else by the file's id."""

    def __init__(self, vertices: Sequence[Vertex], names: Sequence[str]) -> None:
        self._names = names
        self._known: dict[str, str] = {}
        for keys in (names, map(label_of, vertices), (vertex.id for vertex in vertices)):
            for key, name in zip(keys, names, strict=True):
                if key:
                    self._known.setdefault(name_identity(key.strip()), name)

    def find(self, typed: str, option: str) -> str:
        name = self._known.get(name_identity(typed.strip()))
        if name is None:
            raise InputError(f"{option}: no node is named {quoted(typed)}.{did_you_mean(typed, self._names)}")
        return name

    def find_all(self, typed: str, option: str) -> list[str]:
        """A list with commas. Labels hold commas too, so the longest run of pieces that names a node wins."""
        pieces, found = typed.split(","), []
        while pieces:
            runs = (",".join(pieces[:length]) for length in range(len(pieces), 0, -1))
            run = next((run for run in runs if name_identity(run.strip()) in self._known), pieces[0])
            if run.strip():
                found.append(self.find(run, option))
            del pieces[: run.count(",") + 1]
        if not found:
            raise InputError(f"{option}: name at least one node.")
        return found
