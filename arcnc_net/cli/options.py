"""The arguments and options that commands share."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from arcnc_net.cli.plugins import plugin_option
from arcnc_net.coding.kernel import MAX_SEED
from arcnc_net.errors import InputError
from arcnc_net.registry import CONTROLLERS, SCHEMES, Registry
from arcnc_net.topology import units
from arcnc_net.topology.files.doubts import minutes_doubt
from arcnc_net.topology.files.fields import (
    CODE_KEYS,
    HOST_KEYS,
    SHAPING_KEYS,
    TRANSPORT_KEYS,
    parse_path,
    parse_rate,
)
from arcnc_net.topology.model import Delays, EdgeChoice, Fec, Feedback, Topology
from arcnc_net.topology.naming import Geometric, drawn, find_network
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.partial import require_key_or_loopback, require_whole
from arcnc_net.topology.spelling import quoted

Result = TypeVar("Result")


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A click type made from a parser that raises InputError."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return self._parse(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


DURATION = Parsed("DURATION", units.parse_duration)
SIZE = Parsed("SIZE", units.parse_size)
ADDRESS = Parsed("HOST:PORT", units.parse_address)
LISTENING = Parsed(
    "[HOST:]PORT", lambda text: units.parse_address(f"127.0.0.1:{text}" if text.isdigit() else text)
)
BANDWIDTH = Parsed("BANDWIDTH", units.parse_bandwidth)

seed_option = click.option(
    "--seed",
    type=click.IntRange(0, MAX_SEED),
    metavar="N",
    help="Makes every random choice repeatable. Default: pick one, and report it.",
)
timeout_option = click.option(
    "--timeout",
    type=Parsed("DURATION", units.parse_timeout),
    default="30s",
    show_default=True,
    help="How long to bear with a node that is away or makes no progress. A bare number is seconds.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON alone on standard output.")


def _words(choices: object) -> str:
    return f"[{'|'.join(get_args(choices))}]"


def _names(registry: Registry) -> str:
    return f"[{'|'.join(registry.built_in)}]"


def _parse_scheme_option(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{quoted(text)} is not KEY=VALUE, such as size=32.")
    return key.strip(), value.strip()


scheme_option = click.option(
    "--scheme-option",
    "scheme_options",
    type=Parsed("KEY=VALUE", _parse_scheme_option),
    multiple=True,
    help="A setting of the scheme's own. Repeatable.",
)


def _parse_link_time(key: str, text: str) -> float:
    seconds: float = SHAPING_KEYS[key](text)
    if doubt := minutes_doubt(key, text):
        click.echo(f"warning: --{doubt}", err=True)
    return seconds


_PARSERS: dict[str, Callable[[str], Any]] = {
    **CODE_KEYS,
    **SHAPING_KEYS,
    **{key: functools.partial(_parse_link_time, key) for key in ("delay", "jitter")},
    **TRANSPORT_KEYS,
    **HOST_KEYS,
    "link_trace": lambda text: parse_path(text).absolute(),
    "rate": lambda text: parse_rate(text) or "auto",
    "key_file": lambda text: Path(text).absolute(),
}
_OVERRIDE_FLAGS = (
    ("field", "Q", "The field size: 2, 4, …, 256."),
    ("scheme", _names(SCHEMES), "The network code, or that of a plug-in. `arcnc schemes` describes them."),
    ("feedback", _words(Feedback), "Whether kernels wait for the sinks' verdicts before they grow."),
    ("delays", _words(Delays), "Which pairs of edges get a forced zero."),
    (
        "edges",
        _words(EdgeChoice),
        "Code on every edge, on disjoint paths to the sinks, or as link speeds suggest.",
    ),
    ("rate", "N|auto", "Symbols a step, up to the smallest min-cut."),
    ("mtu", "BYTES", "The largest IP packet."),
    ("fec", _words(Fec), "Forward repair on every link."),
    ("congestion", _names(CONTROLLERS), "Congestion control on every link."),
    ("key_file", "FILE", "Encrypt and authenticate with this key, from `arcnc keygen`."),
    ("loss", "FRACTION", "Loss on every link, such as 1%."),
    ("delay", "DURATION", "One-way delay on every link, such as 5ms."),
    ("jitter", "DURATION", "Jitter on every link, such as 1ms."),
    ("bandwidth", "BANDWIDTH", "Bandwidth of every link, such as 50Mbit."),
    ("burst", "N", "The mean length of a run of losses on every link, in datagrams."),
    ("queue", "DURATION|SIZE", "The queue of every link with a bandwidth, such as 50ms or 64kB."),
    ("link_trace", "FILE", "Every link follows this trace: Mahimahi's format, or CSV."),
    ("uplink", "BANDWIDTH", "What each node can send, over all its links together."),
    ("downlink", "BANDWIDTH", "What each node can receive, over all its links together."),
)


def override_options(function: Callable[..., Result]) -> Callable[..., Result]:
    """Add a flag for each override, and pass the command `overrides: Overrides`."""

    @functools.wraps(function)
    def gather(*args: Any, **options: Any) -> Result:
        given = {field.name: options.pop(field.name) for field in dataclasses.fields(Overrides)}
        given["scheme_options"] = given["scheme_options"] or None
        return function(*args, overrides=Overrides(**given), **options)

    plugin_option(scheme_option(gather))
    for key, metavar, text in reversed(_OVERRIDE_FLAGS):
        click.option(f"--{key.replace('_', '-')}", type=Parsed(metavar, _PARSERS[key]), help=text)(gather)
    return gather


def topology_options(function: Callable[..., Result], whole: bool = True) -> Callable[..., Result]:
    """Add the TOPOLOGY argument and the overrides, and pass the command a ready `topology: Topology`."""

    @functools.wraps(function)
    def load(*args: Any, topology: str | Topology, overrides: Overrides, **options: Any) -> Result:
        network = find_network(topology) if isinstance(topology, str) else topology
        if isinstance(network, Geometric) and options.get("seed", 0) is None:
            options["seed"] = 0  # one seed names both the network and its code, as in a sweep
        loaded = overrides.apply(drawn(network, options.get("seed") or 0))
        require = require_whole if whole else require_key_or_loopback
        require(loaded, topology if isinstance(topology, str) else topology.name)
        return function(*args, topology=loaded, **options)

    return click.argument("topology")(override_options(load))


def partial_topology_options(function: Callable[..., Result]) -> Callable[..., Result]:
    """The same, for a command that can do with a part of the network."""
    return topology_options(function, whole=False)
