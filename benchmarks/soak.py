"""python -m benchmarks.soak: an endless stream under faults, to show that no node's memory grows.

The nodes are real processes on loopback. Links lose and delay datagrams and go down in turn, and one relay
is killed and restarted again and again. The sinks verify the stream's SHA-256 at the end.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import click
import psutil

from arcnc_net.testbed import NODE_COMMAND
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Event, Topology
from benchmarks.hosts import isolate
from benchmarks.overlay import bundled, on_loopback

FAULT_PERIOD = 20.0
OUTAGE = 5.0
VICTIM = "v1"
BYTES_PER_SECOND = 100_000
MOST_GROWTH = 1.1


def faulty_shuttle(seconds: float) -> Topology:
    topology = bundled("shuttle", field=4, loss=0.02, delay=0.002, fec="auto")
    events = []
    for number in range(int(seconds / FAULT_PERIOD)):
        at, link = (number + 0.5) * FAULT_PERIOD, (number % len(topology.links),)
        events += [Event(at, link, up=False), Event(at + OUTAGE, link, up=True)]
    return replace(topology, events=tuple(events))


def soak(topology: Topology, seconds: float, folder: Path) -> dict[str, list[int]]:
    """Return each surviving node's resident memory, once a second."""
    file = folder / "topology.yaml"
    file.write_text(dump_topology(topology))
    places, nodes = on_loopback(topology), dict[str, subprocess.Popen[bytes]]()

    def start(name: str) -> None:
        options = [
            *places[name].arguments,
            f"--report={folder / name}.json",
            "--seed=1",
            "--exit-with-parent",
        ]
        if name == topology.source:
            options += ["--input=-", "--wait=30"]
        with open(folder / f"{name}.log", "ab") as log:
            nodes[name] = subprocess.Popen(
                [*NODE_COMMAND, file, name, *options], stdin=subprocess.PIPE, stderr=log
            )

    for name in places:
        start(name)
    stream = nodes[topology.source].stdin
    assert stream is not None
    memory: dict[str, list[int]] = {name: [] for name in nodes if name != VICTIM}
    started = time.monotonic()
    for second in range(1, int(seconds) + 1):
        stream.write(second.to_bytes(4) * (BYTES_PER_SECOND // 4))
        time.sleep(max(0.0, started + second - time.monotonic()))
        if second % (3 * FAULT_PERIOD) == 0 and second < seconds:
            nodes[VICTIM].kill()
            nodes[VICTIM].wait()
            start(VICTIM)
        for name, samples in memory.items():
            samples.append(psutil.Process(nodes[name].pid).memory_info().rss)
    stream.close()
    for name, node in nodes.items():
        if node.wait(120):
            raise click.ClickException((folder / f"{name}.log").read_text().splitlines()[-1])
    return memory


@click.command(help=__doc__)
@click.option("--minutes", type=click.FloatRange(0.5), default=20.0, show_default=True)
def main(minutes: float) -> None:
    isolate()
    topology = faulty_shuttle(60 * minutes)
    with tempfile.TemporaryDirectory() as folder:
        memory = soak(topology, 60 * minutes, Path(folder))
        source = json.loads(Path(folder, f"{topology.source}.json").read_text())
    click.echo(
        f"{source['source']['size']:,} bytes verified, in {source['epochs'][-1]['epoch'] + 1} epochs.\n"
    )
    click.echo("| node | MB, second quarter | MB, last quarter | ratio |\n|---|---|---|---|")
    ratios = []
    for name, samples in memory.items():
        quarter = len(samples) // 4
        early, late = statistics.mean(samples[quarter : 2 * quarter]), statistics.mean(samples[-quarter:])
        ratios.append(late / early)
        click.echo(f"| {name} | {early / 1e6:.1f} | {late / 1e6:.1f} | {ratios[-1]:.3f} |")
    sys.exit(max(ratios) > MOST_GROWTH)


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.soak")
