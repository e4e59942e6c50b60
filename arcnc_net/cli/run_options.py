"""What `arcnc run` and the other testbeds share: their options, and how they end."""

import functools
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from arcnc_net.cli.options import Parsed, Result, json_option, seed_option, timeout_option, topology_options
from arcnc_net.topology import units

if TYPE_CHECKING:
    from arcnc_net.testbed.report.merge import Report


def _parse_forward(_ctx: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    """A sink's name may hold a "=", and so may the options of its target."""
    pairs = [re.fullmatch(r"(.+?)=(\w+://.*|[^=]*)", value) for value in values]
    if not all(pairs):
        raise click.BadParameter("write it like r1=udp://127.0.0.1:5001.")
    return {pair[1]: pair[2] for pair in pairs if pair}


def _parse_output(_ctx: click.Context, _option: click.Parameter, value: str | None) -> Path | None:
    if value is not None and (value in ("", "-") or "://" in value):
        raise click.BadParameter("give a folder. To pass on a sink's datagrams, use --forward.")
    return None if value is None else Path(value)


DURATION = Parsed("DURATION", units.parse_seconds)

warm_up_option = click.option(
    "--warm-up",
    type=DURATION,
    default="0s",
    help="The latencies and the steady state begin this long after the first data has entered.",
)
samples_option = click.option(
    "--samples", is_flag=True, help="Write every latency measured to DIR/samples/SINK.csv."
)

_OPTIONS = (
    click.option(
        "--input",
        metavar="SRC",
        help="A file, a folder, -, udp://HOST:PORT, random:SIZE or cbr:RATE[,size=1000][,duration=5s]. "
        "Default: 4 MB of generated data.",
    ),
    click.option(
        "--output",
        metavar="DIR",
        callback=_parse_output,
        help="Gets a folder for each sink, and report.json. Default: verify, and keep nothing.",
    ),
    click.option("--overwrite", is_flag=True, help="Replace a different file of the same name in DIR."),
    click.option(
        "--forward",
        metavar="SINK=udp://HOST:PORT",
        multiple=True,
        callback=_parse_forward,
        help="Send this sink's datagrams there. Repeatable.",
    ),
    seed_option,
    timeout_option,
    warm_up_option,
    samples_option,
    click.option("--trace", is_flag=True, help="Write each node's events to DIR/traces/NODE.jsonl."),
    click.option(
        "--metrics",
        "metrics_port",
        type=click.IntRange(1, 65535),
        metavar="PORT",
        help="Serve Prometheus metrics: the topology's first node at PORT, the next at PORT+1, and so on.",
    ),
    click.option(
        "--status-dir",
        type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
        help="Where the nodes put their sockets for `arcnc status`.",
    ),
    click.option(
        "--no-offload",
        "offload",
        flag_value=False,
        default=True,
        help="Send and receive datagrams one by one.",
    ),
    click.option("-v", "--verbose", is_flag=True, help="Show the nodes' whole logs, not only warnings."),
    json_option,
)
_FIELDS = (
    "input", "output", "overwrite", "forward", "seed", "timeout", "trace", "metrics_port", "status_dir",
    "offload", "verbose", "warm_up", "samples",
)  # fmt: skip


def run_options(function: Callable[..., Result]) -> Callable[..., Result]:
    """Pass the command `topology: Topology`, `options: RunOptions` and `as_json: bool`."""

    @functools.wraps(function)
    def gather(**given: Any) -> Result:
        from arcnc_net.testbed.options import RunOptions

        options = RunOptions(**{name: given.pop(name) for name in _FIELDS})
        return function(options=options, **given)

    for option in reversed(_OPTIONS):
        option(gather)
    return topology_options(gather)


def conclude(report: "Report", output: Path | None, as_json: bool) -> NoReturn:
    if as_json:
        click.echo(json.dumps(report, indent=1))
        for error in report["errors"]:
            click.echo(error, err=True)
    else:
        from arcnc_net.testbed.table import print_table

        print_table(report)
        click.echo(
            f"Files and report.json are in {output}" if output else "To keep the files, add --output DIR."
        )
    raise SystemExit(0 if report["ok"] else 1)
