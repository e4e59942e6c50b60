"""The uplinks and downlinks that a graph file gives its nodes."""

import re
from collections.abc import Sequence

from arcnc_net.errors import InputError
from arcnc_net.topology.importers.graph import Vertex
from arcnc_net.topology.importers.options import ImportOptions
from arcnc_net.topology.importers.quantities import BARE, NOTHING, SPEED
from arcnc_net.topology.limits import MIN_BANDWIDTH
from arcnc_net.topology.spelling import quoted, some

_OLD_SHADOW_UNIT = "KiB/s"  # of `bandwidthup` and `bandwidthdown`
_LIKE_A_SPEED = re.compile(r"band|(?<![a-z])(bw|rate)|capac|speed|throughput|bps|bit|(up|down)(link|load)")


def host_speeds(
    vertices: Sequence[Vertex], options: ImportOptions, notes: list[str]
) -> list[tuple[float | None, float | None]]:
    """Each node's uplink and downlink."""
    keys = sorted({key for vertex in vertices for key in vertex.attributes})
    up, down = (_read(vertices, keys, direction, options, notes) for direction in ("up", "down"))
    unused = [
        quoted(key)
        for key in keys
        if _LIKE_A_SPEED.search(key) and _unit_in(key, "up") is None and _unit_in(key, "down") is None
    ]
    if unused:
        notes.append(f"Not used, of the nodes: {some(unused)}. A node's speeds are its uplink and downlink.")
    return [(up.get(place), down.get(place)) for place in range(len(vertices))]


def _unit_in(key: str, direction: str) -> str | None:
    """Empty if the key has none, and None if it does not name this direction's speed."""
    names = rf"(?:host_)?(?:bandwidth|bw)[ _-]?{direction}|{direction}(?:link|load)"
    match = re.fullmatch(rf"(?:{names})[ _(\[-]*(.*?)[)\]]?", key)
    return match[1] if match and (not match[1] or SPEED.is_unit(match[1])) else None


def _read(
    vertices: Sequence[Vertex], keys: list[str], direction: str, options: ImportOptions, notes: list[str]
) -> dict[int, float]:
    speeds: dict[int, float] = {}
    for key in keys:
        if (stated := _unit_in(key, direction)) is None:
            continue
        texts = {place: vertex.attributes.get(key, "").strip() for place, vertex in enumerate(vertices)}
        texts = {place: text for place, text in texts.items() if text.lower() not in NOTHING}
        bare = [float(text) for text in texts.values() if BARE.fullmatch(text)]
        assumed = _OLD_SHADOW_UNIT if key == f"bandwidth{direction}" else SPEED.assume(max(bare, default=0))
        unit = stated or options.bandwidth_unit or assumed
        how = f", taken as {unit} since no unit is stated" if bare and not stated else ""
        notes.append(
            f"Read {quoted(key)} as the {direction}link of {len(texts):,} of {len(vertices):,} nodes{how}."
        )
        problems = []
        for place, text in texts.items():
            try:
                speed = SPEED.parse(f"{text} {unit}" if BARE.fullmatch(text) else text)
                speeds.setdefault(place, float(max(round(speed / options.scale), MIN_BANDWIDTH)))
            except InputError as error:
                problems.append(f"{vertices[place].place}: {error}")
        if problems:
            notes.append(
                f"Warning: ignored {len(problems):,} values of {quoted(key)}. The first: {problems[0]}"
            )
    return speeds
