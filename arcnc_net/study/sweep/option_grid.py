"""A sweep's `scheme_options`. Each of them is an axis, for the schemes that have it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from arcnc_net.registry import DEFAULT_SCHEME, SCHEMES
from arcnc_net.study.sweep.points import Point
from arcnc_net.topology.files.document import Entry, Value
from arcnc_net.topology.model import Topology, setting_text
from arcnc_net.topology.spelling import did_you_mean, keyword, quoted

_KEY = "scheme_options"


class OptionGrid:
    """From a mapping whose values may be lists, or from a list of such mappings."""

    def __init__(self, value: Value | None) -> None:
        mappings = [] if value is None else value.items(_KEY) if value.is_list else [value]
        self._grids = [list(mapping.entries(_KEY, keyword).values()) for mapping in mappings] or [[]]
        self._known: set[str] = set()  # the options of the schemes so far

    def __len__(self) -> int:
        return sum(math.prod(len(_values(entry)) for entry in grid) for grid in self._grids)

    def vary(self, point: Point) -> Iterator[Point]:
        own = point.network.scheme if isinstance(point.network, Topology) else DEFAULT_SCHEME
        scheme = SCHEMES[point.overrides.scheme or own]
        self._known.update(scheme.options)
        for grid in self._grids:
            axes = [
                [item.parsed(_KEY, partial(scheme.parse_option, key)) for item in _values(entry)]
                for entry in grid
                if scheme.option_named(key := entry.key.text(_KEY))
            ]
            for settings in itertools.product(*axes):
                stated = tuple(sorted((name, setting_text(setting)) for name, setting in settings))
                yield replace(point, overrides=replace(point.overrides, scheme_options=stated or None))

    def check_all_used(self) -> None:
        for key, _ in itertools.chain(*self._grids):
            if keyword(typed := key.text(_KEY)) not in map(keyword, self._known):
                advice = did_you_mean(typed, self._known)
                raise key.error(f"{_KEY}: no scheme here has the option {quoted(typed)}.{advice}")


def _values(entry: Entry) -> list[Value]:
    values = entry.value.items(_KEY) if entry.value.is_list else [entry.value]
    if not values:
        raise entry.value.error(f"{_KEY}: the list is empty.")
    return values
