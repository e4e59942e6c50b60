"""`arcnc sim`: the paper's model, many times over."""

import json
import secrets

import click

from arcnc_net.cli.options import json_option, seed_option, topology_options
from arcnc_net.coding.kernel import MAX_SEED
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Topology

runs_type = click.IntRange(1, 10_000_000)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Simulator processes. Default: one for each core.",
)


def pick_seed() -> int:
    return secrets.randbelow(10**6)  # short enough to type


@click.command()
@topology_options
@click.option("--runs", type=runs_type, default=1000, show_default=True, metavar="N", help="Codes to build.")
@seed_option
@jobs_option
@json_option
def command(topology: Topology, runs: int, seed: int | None, jobs: int | None, as_json: bool) -> None:
    """Simulate the paper's model, and set its bounds beside the result.

    Edges are noiseless, ACKs are instant and there is no payload, so the settings of links and --feedback
    change nothing. Run i builds the code of `arcnc run --seed N+i`.
    """
    from arcnc_net.study import sim_summary
    from arcnc_net.study.simulator import simulate_runs
    from arcnc_net.study.tables import show
    from arcnc_net.study.workers import available_cores

    first = pick_seed() if seed is None else seed
    if first + runs - 1 > MAX_SEED:
        raise InputError(f"{runs:,} runs from seed {first} go past the largest seed, {MAX_SEED}.")
    tally = simulate_runs(topology, range(first, first + runs), jobs or available_cores())
    summary = sim_summary.summarize(topology, tally, first)
    if as_json:
        click.echo(json.dumps(summary))
    else:
        show(sim_summary.render(summary))
