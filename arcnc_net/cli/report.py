"""`arcnc report`: the table, the page and the plots of a run or a sweep."""

from pathlib import Path

import click

from arcnc_net.cli.options import json_option
from arcnc_net.cli.plugins import plugin_option
from arcnc_net.errors import InputError


@click.command()
@click.argument(
    "paths",
    metavar="DIR | FILE.json...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, path_type=Path),
)
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write in. Default: DIR, or that of the first file.",
)
@plugin_option
@json_option
def command(paths: tuple[Path, ...], output: Path | None, as_json: bool) -> None:
    """Print the table of a run or a sweep, and write its HTML page and plots.

    Given the reports of single nodes, or a folder that holds only those, it first merges them into
    report.json. Of a run with --trace it also writes replay.html.
    """
    from arcnc_net.study.report.folder import load_run, present_run, present_sweep
    from arcnc_net.study.sweep.results import PLAN_NAME, load_results

    home = paths[0] if paths[0].is_dir() else paths[0].parent
    try:
        if len(paths) == 1 and paths[0] in (home, home / PLAN_NAME) and (home / PLAN_NAME).exists():
            present_sweep(load_results(home), output or home, as_json)
        else:
            report, merged = load_run(paths)
            present_run(report, output or home, merged, as_json, home / "traces")
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # These files come by hand from other machines, and any of their many values may be amiss.
        raise InputError(
            f"{paths[0]}: damaged, or of another version ({type(error).__name__}: {error})."
        ) from None
