"""`arcnc node` and `arcnc status` with partial files, on loopback."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

import pytest

from arcnc_net.errors import InputError
from arcnc_net.testbed.report.merge import merge_folder
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Address
from tests.support.commands import Command, invoke, wait_until
from tests.support.joining import part
from tests.support.ports import free_ports
from tests.support.transfers import random_file

NAMES = "s", "a", "r1", "r2", "second"


class Hosts(contextlib.ExitStack):
    """Each has a status folder of its own, as on a host of its own."""

    def __init__(self):
        super().__init__()
        self._addresses = {
            name: Address("127.0.0.1", port) for name, port in zip(NAMES, free_ports(len(NAMES)), strict=True)
        }

    def start(self, name, role, hears, *options, place=None):
        place, own = place or name, part(name, role, hears)
        places = place, *hears
        nodes = [
            replace(node, address=self._addresses[at]) for node, at in zip(own.nodes, places, strict=True)
        ]
        Path(f"{place}.yaml").write_text(dump_topology(replace(own, nodes=tuple(nodes))))
        report = ["--report", f"reports/{name}.json"] * (place == name)
        return self.enter_context(
            Command("node", f"{place}.yaml", name, "--status-dir", place, *report, *options)
        )

    def status(self, place, *options):
        """Empty while the node does not answer."""
        return (
            invoke("status", f"{place}.yaml", "--status-dir", place, *options)
            if any(Path().glob(f"{place}/*.sock"))
            else ""
        )


@pytest.fixture
def hosts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Hosts() as hosts:
        yield hosts


def test_a_file_waits_for_the_expected_sink_while_others_come_and_go(hosts):
    sent = random_file(Path("file"), 200_000)
    source = hosts.start(
        "s", "source", [], "--input", sent, "--expect", "r1, r2", "--wait=0.1s", "--timeout=200"
    )
    wait_until(lambda: hosts.status("s"))
    assert parse_topology(hosts.status("s", "--graph")).discover  # with no sink, it is not a whole network
    relay = hosts.start("a", "relay", ["s"])
    first = hosts.start("r1", "sink", ["a"], "--output", "one")
    assert first.finish().code == 0 and source.process.poll() is None

    wait_until(lambda: re.search(r"a +relay +joined", hosts.status("s")))
    assert re.search(r"s +- +- .*s -> a +up", hosts.status("a"), re.DOTALL)
    with pytest.raises(InputError, match="no source answers"):
        hosts.status("a", "--graph")
    rival = hosts.start("s", "sink", ["a"], "-q", place="second").finish()
    line = 'the source turns s away: another node is already named "s"'
    assert rival.code == 1 and len(rival.err.splitlines()) == 1 and line in rival.err

    relay.process.terminate()
    assert relay.finish().code == 0
    second = hosts.start("r2", "sink", ["s"], "--output", "two")
    assert (second.finish().code, source.finish().code) == (0, 0)
    assert "link s -> a is closed: a has left" in source.err and source.err.count(line) == 1
    assert Path("one/file").read_bytes() == Path("two/file").read_bytes() == sent.read_bytes()
    report = merge_folder("reports")
    assert (report["ok"], report["errors"], list(report["sinks"])) == (True, [], ["r1", "r2"])


def test_the_source_does_not_wait_for_a_sink_that_was_stopped(hosts):
    source = hosts.start("s", "source", [], "--input=cbr:50kbit,duration=1h", "--timeout=1h", "--trace=trace")
    sink = hosts.start("r1", "sink", ["s"])
    wait_until(lambda: re.search(r"r1 +sink +running +0 +1/1", hosts.status("r1")))
    sink.process.terminate()
    assert sink.finish().code == 0
    wait_until(lambda: '"sink_left"' in Path("trace").read_text())
    assert "r1" not in parse_topology(hosts.status("s", "--graph")).sinks and source.process.poll() is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("node butterfly s --input random:1kB --expect r1", "--expect needs `discover: true`"),
        ("node open.yaml r1 --expect r1", "Only the source takes --expect"),
        ("node open.yaml s --input random:1kB --expect r1,s", "s is the source, not a sink"),
        ("status butterfly --graph", "--graph needs `discover: true`"),
        ("status open.yaml --graph --json", "Leave out --watch and --json"),
    ],
)
def test_options_that_cannot_apply_are_refused(arguments, message, hosts):
    Path("open.yaml").write_text("discover: true\nnodes: {s: source, r1: sink}")
    with pytest.raises(InputError, match=message):
        invoke(*arguments.split())
