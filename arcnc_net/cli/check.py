"""`arcnc check`"""

import json
from pathlib import Path

import click

from arcnc_net.cli.options import json_option, partial_topology_options
from arcnc_net.topology.model import Topology
from arcnc_net.topology.partial import describe_part, require_whole, whole_problem


@click.command()
@partial_topology_options
@click.option(
    "--draw",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the network with its cycles and forced zeros, as .svg, .png or .pdf.",
)
@json_option
def command(topology: Topology, draw: Path | None, as_json: bool) -> None:
    """Validate a topology, and print its plan: rate, bound, capacity, latency floor and cycles.

    With --scheme trees it also says what coding can gain over the best routing that it finds.

    TOPOLOGY is a YAML file, - for standard input, or the name of a bundled topology such as shuttle.
    """
    from arcnc_net.topology.planning.plan import plan_code
    from arcnc_net.topology.planning.summary import format_summary, summarize
    from arcnc_net.topology.traces.read import averaged, describe_traces, link_traces

    traces = link_traces(topology)
    if whole_problem(topology) and not (draw or as_json):
        click.echo(describe_part(topology))
        return
    network = plan_code(require_whole(topology))
    if draw is not None:
        from arcnc_net.study.drawing.network import draw_topology

        draw_topology(topology, network, draw)
    facts = summarize(averaged(topology, {index: trace.means for index, trace in traces.items()}), network)
    facts["advice"] += describe_traces(topology, traces)
    click.echo(json.dumps(facts) if as_json else format_summary(facts))
