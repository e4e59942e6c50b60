"""`arcnc topo`"""

import secrets
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from arcnc_net.cli.options import BANDWIDTH, Parsed, override_options, seed_option, topology_options
from arcnc_net.errors import InputError
from arcnc_net.topology import generators
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.importers.options import ImportOptions
from arcnc_net.topology.importers.quantities import DELAY, LOSS, SPEED, Quantity
from arcnc_net.topology.model import Topology
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.partial import require_key_or_loopback, split_topology, with_addresses
from arcnc_net.topology.spelling import quoted
from arcnc_net.topology.units import parse_number

if TYPE_CHECKING:
    from arcnc_net.topology.importers.convert import Imported


def _print(topology: Topology, overrides: Overrides, comment: str = "") -> None:
    # As bytes: the file is UTF-8 whatever the locale.
    click.echo(dump_topology(overrides.apply(topology), comment).encode(errors="replace"), nl=False)


@click.group()
def command() -> None:
    """Print a topology: one of the paper's, a mesh or an imported graph. Or split one into a file a node."""


@command.command()
@override_options
def shuttle(overrides: Overrides) -> None:
    """The paper's cyclic example."""
    _print(generators.shuttle(), overrides)


@command.command()
@override_options
def butterfly(overrides: Overrides) -> None:
    """Two sinks that share a bottleneck."""
    _print(generators.butterfly(), overrides)


@command.command()
@click.argument("n", type=int)
@click.argument("m", type=int)
@override_options
def combination(n: int, m: int, overrides: Overrides) -> None:
    """N relays, and a sink for each set of M of them."""
    _print(generators.combination(n, m), overrides)


@command.command()
@click.argument("n", type=int)
@click.argument("m", type=int)
@click.option("--extension", is_flag=True, help="Hang an M+1 choose M network from the last sink.")
@override_options
def sparsified(n: int, m: int, extension: bool, overrides: Overrides) -> None:
    """N relays, and a sink for each M consecutive ones."""
    _print(generators.sparsified(n, m, extension), overrides)


@command.command()
@click.option("--nodes", type=int, default=25, show_default=True, help="How many nodes, in all.")
@click.option("--sinks", type=int, default=3, show_default=True, help="How many of them are sinks.")
@click.option("--radius", type=float, default=0.4, show_default=True, help="The longest link.")
@click.option(
    "--cyclic", is_flag=True, help="Keep 80% of the links to higher numbers, and 20% of those back."
)
@seed_option
@override_options
def geometric(
    nodes: int, sinks: int, radius: float, cyclic: bool, seed: int | None, overrides: Overrides
) -> None:
    """Random points in the unit square, linked where they are near."""
    if seed is None:
        seed = secrets.randbelow(1_000_000)
    again = f"arcnc topo geometric --nodes {nodes} --sinks {sinks} --radius {radius} --seed {seed}"
    topology = generators.geometric(nodes, sinks, seed, cyclic, radius)
    _print(topology, overrides, again + (" --cyclic" if cyclic else ""))


@command.command()
@click.argument("n", type=int, required=False)
@click.option(
    "--hosts",
    metavar="FILE",
    help="In place of N: a line `HOST[:PORT] [UPLINK [DOWNLINK]]` for each machine, the source first.",
)
@override_options
def mesh(n: int | None, hosts: str | None, overrides: Overrides) -> None:
    """A source and N sinks, all linked."""
    from arcnc_net.topology.files.text import read_text
    from arcnc_net.topology.importers.host_list import read_host_list

    if hosts is not None and n is None:
        path = "/dev/stdin" if hosts == "-" else hosts
        _print(generators.mesh_of(read_host_list(read_text(path), path)), overrides)
    elif n is not None and hosts is None:
        _print(generators.mesh(n), overrides)
    else:
        raise click.UsageError("Give either N, the number of sinks, or --hosts FILE.")


@command.command()
@topology_options
@click.option(
    "--output",
    metavar="DIR",
    type=click.Path(path_type=Path),
    default=".",
    help="Gets NODE.yaml for each node. Default: here.",
)
@click.option(
    "--port",
    type=click.IntRange(1, 65535),
    default=7001,
    show_default=True,
    metavar="PORT",
    help="Nodes with no address get loopback ports from this one on.",
)
@click.option("--overwrite", is_flag=True, help="Replace different files of the same names.")
def split(topology: Topology, output: Path, port: int, overwrite: bool) -> None:
    """Write for each node a file that holds only that node and its links."""
    whole = replace(with_addresses(topology, port), discover=True)
    require_key_or_loopback(whole)
    # A key beside the files travels with them.
    if whole.key_file and whole.key_file.parent.resolve() == output.resolve():
        whole = replace(whole, key_file=Path(whole.key_file.name))
    files = {
        output / f"{name}.yaml": dump_topology(part, f"Node {name} and its links.").encode(errors="replace")
        for name, part in split_topology(whole).items()
    }
    try:
        for path, data in files.items():
            if not overwrite and path.exists() and path.read_bytes() != data:
                raise InputError(f"{path} exists, and differs. To replace it, add --overwrite.")
        output.mkdir(parents=True, exist_ok=True)
        for path, data in files.items():
            path.write_bytes(data)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or output}: {error.strerror}.") from None
    click.echo(f"Wrote {len(files)} files to {output}. Start each node with `arcnc node NODE.yaml NODE`.")
    if whole.nodes != topology.nodes:
        click.echo(f"Nodes that had no address are on 127.0.0.1, from port {port} on.")
    if whole.key_file:
        place = f"at {whole.key_file}" if whole.key_file.is_absolute() else "beside its file"
        click.echo(f"Each host needs the key {place}, or --key-file.")


def _unit(quantity: Quantity, examples: str) -> Parsed:
    def parse(text: str) -> str:
        if not text.strip() or not quantity.is_unit(text):
            raise InputError(f"{quoted(text)} is not a unit such as {examples}.")
        return text

    return Parsed("UNIT", parse)


@command.command("import")
@click.argument("file")
@click.option("--source", metavar="NODE", help="A name, label or id. Default: a well-connected node.")
@click.option("--sinks", metavar="A,B", multiple=True, help="The same, with commas. Default: up to three.")
@click.option(
    "--scale",
    type=Parsed("N", partial(parse_number, lowest=1, highest=10**12)),
    default=1.0,
    help="Divide all speeds by this, so that a backbone fits a host.",
)
@click.option(
    "--default-bandwidth",
    type=BANDWIDTH,
    help="For links with no speed, before --scale. Default: the file's lowest.",
)
@click.option(
    "--bandwidth-unit",
    type=_unit(SPEED, "kbit or Gbit"),
    help="Of bare speeds. Default: Mbit, or bit if one reaches a million.",
)
@click.option("--delay-unit", type=_unit(DELAY, "s or us"), help="Of bare delays. Default: ms.")
@click.option(
    "--loss-unit",
    type=_unit(LOSS, "percent or fraction"),
    help="Of bare losses. Default: fraction, or percent if one reaches 1.",
)
@click.option(
    "--pos-unit", type=click.Choice(["degrees", "km", "m"]), help="Take delays from `pos`, or `x` and `y`."
)
@click.option(
    "--directed/--undirected", default=None, help="Whether each link of the file leads one way only."
)
@click.option(
    "--columns", metavar="A,B", help="An edge list's columns beside the two ends, such as delay_ms,bw."
)
@click.option("--header/--no-header", default=None, help="Whether an edge list's first line is no link.")
@click.option(
    "--ends",
    type=click.Choice(["ids", "places"]),
    help="Whether the links of node-link JSON name nodes by their ids, or by their places in the list.",
)
@override_options
def import_(file: str, **flags: Any) -> None:
    """Convert GraphML, GML, node-link JSON, SNDlib, Rocketfuel or an edge list.

    FILE may be - for standard input.
    """
    from arcnc_net.topology.files.text import read_text

    path = "/dev/stdin" if file == "-" else file
    imported = convert(read_text(path), path, **flags)
    comment = "\n".join([f"Imported from {quoted(Path(path).name)}.", *imported.notes])
    _print(imported.topology, Overrides(), comment)
    for note in imported.notes:
        click.echo(note, err=True)


def convert(text: str, origin: str, sinks: tuple[str, ...], overrides: Overrides, **given: Any) -> "Imported":
    from arcnc_net.topology.importers.convert import import_topology

    options = ImportOptions(sinks=",".join(sinks) if sinks else None, **given)
    return import_topology(text, origin, options, overrides)
