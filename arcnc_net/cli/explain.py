"""`arcnc explain`: one construction, step by step."""

import json

import click

from arcnc_net.cli.options import json_option, seed_option, topology_options
from arcnc_net.cli.sim import pick_seed
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Topology
from arcnc_net.topology.spelling import did_you_mean, quoted


@click.command()
@topology_options
@seed_option
@click.option(
    "--sink", "sinks", multiple=True, metavar="NAME", help="Show only this sink, and what lies above it."
)
@click.option(
    "--steps",
    type=click.IntRange(0),
    default=30,
    show_default=True,
    metavar="N",
    help="The most steps to show.",
)
@json_option
def command(topology: Topology, seed: int | None, sinks: tuple[str, ...], steps: int, as_json: bool) -> None:
    """Walk through the code that a seed builds: kernels, ranks and ACKs at each step.

    It is the code of `arcnc run --seed N` under paced feedback. Try: arcnc explain shuttle --field 2
    """
    for sink in sinks:
        if sink not in topology.sinks:
            raise InputError(f"--sink: no sink is named {quoted(sink)}.{did_you_mean(sink, topology.sinks)}")

    from arcnc_net.study.explain import explain, tell

    story = explain(topology, pick_seed() if seed is None else seed, set(sinks or topology.sinks), steps)
    click.echo(json.dumps(story) if as_json else "\n".join(tell(story)))
