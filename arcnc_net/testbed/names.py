"""Node names may be any text. Services and interfaces need tamer ones."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable

from arcnc_net.topology.limits import MAX_NAME_BYTES
from arcnc_net.topology.model import Topology


def file_names(topology: Topology) -> dict[str, str]:
    """Each node's own name, unless the output folder has another use for it."""
    reserved = ("nodes", "traces", "report.json", "report.html", "replay.html")
    return _unique(_names(topology), str, "-", MAX_NAME_BYTES, reserved)


def service_names(topology: Topology, reserved: Collection[str]) -> dict[str, str]:
    """DNS labels, short enough for Docker to put a project's name in front."""
    length = 30

    def tame(name: str) -> str:
        return _identifier(name, "-").lower()[:length].rstrip("-")

    return _unique(_names(topology), tame, "-", length, reserved)


def host_names(topology: Topology, length: int, reserved: Collection[str] = ()) -> dict[str, str]:
    """Single words for Mininet's prompt and for interfaces."""
    return _unique(_names(topology), lambda name: _identifier(name, "_"), "_", length, reserved)


def _names(topology: Topology) -> list[str]:
    return [node.name for node in topology.nodes]


def _identifier(name: str, separator: str) -> str:
    """ASCII that starts with a letter: a resolver would read "010" as an address."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = separator.join(re.findall(r"[A-Za-z0-9]+", plain))
    return words if words[:1].isalpha() else f"n{words}"


def _unique(
    names: Iterable[str], tame: Callable[[str], str], joint: str, length: int, reserved: Collection[str]
) -> dict[str, str]:
    """A name that needs no change has first claim to itself."""
    wanted = {name: tame(name)[:length] for name in names}
    taken = set(reserved)
    chosen: dict[str, str] = {}
    for name in sorted(wanted, key=lambda name: wanted[name] != name or name in reserved):
        stem = wanted[name]
        numbered = (f"{stem[: length - len(str(n)) - 1]}{joint}{n}" for n in itertools.count(2))
        chosen[name] = next(c for c in itertools.chain([stem], numbered) if c not in taken)
        taken.add(chosen[name])
    return {name: chosen[name] for name in wanted}
