"""Numbers as spreadsheets write them: with a decimal comma, or with their thousands set apart."""

import re
from collections.abc import Sequence

from arcnc_net.errors import InputError
from arcnc_net.topology.importers.graph import GraphArc
from arcnc_net.topology.spelling import quoted

_NUMERAL = re.compile(r"(\d(?:[\d.,'’\s]*\d)?)(\D*|[eE][-+]?\d+\D*)")
_WITH_POINT = re.compile(r"([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d+)?")
_WITH_COMMA = re.compile(r"([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d+)?")
_GAP = re.compile(r"['’\s]")
_WITH_GAPS = re.compile(r"\d{1,3}(['’\s]\d{3})+([.,]\d+)?")


def without_gaps(number: str) -> str:
    """`2 000` is two thousand. But `2000 150` is two numbers, and stays as it is."""
    return _GAP.sub("", number) if _WITH_GAPS.fullmatch(number.strip()) else number


def make_numbers_plain(arcs: Sequence[GraphArc]) -> None:
    """`1,000` and `1.000` can each be one or a thousand. The file's other numbers tell which."""
    found = [
        (arc, key, without_gaps(match[1]), match[2])
        for arc in arcs
        for key, text in arc.attributes.items()
        if (match := _NUMERAL.fullmatch(text))
    ]
    fits = {(bool(_WITH_POINT.fullmatch(n)), bool(_WITH_COMMA.fullmatch(n))) for _, _, n, _ in found}
    points, commas = (True, False) in fits, (False, True) in fits
    for arc, key, number, unit in found:
        point, comma = _WITH_POINT.fullmatch(number), _WITH_COMMA.fullmatch(number)
        if point and comma and points == commas and ("," in number or (commas and "." in number)):
            thousand = re.sub("[.,]", "", number)
            raise InputError(f"{arc.place}: {quoted(number)} could be {thousand} or a thousandth of it.")
        if comma and (not point or (commas and not points)):
            arc.attributes[key] = number.replace(".", "").replace(",", ".") + unit
        elif point:
            arc.attributes[key] = number.replace(",", "") + unit
