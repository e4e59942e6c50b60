"""Mahimahi's format: each line is a time in milliseconds at which one packet may cross."""

import re

import numpy as np

from arcnc_net.errors import InputError
from arcnc_net.topology.spelling import quoted
from arcnc_net.topology.traces.trace import CHANCE_PACKET, Chances, Means, Trace

_WRONG_LINE = re.compile(r"^(?![ \t]*+[0-9]{0,15}+[ \t]*+$).*", re.MULTILINE)
_FILLED_LINE = re.compile(r"^[ \t]*\d", re.MULTILINE)


def read_mahimahi(text: str, origin: str) -> Trace:
    """The last time is the length of the loop."""
    if wrong := _WRONG_LINE.search(text):
        line = text.count("\n", 0, wrong.start()) + 1
        raise InputError(
            f"{origin}:{line}: {quoted(wrong[0].strip())} is not a whole number of milliseconds."
        )
    times = np.fromstring(text, sep=" ")
    if (backwards := np.flatnonzero(times[1:] < times[:-1])).size:
        place = int(backwards[0]) + 1
        start = next(
            match.start() for number, match in enumerate(_FILLED_LINE.finditer(text)) if number == place
        )
        line = text.count("\n", 0, start) + 1
        raise InputError(
            f"{origin}:{line}: the time goes back, from {times[place - 1]:.0f} to {times[place]:.0f}."
        )
    if not times[-1]:
        raise InputError(f"{origin}: the last time is the length of the loop, and so must be above 0.")
    period = float(times[-1]) / 1000
    return Trace(period, Means(8 * CHANCE_PACKET * len(times) / period, None, None), Chances(times / 1000))
