"""`arcnc sweep`: a grid of runs."""

from pathlib import Path

import click

from arcnc_net.cli.options import json_option
from arcnc_net.cli.plugins import plugin_option
from arcnc_net.cli.sim import jobs_option
from arcnc_net.errors import InputError, TransferError


@click.command()
@click.argument("file", metavar="FILE.yaml|paper")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results. Default: out/ and the file's name.",
)
@click.option(
    "--testbed",
    type=click.Choice(["simulator", "virtual", "processes", "local", "mininet"]),
    help="In place of the file's.",
)
@click.option("--runs", type=click.IntRange(1), metavar="N", help="Use the seeds 0 to N-1 at every point.")
@click.option("--retry", is_flag=True, help="Make again the runs that failed, or that the host limited.")
@click.option(
    "--cluster",
    metavar="tcp://HOST:PORT",
    help="Make the runs of the simulator or the virtual clock on this Dask scheduler's workers.",
)
@jobs_option
@plugin_option
@json_option
def command(
    file: str,
    output: Path | None,
    testbed: str | None,
    runs: int | None,
    retry: bool,
    cluster: str | None,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Run the grid of a sweep file, or with `paper` regenerate the paper's figures.

    Writes CSV, plots and an HTML page. After an interruption, the same command resumes.
    """
    from arcnc_net.study.paper import paper_sweep
    from arcnc_net.study.report.folder import present_sweep
    from arcnc_net.study.sweep.cluster import pool_on
    from arcnc_net.study.sweep.reader import load_sweep, parse_testbed
    from arcnc_net.study.sweep.records import is_mishap
    from arcnc_net.study.sweep.runner import run_sweep
    from arcnc_net.study.workers import available_cores

    if file == "paper" and testbed not in (None, "simulator"):
        raise InputError("The paper's figures are of its model, so they run on the simulator only.")
    sweep = (
        paper_sweep()
        if file == "paper"
        else load_sweep(Path(file), parse_testbed(testbed) if testbed else None)
    )
    folder = output or Path("out", Path(file).stem)
    sweep = sweep.with_runs(runs) if runs else sweep
    with pool_on(cluster, sweep) as pool:
        results = run_sweep(sweep, folder, jobs or available_cores(), retry, pool)
    if len(results.runs) < results.planned:
        raise TransferError(
            f"Interrupted after {len(results.runs):,} of {results.planned:,} runs. The same command resumes, "
            f"and `arcnc report {folder}` shows what there is."
        )
    present_sweep(results, folder, as_json)
    if failed := [run for run in results.runs if is_mishap(run)]:
        raise TransferError(
            f"{len(failed):,} of {results.planned:,} runs failed, the first with: {failed[0]['error']}\n"
            "runs.csv has each cause, and --retry makes these runs again."
        )
