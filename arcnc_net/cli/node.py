"""`arcnc node`"""

import csv
import json
import logging
import sys
from pathlib import Path
from typing import Any

import click

from arcnc_net.cli.options import (
    ADDRESS,
    LISTENING,
    Parsed,
    json_option,
    partial_topology_options,
    seed_option,
    timeout_option,
)
from arcnc_net.cli.run_options import DURATION, warm_up_option
from arcnc_net.daemon import process
from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.daemon.network.emulation import TRANSMISSION
from arcnc_net.daemon.node import Daemon
from arcnc_net.daemon.settings import EFFECTS, NodeSettings
from arcnc_net.daemon.station import STOPPED_EARLY
from arcnc_net.daemon.watching.log import NEWS
from arcnc_net.errors import InputError, TransferError
from arcnc_net.topology import units
from arcnc_net.topology.files.rules import parse_name
from arcnc_net.topology.model import Address, Topology
from arcnc_net.topology.spelling import some

log = logging.getLogger("arcnc")


def _parse_peer(text: str) -> tuple[str, Address]:
    name, equals, address = text.rpartition("=")
    if not equals:
        raise InputError(f'"{text}" has no "=" between the neighbour and its address.')
    return name, units.parse_address(address)


def _parse_link_peer(text: str) -> tuple[int, Address]:
    index, address = _parse_peer(text)
    return units.parse_integer(index, 0, 2**15), address


def _parse_names(text: str) -> list[str]:
    """As a line of CSV, since a name may hold a comma."""
    names = next(csv.reader([text.replace("\r", ",").replace("\n", ",")], skipinitialspace=True))
    return [parse_name(name.strip()) for name in names or [""]]


def _parse_effects(text: str) -> tuple[str, ...]:
    words = {word.strip() for word in text.split(",")} - {"none", ""}
    if unknown := sorted(words - {*EFFECTS, TRANSMISSION, "all"}):
        raise InputError(f'"{unknown[0]}" is not one of {", ".join(EFFECTS)}, all or none.')
    return EFFECTS if "all" in words else tuple(name for name in (*EFFECTS, TRANSMISSION) if name in words)


@click.command("node")
@partial_topology_options
@click.argument("name")
@click.option("--input", metavar="SRC", help="A file, a folder, -, udp://HOST:PORT, random:SIZE or cbr:RATE.")
@click.option("--output", metavar="DST", help="A folder, - or udp://HOST:PORT. Default: verify and discard.")
@click.option("--report", type=click.Path(path_type=Path), help="Write this node's report there at the end.")
@click.option(
    "--stay", is_flag=True, help="Run on when the transfer is over, and wait for nodes without limit."
)
@click.option("--overwrite", is_flag=True, help="Let a sink replace a different file of the same name.")
@seed_option
@timeout_option
@click.option(
    "--wait",
    type=DURATION,
    default="5s",
    show_default=True,
    help="The source starts without missing nodes once nothing new has appeared for this long.",
)
@click.option(
    "--expect",
    type=Parsed("SINK,...", _parse_names),
    multiple=True,
    help="With `discover`: the source waits for these sinks, and for no newcomer once they are done.",
)
@click.option("--listen", type=ADDRESS, help="In place of the node's address.")
@click.option(
    "--listen-fd", type=click.IntRange(0, 2**30), metavar="N", help="An inherited, bound UDP socket."
)
@click.option(
    "--peer",
    type=Parsed("NAME=HOST:PORT", _parse_peer),
    multiple=True,
    help="In place of a neighbour's address.",
)
@click.option(
    "--link-peer",
    type=Parsed("INDEX=HOST:PORT", _parse_link_peer),
    multiple=True,
    help="The far end of one link, where a host has an address on each.",
)
@click.option(
    "--emulate",
    type=Parsed("LIST", _parse_effects),
    default="all",
    help=f"Which of {','.join(EFFECTS)} the daemon emulates, or none. Default: all.",
)
@click.option(
    "--private-network", is_flag=True, help="No stranger can reach it: do not warn of a missing key."
)
@click.option("--offload/--no-offload", default=True, help="Use UDP segmentation and receive offload.")
@click.option("--status-dir", type=click.Path(path_type=Path), help="Where `arcnc status` finds this node.")
@click.option("--metrics", type=LISTENING, help="Serve Prometheus metrics.")
@click.option("--trace", type=click.Path(path_type=Path), help="Append protocol events, as JSON Lines.")
@click.option(
    "--progress-fd", type=click.IntRange(0, 2**30), metavar="N", help="Write progress, as JSON Lines."
)
@click.option(
    "--samples", type=click.Path(path_type=Path), help="Write each latency that this sink measures, as CSV."
)
@warm_up_option
@click.option("--exit-with-parent", is_flag=True, help="Die when the parent process does (Linux).")
@click.option("-q", "--quiet", is_flag=True, help="Log only warnings and errors.")
@click.option("--news", is_flag=True, hidden=True, help="With --quiet, also log new epochs and returns.")
@json_option
def command(
    topology: Topology,
    name: str,
    report: Path | None,
    peer: tuple[tuple[str, Address], ...],
    link_peer: tuple[tuple[int, Address], ...],
    expect: tuple[list[str], ...],
    progress_fd: int | None,
    exit_with_parent: bool,
    quiet: bool,
    news: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Run the node NAME of TOPOLOGY. Nodes may start in any order."""
    if exit_with_parent:
        process.exit_with_parent()
    if as_json and settings["output"] == "-":
        raise InputError("--json and --output - both want standard output. Use --report FILE.")
    logging.basicConfig(format=f"{name.replace('%', '%%')}: %(message)s", force=True)
    log.setLevel((NEWS if news else logging.WARNING) if quiet else logging.INFO)
    settings["expect"] = tuple(name for names in expect for name in names)
    node = Daemon(topology, name, NodeSettings(peers=dict(peer), link_peers=dict(link_peer), **settings))
    if report:
        process.check_report_path(report)
    result = process.run_process(node, progress_fd)
    if as_json:
        click.echo(json.dumps(result))
    if report:
        process.write_report(report, result)
    if node.settings.stay and result["session"] is None and result["error"] == STOPPED_EARLY:
        log.info("stopped; there was no transfer")  # for a service, that is no failure
        return
    if not result["ok"]:
        if result["error"] in node.narrator.failures:
            sys.exit(1)
        raise TransferError(f"{name}: {result['error']}")
    log.info("%s", _summary(result))


def _summary(result: NodeReport) -> str:
    sink, source = result.get("sink"), result.get("source")
    if not sink:
        line = f"done; sent {units.format_size(sum(result['wire_bytes'].values()), 3)}"
        if source and (dropped := source["dropped_datagrams"]):
            line += f"; dropped {dropped:,} of {dropped + source['datagrams']:,} datagrams"
        if source and (behind := source.get("left_behind")):
            line += f"; left {some(behind)} behind for a time"
        return line
    parts = [f"done; {units.format_size(sink['bytes'], 3)} {'verified' if sink['verified'] else 'received'}"]
    if sink["goodput_bps"]:
        parts.append(f"at {units.format_bandwidth(sink['goodput_bps'], 3)}/s")
    if sink["path"]:
        parts.append(f"in {sink['path']}")
    if sink["datagrams"] < (offered := sink.get("offered_datagrams") or 0):
        parts.append(f"({sink['datagrams']:,} of {offered:,} datagrams)")
    return " ".join(parts)
