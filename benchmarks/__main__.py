"""python -m benchmarks: runs the chosen cases, and prints a Markdown table."""

import json
import os
import platform
import re
import sys
from dataclasses import asdict
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import click
import psutil

from arcnc_net import __version__, native
from arcnc_net.cli.options import BANDWIDTH, SIZE
from arcnc_net.errors import InputError, TransferError
from benchmarks.bench import Bench, BenchmarkError, Result
from benchmarks.hosts import SCRATCH, isolate
from benchmarks.rows import CASES

CORES = 2
COLUMNS = "case", "what", "measured", "beside", "ratio", "target", "holds", "stolen"


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("rows", nargs=-1)
@click.option("--list", "only_list", is_flag=True, help="Print the names of the cases, and run nothing.")
@click.option("--quick", is_flag=True, help="Short runs, to tune with. Their figures are not the targets'.")
@click.option("--size", type=SIZE, help="Send files of this size.")
@click.option("--link-rate", type=BANDWIDTH, default="50Mbit", show_default=True, help="Of shaped links.")
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True, help="For codes and data.")
@click.option(
    "--backbone", type=click.Path(exists=True, path_type=Path), help="A topology for scale/backbone."
)
@click.option(
    "--json", "json_file", type=click.Path(dir_okay=False, path_type=Path), help="Save the results."
)
@click.option("--keep", type=click.Path(file_okay=False, path_type=Path), help="Save each run's report here.")
@click.option("-v", "--verbose", is_flag=True, help="Show what the nodes log.")
def main(rows: tuple[str, ...], only_list: bool, json_file: Path | None, **settings: Any) -> None:
    """Run the benchmarks, each beside its peer. Exits with 1 if one fails or falls short.

    ROWS are names of cases, their leading parts, or patterns: lossy, lossy/butterfly, '*/q2'.
    """
    names = select(rows)
    if only_list:
        click.echo("\n".join(names))
        return
    try:
        isolate()
    except BenchmarkError as error:
        raise click.ClickException(f"cannot make namespaces: {error}") from None
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    bench = Bench(SCRATCH, **settings)
    click.echo(f"{_machine()}{' Quick run.' if bench.quick else ''}\n")
    _print_row(*COLUMNS)
    _print_row(*["---"] * len(COLUMNS))
    records: list[dict[str, Any]] = []
    for name in names:
        records += _run(name, bench)
        if json_file:
            document = {"machine": _machine(), "quick": bench.quick, "seed": bench.seed, "results": records}
            json_file.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    sys.exit(any(record["holds"] is False for record in records))


def select(patterns: tuple[str, ...]) -> list[str]:
    chosen = []
    for pattern in patterns or ("*",):
        found = [name for name in CASES if fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}/*")]
        if not found:
            rows = ", ".join(dict.fromkeys(name.split("/")[0] for name in CASES))
            raise click.UsageError(f'no case matches "{pattern}". The rows are {rows}.')
        chosen += found
    return list(dict.fromkeys(chosen))


def _run(name: str, bench: Bench) -> list[dict[str, Any]]:
    records = []
    before = psutil.cpu_times()
    try:
        for result in CASES[name](bench):
            after = psutil.cpu_times()
            stolen = (after.steal - before.steal) / max(sum(after) - sum(before), 1e-9)
            _print_result(name, result, stolen)
            verdict = {"ratio": result.ratio, "holds": result.holds, "stolen": stolen}
            records.append({"case": name, **asdict(result), **verdict})
    except (BenchmarkError, InputError, TransferError) as error:
        click.echo(f"{name}: {error}", err=True)
        _print_row(name, "failed", "", "", "", "", "**no**", "")
        records.append({"case": name, "error": str(error), "holds": False})
    return records


def _print_result(name: str, result: Result, stolen: float) -> None:
    """`stolen` is the share of the processors' time that a hypervisor gave to others."""
    ratio = "" if result.ratio is None else f"{result.ratio:.3f}"
    holds = {True: "yes", False: "**no**", None: ""}[result.holds]
    figures = str(result.measured), str(result.peer or ""), ratio
    _print_row(name, result.what, *figures, result.target, holds, f"{stolen:.0%}")


def _print_row(*cells: str) -> None:
    click.echo(f"| {' | '.join(cells)} |")


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"arcnc {__version__} ({native.describe()}), Python {platform.python_version()}, "
        f"Linux {platform.release().split('-')[0]}, "
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}."
    )


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
