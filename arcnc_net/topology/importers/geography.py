"""Positions and link delays from the coordinates in a published graph."""

import math
import re
from typing import NamedTuple

from arcnc_net.errors import InputError
from arcnc_net.topology.importers.graph import Graph, GraphArc
from arcnc_net.topology.limits import MAX_COORDINATE, MAX_DELAY

EARTH_RADIUS_KM = 6371.0
FIBRE_KM_PER_SECOND = 200_000.0
_KM = {"km": 1.0, "m": 0.001}


class Location(NamedTuple):
    x: float  # or the longitude
    y: float


class Geography:
    """Knows the vertices by their ids."""

    def __init__(self, graph: Graph, pos_unit: str | None) -> None:
        self._named = {v.id: point for v in graph.vertices if (point := _named_coordinates(v.attributes))}
        pairs = {v.id: point for v in graph.vertices if (point := _pair(v.attributes.get("pos", "")))}
        drawn = {v.id: point for v in graph.vertices if (point := _drawn(v.attributes))}
        self._positions = self._named or pairs or drawn
        # Positions name no unit, and a room in metres fits the globe's range as well as a map does.
        self._unit = pos_unit
        self._plain = {} if self._named else self._positions
        self.lacks_unit = bool(self._plain) and pos_unit is None
        if pos_unit == "degrees" and self._plain:
            if not all(map(_on_globe, self._plain.values())):
                raise InputError("--pos-unit: these positions are no longitudes and latitudes.")
            # Here y is the latitude, and counts upwards.
            self._named = self._positions = pairs or {
                id_: Location(x, 0.0 - y) for id_, (x, y) in drawn.items()
            }

    def position(self, vertex: str) -> tuple[float, float] | None:
        point = self._positions.get(vertex)
        return point and (round(point.x, 5), round(point.y, 5))

    def delay(self, arc: GraphArc) -> float | None:
        """Seconds that light takes in a straight fibre, to the microsecond."""
        km = _number(arc.attributes.get("dist", ""))  # TopoHub's length of a link
        if km is None:
            km = _between(self._named, arc)
        if km is None and self._unit in _KM and arc.tail in self._plain and arc.head in self._plain:
            km = math.dist(self._plain[arc.tail], self._plain[arc.head]) * _KM[self._unit]
        if km is None or not 0 <= km <= MAX_DELAY * FIBRE_KM_PER_SECOND:
            return None
        return round(km / FIBRE_KM_PER_SECOND, 6)


def _between(points: dict[str, Location], arc: GraphArc) -> float | None:
    """Great-circle kilometres, by the haversine formula."""
    if arc.tail not in points or arc.head not in points:
        return None
    (lon1, lat1), (lon2, lat2) = (map(math.radians, points[end]) for end in (arc.tail, arc.head))
    h = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(h)))


def _named_coordinates(attributes: dict[str, str]) -> Location | None:
    longitude = next(
        (attributes[key] for key in ("longitude", "lon", "lng", "long") if key in attributes), ""
    )
    latitude = next((attributes[key] for key in ("latitude", "lat") if key in attributes), "")
    point = _point(longitude.replace(",", "."), latitude.replace(",", "."))
    return point if point and _on_globe(point) else None


def _pair(text: str) -> Location | None:
    parts = re.split(r"[,\s]+", text.strip("()[] "))
    return _point(*parts) if len(parts) == 2 else None


def _drawn(attributes: dict[str, str]) -> Location | None:
    """Drawing programs count y downwards."""
    point = _point(attributes.get("x", ""), attributes.get("y", ""))
    return point and Location(point.x, 0.0 - point.y)


def _on_globe(point: Location) -> bool:
    # Maps of the Pacific count longitude on past 180.
    return abs(point.x) <= 360 and abs(point.y) <= 90


def _point(x_text: str, y_text: str) -> Location | None:
    x, y = _number(x_text), _number(y_text)
    return None if x is None or y is None else Location(x, y)


def _number(text: str) -> float | None:
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return number if abs(number) <= MAX_COORDINATE else None
