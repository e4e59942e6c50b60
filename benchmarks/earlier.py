"""python -m benchmarks.earlier: this checkout's speed beside that of an earlier commit.

The two take turns, and each figure is the median of its turns. Each is measured by its own benchmarks.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import click

from benchmarks.bench import MB, BenchmarkError, Quantity, Result

ROOT = Path(__file__).parent.parent
LAST_RELEASE = "3be6481"  # 0.2.0, which the targets refer to

# For each figure: its unit, and the target for the ratio of ours to the earlier one.
TARGETS = {
    "unshaped: goodput": ("Mbit/s", "≥", 1.4),
    "unshaped: processor time of all nodes": ("s", "≤", 1 / 1.4),
    "relay: datagrams per CPU second": ("", "≥", 1.5),
    "latency/light: median": ("ms", "≤", 0.75),
    "arithmetic/2-sources": ("GB/s", "≥", 1.3),
    "arithmetic/8-sources": ("GB/s", "≥", 1.3),
    "arithmetic/64-sources": ("GB/s", "≥", 1.3),
    "virtual: live on Abilene, 10 Mbit/s links": ("s", "≤", 0.5),
    "virtual: live on Abilene, no limit of speed": ("s", "≤", 0.5),
    "virtual: a file on combination-4-2": ("s", "≤", 0.5),
}
VIRTUAL_RUNS = {
    "live on Abilene, 10 Mbit/s links": "abilene --loss=2% --bandwidth=10Mbit --input=cbr:1Mbit,duration=10s",
    "live on Abilene, no limit of speed": "abilene --loss=2% --input=cbr:2Mbit,duration=5s",
    "a file on combination-4-2": "combination-4-2 --bandwidth=50Mbit --delay=2ms --input=random:40MB",
}

Figures = dict[str, float]


def unshaped(tree: Path) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        (relay,) = _benchmark(tree, "relay", f"--size={400 * MB}", f"--keep={folder}")
        report = json.loads(max(Path(folder).iterdir()).read_text())
    return {
        "unshaped: goodput": min(sink["goodput_bps"] for sink in report["sinks"].values()) / 1e6,
        "unshaped: processor time of all nodes": sum(
            node["process"]["cpu_seconds"] for node in report["nodes"].values()
        ),
        "relay: datagrams per CPU second": relay["measured"]["value"],
    }


def latency(tree: Path) -> Figures:
    return {"latency/light: median": _benchmark(tree, "latency/light")[0]["measured"]["value"]}


def arithmetic(tree: Path) -> Figures:
    return {result["case"]: result["measured"]["value"] for result in _benchmark(tree, "arithmetic")}


def virtual(tree: Path) -> Figures:
    """Processor time, less that of a run with nothing to send."""

    def seconds(arguments: str) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        _python(tree, "-m", "arcnc_net", "run", *arguments.split(), "--clock=virtual", "--seed=1")
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    start = seconds("butterfly --input=random:1")
    return {f"virtual: {name}": seconds(arguments) - start for name, arguments in VIRTUAL_RUNS.items()}


ROWS: dict[str, Callable[[Path], Figures]] = {
    row.__name__: row for row in (unshaped, latency, arithmetic, virtual)
}


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("rows", nargs=-1, type=click.Choice(list(ROWS)))
@click.option("--commit", default=LAST_RELEASE, show_default=True, help="The earlier one.")
@click.option("--turns", type=click.IntRange(1), default=5, show_default=True)
def main(rows: tuple[str, ...], commit: str, turns: int) -> None:
    """Compare with an earlier commit. Exits with 1 if a figure falls short."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        try:
            earlier = _check_out(commit, Path(folder))
            for row in rows or ROWS:
                for result in _compare(ROWS[row], earlier, commit, turns):
                    results.append(result)
                    figures = f"{result.measured} | {result.peer} | {result.ratio:.2f} | {result.target}"
                    click.echo(f"| {result.what} | {figures} | {'yes' if result.holds else '**no**'} |")
        except BenchmarkError as error:
            raise click.ClickException(str(error)) from None
    sys.exit(not all(result.holds for result in results))


def _compare(row: Callable[[Path], Figures], earlier: Path, commit: str, turns: int) -> list[Result]:
    values: defaultdict[tuple[str, Path], list[float]] = defaultdict(list)
    for tree in [earlier, ROOT] * turns:
        for name, value in row(tree).items():
            values[name, tree].append(value)
    return [
        Result(
            name,
            Quantity(median(values[name, ROOT]), unit),
            Quantity(median(values[name, earlier]), unit, commit),
            relation,
            round(limit, 2),
        )
        for name, (unit, relation, limit) in TARGETS.items()
        if (name, ROOT) in values
    ]


def _check_out(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise BenchmarkError(f"cannot read commit {commit}: {archive.stderr.decode().strip()}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    _python(folder, "setup.py", "--quiet", "build_ext", "--inplace")
    for tree in folder, ROOT:
        _python(tree, "-m", "compileall", "-q", "arcnc_net")
    return folder


def _benchmark(tree: Path, *arguments: str) -> list[dict[str, Any]]:
    with tempfile.NamedTemporaryFile(suffix=".json") as file:
        # It exits with 1 when it misses a target of its own, which does not matter here.
        _python(tree, "-m", "benchmarks", *arguments, "--quick", f"--json={file.name}", check=False)
        results: list[dict[str, Any]] = json.loads(file.read() or b"{}").get("results", [])
    if not results or any("error" in result for result in results):
        raise BenchmarkError(f"`python -m benchmarks {arguments[0]}` fails in {tree}")
    return results


def _python(tree: Path, *arguments: str, check: bool = True) -> None:
    environment = os.environ | {"PYTHONPATH": str(tree)}
    done = subprocess.run([sys.executable, *arguments], cwd=tree, env=environment, capture_output=True)
    if check and done.returncode:
        raise BenchmarkError(f"`python {' '.join(arguments)}` fails in {tree}: {done.stderr.decode()}")


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.earlier")
