"""The keys that hold one value each, and how to read it. Files and flags both read through these."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

from arcnc_net.errors import InputError
from arcnc_net.registry import CONTROLLERS, SCHEMES
from arcnc_net.topology import limits
from arcnc_net.topology.files.rules import UNFIT_FOR_NAMES
from arcnc_net.topology.limits import FIELD_SIZES
from arcnc_net.topology.model import Delays, EdgeChoice, Fec, Feedback, Role, Shaping
from arcnc_net.topology.schemes import parse_registered
from arcnc_net.topology.spelling import keyword, listed, parse_boolean, parse_choice, quoted
from arcnc_net.topology.units import (
    format_bandwidth,
    format_duration,
    format_size,
    parse_bandwidth,
    parse_duration,
    parse_fraction,
    parse_integer,
    parse_number,
    parse_time_or_size,
)


def parse_field(text: str) -> int:
    try:
        size = parse_integer(text, 0, FIELD_SIZES[-1])
    except InputError:
        size = 0
    if size not in FIELD_SIZES:
        raise InputError(f"{quoted(text)} is not a field size. Write {listed(list(map(str, FIELD_SIZES)))}.")
    return size


def parse_rate(text: str) -> int | None:
    if keyword(text) == "auto":
        return None
    try:
        return parse_integer(text, 1, limits.MAX_RATE)
    except InputError:
        raise InputError(
            f"{quoted(text)} is not auto, or a number of symbols a step from 1 to {limits.MAX_RATE}."
        ) from None


def parse_role(text: str) -> Role:
    roles: tuple[Role, ...] = get_args(Role)
    return parse_choice(text, roles)


def parse_fec(text: str) -> Fec:
    # A YAML 1.1 tool that rewrites the file turns `off` into `false`.
    choices: tuple[Fec, ...] = get_args(Fec)
    return "off" if keyword(text) in ("false", "no") else parse_choice(text, choices)


def parse_capacity(text: str) -> int:
    try:
        return parse_integer(text, 1, limits.MAX_CAPACITY)
    except InputError as error:
        raise InputError(f"{error} It counts unit edges; a link's speed is its `bandwidth`.") from None


def parse_order(text: str) -> int:
    return parse_integer(text, 0, limits.MAX_EDGES - 1)


def parse_line(text: str) -> str:
    if UNFIT_FOR_NAMES.search(text.replace("/", "")):
        raise InputError(f"{quoted(text)} holds a control character.")
    return text


def parse_path(text: str) -> Path:
    if text in ("", "~", "null"):
        raise InputError("no file is named.")
    return Path(os.path.expanduser(parse_line(text)))


def _parse_link_bandwidth(text: str) -> float:
    if (bandwidth := parse_bandwidth(text)) < limits.MIN_BANDWIDTH:
        raise InputError(f"{quoted(text)} is below the limit of {format_bandwidth(limits.MIN_BANDWIDTH)}.")
    return bandwidth


def _parse_link_delay(text: str) -> float:
    if (delay := parse_duration(text)) > limits.MAX_DELAY:
        raise InputError(f"{quoted(text)} is above the limit of {format_duration(limits.MAX_DELAY)}.")
    return delay


def parse_queue(text: str) -> str:
    """A time or a size, in its usual spelling. It stays text, since only its unit says which it is."""
    seconds, size = parse_time_or_size(text)
    if seconds and seconds <= limits.MAX_DELAY:
        return format_duration(seconds)
    if size and size <= limits.MAX_QUEUE_BYTES:
        return format_size(size)
    longest, largest = format_duration(limits.MAX_DELAY), format_size(limits.MAX_QUEUE_BYTES)
    raise InputError(f"{quoted(text)} is not above 0 and within the limits of {longest} and {largest}.")


# Named as the attributes of Topology.
CODE_KEYS: dict[str, Callable[[str], Any]] = {
    "field": parse_field,
    "rate": parse_rate,
    "scheme": partial(parse_registered, registry=SCHEMES),
    "delays": partial(parse_choice, choices=get_args(Delays)),
    "feedback": partial(parse_choice, choices=get_args(Feedback)),
    "edges": partial(parse_choice, choices=get_args(EdgeChoice)),
    "mtu": partial(parse_integer, lowest=limits.MIN_MTU, highest=limits.MAX_MTU),
}

# Named as the attributes of Shaping, but for `queue`, which sets one of two.
SHAPING_KEYS: dict[str, Callable[[str], Any]] = {
    "bandwidth": _parse_link_bandwidth,
    "delay": _parse_link_delay,
    "jitter": _parse_link_delay,
    "loss": parse_fraction,
    "burst": partial(parse_number, lowest=1, highest=limits.MAX_BURST, what="a number of datagrams"),
    "queue": parse_queue,
}

# Named as the attributes of Node.
HOST_KEYS: dict[str, Callable[[str], Any]] = dict.fromkeys(("uplink", "downlink"), _parse_link_bandwidth)

# Named as the attributes of Link. At the top of a file they hold for every link that does not state its own.
TRANSPORT_KEYS: dict[str, Callable[[str], Any]] = {
    "fec": parse_fec,
    "congestion": partial(parse_registered, registry=CONTROLLERS),
}

# All that a link may state beside its ends.
LINK_SETTINGS: dict[str, Callable[[str], Any]] = {
    "bidirectional": parse_boolean,
    "capacity": parse_capacity,
    **SHAPING_KEYS,
    **TRANSPORT_KEYS,
    "trace": parse_path,
    "order": parse_order,
}


def reshaped(shaping: Shaping, values: Mapping[str, Any]) -> Shaping:
    """`shaping` with new `values`, as SHAPING_KEYS reads them."""
    changes = dict(values)
    if "queue" in changes:
        changes["queue_time"], changes["queue_bytes"] = parse_time_or_size(changes.pop("queue"))
    return replace(shaping, **changes)
