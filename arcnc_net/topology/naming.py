"""Networks that are named by a generator and its arguments, such as `combination 4 2`."""

import itertools
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from arcnc_net.errors import InputError
from arcnc_net.topology import generators
from arcnc_net.topology.files import read
from arcnc_net.topology.model import Topology
from arcnc_net.topology.spelling import quoted

MAX_MEMBERS = 1000

_GENERATOR = re.compile(r"\s*(combination|sparsified|geometric|mesh)\s+(.*?)\s*", re.IGNORECASE)
_SIZES = re.compile(r"\[\s*[0-9]{1,9}(?:\s*,\s*[0-9]{1,9})*\s*\]")
_NUMBER = re.compile(r"[0-9]{1,9}")
# The numbers that each generator takes, and its flag.
_FORMS = {
    "combination": (("N", "M"), None),
    "sparsified": (("N", "M"), "extension"),
    "geometric": (("NODES", "SINKS"), "cyclic"),
    "mesh": (("N",), None),
}


@dataclass(frozen=True)
class Geometric:
    """As in the paper, each seed draws a new network."""

    nodes: int
    sinks: int
    cyclic: bool


Network = Topology | Geometric


class Member(NamedTuple):
    label: str
    family: str | None = None  # the label, with a word in place of the size
    size: int | None = None


def load_topology(path_or_name: str | Path, seed: int = 0) -> Topology:
    """A file, a bundled topology, or a generator's. `seed` draws a geometric network."""
    return drawn(find_network(path_or_name), seed)


def find_network(path_or_name: str | Path) -> Network:
    generated = None if os.path.isfile(path_or_name) else generated_network(str(path_or_name))
    return generated or read.load_topology(path_or_name)


def drawn(network: Network, seed: int) -> Topology:
    if isinstance(network, Geometric):
        return generators.geometric(network.nodes, network.sinks, seed, network.cyclic)
    return network


def generated_network(text: str) -> Network | None:
    """None if `text` names no generator."""
    if not (match := _GENERATOR.fullmatch(text)):
        return None
    kind, words = match[1].lower(), match[2].lower().split()
    names, flag = _FORMS[kind]
    numbers = [int(word) for word in words[: len(names)] if _NUMBER.fullmatch(word)]
    flags = [word.lstrip("-") for word in words[len(names) :]]
    if len(numbers) < len(names) or flags not in ([], [flag]):
        usage = " ".join([kind, *names, *[f"[{flag}]"] * bool(flag)])
        raise InputError(f"{quoted(text)} is not of the form `{usage}`.")
    if kind == "mesh":
        return generators.mesh(numbers[0])
    first, second = numbers
    if kind == "combination":
        return generators.combination(first, second)
    if kind == "sparsified":
        return generators.sparsified(first, second, bool(flags))
    generators.geometric(first, second, 0, bool(flags))  # refuses what no seed can draw
    return Geometric(first, second, bool(flags))


def family_members(text: str) -> list[Member]:
    """`geometric [10, 20] 3` names two networks. Of several lists, the first holds the sizes."""
    match = _GENERATOR.fullmatch(text)
    if not (match and _SIZES.search(text)):
        return [Member(text)]
    kind, words = match[1].lower(), re.findall(rf"{_SIZES.pattern}|\S+", match[2])
    choices = [_NUMBER.findall(word) if _SIZES.fullmatch(word) else [word] for word in words]
    place = next((place for place, word in enumerate(words) if _SIZES.fullmatch(word)), len(words))
    if place >= len(_FORMS[kind][0]):
        raise InputError(f"{quoted(text)}: a list can stand only in place of a number.")
    if (count := math.prod(map(len, choices))) > MAX_MEMBERS:
        raise InputError(f"{count:,} networks are more than the limit of {MAX_MEMBERS:,}.")
    return [
        Member(
            " ".join([kind, *chosen]),
            " ".join([kind, *chosen[:place], _FORMS[kind][0][place], *chosen[place + 1 :]]),
            int(chosen[place]),
        )
        for chosen in itertools.product(*choices)
    ]
