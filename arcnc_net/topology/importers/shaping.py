"""What each imported link gets: its speed, delay, jitter, loss and capacity."""

from collections.abc import Sequence

from arcnc_net.topology.importers.geography import FIBRE_KM_PER_SECOND, Geography
from arcnc_net.topology.importers.graph import Graph, GraphArc
from arcnc_net.topology.importers.options import ImportOptions
from arcnc_net.topology.importers.quantities import DELAY, JITTER, LOSS, SPEED, Quantities
from arcnc_net.topology.limits import MIN_BANDWIDTH
from arcnc_net.topology.model import Shaping
from arcnc_net.topology.spelling import quoted, some
from arcnc_net.topology.units import format_bandwidth

# Past this, a run on one host measures the host.
_FAST_FOR_A_HOST = 100e6


def shape_arcs(
    graph: Graph, arcs: Sequence[GraphArc], geography: Geography, options: ImportOptions, notes: list[str]
) -> list[tuple[int, Shaping]]:
    """Each arc's capacity and shaping."""
    quantities = Quantities(graph, arcs, notes)
    speeds = _speeds(quantities.read(SPEED, options.bandwidth_unit), len(arcs), options, notes)
    capacities = quantities.capacities()
    stated = quantities.read(DELAY, options.delay_unit)
    delays = _delays(stated, arcs, geography, notes)
    jitters = quantities.read(JITTER, options.delay_unit)
    losses = quantities.read(LOSS, options.loss_unit)
    if unused := quantities.unused(["dist"] if len(delays) > len(stated) else []):
        notes.append(f"Not used: {some(list(map(quoted, unused)))}.")
    return [
        (
            int(capacities.get(i, 1)),
            Shaping(speeds.get(i), delays.get(i, 0.0), jitters.get(i, 0.0), losses.get(i, 0.0)),
        )
        for i in range(len(arcs))
    ]


def _speeds(
    stated: dict[int, float], count: int, options: ImportOptions, notes: list[str]
) -> dict[int, float]:
    # A link with no limit would be the best of all, and would leave the network with no bound.
    default = options.default_bandwidth or min(stated.values(), default=None)
    if default is None:
        scale = ", and --scale changes nothing" if options.scale != 1 else ""
        notes.append(f"The file gives no link a speed{scale}. --bandwidth gives one to all.")
        return {}
    if len(stated) < count:
        which = (
            "" if options.default_bandwidth else ", the lowest in the file; --default-bandwidth names another"
        )
        notes.append(
            f"No speed on {count - len(stated):,} of {count:,} links. They get {_shown(default)}{which}."
        )
    scaled = [stated.get(index, default) / options.scale for index in range(count)]
    speeds = [max(round(speed), MIN_BANDWIDTH) for speed in scaled]
    if slow := sum(speed < MIN_BANDWIDTH for speed in scaled):
        notes.append(f"Warning: raised {slow:,} speeds to the limit of {_shown(MIN_BANDWIDTH)}.")
    span = " to ".join(map(_shown, sorted({min(speeds), max(speeds)})))
    if options.scale != 1:
        notes.append(f"Divided by {options.scale:,g}, the speeds are {span}.")
    elif max(speeds) > _FAST_FOR_A_HOST:
        notes.append(f"The speeds are {span}. For a run on one host, divide them, as with --scale 1000.")
    return dict(enumerate(map(float, speeds)))


def _delays(
    stated: dict[int, float], arcs: Sequence[GraphArc], geography: Geography, notes: list[str]
) -> dict[int, float]:
    distances = {i: geography.delay(arc) for i, arc in enumerate(arcs) if i not in stated}
    found = {index: delay for index, delay in distances.items() if delay is not None}
    if found:
        dist = ', with "dist" taken as km' if any("dist" in arcs[index].attributes for index in found) else ""
        which = "Other delays" if stated else "Delays"
        notes.append(f"{which} are distances at {FIBRE_KM_PER_SECOND:,.0f} km/s{dist}.")
    if unknown := len(distances) - len(found):
        cause = (
            "the positions have no unit, and --pos-unit names one"
            if geography.lacks_unit
            else "none is stated, and an end has no coordinates"
        )
        notes.append(f"No delay on {unknown:,} of {len(arcs):,} links: {cause}.")
    return stated | found


def _shown(speed: float) -> str:
    return f"{format_bandwidth(speed, digits=4)}/s"
