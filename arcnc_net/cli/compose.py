"""`arcnc compose`: the Compose file or Swarm stack of a topology."""

from pathlib import Path

import click

import arcnc_net
from arcnc_net.cli.options import LISTENING, seed_option, timeout_option, topology_options
from arcnc_net.cli.run_options import samples_option, warm_up_option
from arcnc_net.daemon.support.interfaces import literal
from arcnc_net.errors import InputError
from arcnc_net.registry import plugin_files
from arcnc_net.topology.model import Address, Topology

_DOCKERFILE = "deploy/Dockerfile"


@click.command("compose")
@topology_options
@click.option("--input", "spec", metavar="SRC", help="What to send, as for `arcnc run`, but not -.")
@seed_option
@timeout_option
@warm_up_option
@samples_option
@click.option(
    "--watch",
    type=LISTENING,
    help="Serve the live page there. Unless --input says otherwise, live traffic then runs until Ctrl-C.",
)
@click.option("--swarm", is_flag=True, help="Print a stack for Docker Swarm.")
@click.option("--image", metavar="NAME", help="Use this image, and build none.")
@click.option(
    "--context",
    metavar="DIR|URL",
    help="The checkout to build from, as seen from the Compose file. Default: the one in use.",
)
def command(
    topology: Topology,
    spec: str | None,
    seed: int | None,
    timeout: float,
    warm_up: float,
    samples: bool,
    watch: Address | None,
    swarm: bool,
    image: str | None,
    context: str | None,
) -> None:
    """Print a Compose file with one container per node."""
    from arcnc_net.testbed.compose.file import IMAGE, OUTPUT, PLUGIN_IMAGE, WATCHED_INPUT, compose_file
    from arcnc_net.testbed.compose.swarm import stack_file
    from arcnc_net.testbed.options import RunOptions
    from arcnc_net.topology.traces.read import link_traces

    link_traces(topology)
    if watch and swarm:
        raise InputError("A Swarm has no live page. Use `arcnc watch` with the nodes' --metrics ports.")
    if watch and watch.host != "localhost" and not literal(watch.host):
        raise InputError(f"--watch: Docker publishes a port on an IP address, and {watch.host} is a name.")
    if watch and spec is None:
        spec = WATCHED_INPUT
    options = RunOptions(spec, OUTPUT, seed, timeout, warm_up=warm_up, samples=samples)
    if options.source_input == "-":
        raise InputError("A container cannot read your standard input. Give a file.")
    if swarm and context:
        raise InputError("A Swarm builds no images. Push one, and name it with --image.")
    if not (swarm and options.input_path):  # there, the file may be on another machine
        options.check(topology)
    if swarm:
        click.echo(stack_file(topology, options, image or IMAGE), nl=False)
        return
    if not image and not (context := context or _checkout()):
        click.echo(
            f"The image {IMAGE} must exist: there is no checkout to build it from (--context).", err=True
        )
    image = image or (PLUGIN_IMAGE if context and plugin_files() else IMAGE)
    click.echo(compose_file(topology, options, image, context, watch), nl=False)


def _checkout() -> str | None:
    candidates = (Path(), Path(arcnc_net.__file__).parent.parent)
    return next(
        (str(c) for c in candidates if (c / _DOCKERFILE).exists() and (c / "arcnc_net").is_dir()), None
    )
