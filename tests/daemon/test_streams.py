"""Pipes, folders and failing outputs, through real processes."""

import os
import subprocess
import sys
import time
from subprocess import PIPE

import psutil

from arcnc_net.protocol.schemes.tuning import MAX_WINDOW_BYTES
from arcnc_net.topology.model import Shaping
from tests.support.commands import wait_until
from tests.support.needs import need
from tests.support.nodes import Nodes
from tests.support.streams import describe_tree, make_tree, noise, pair, triangle

MB = 1_000_000


def test_tar_pipes_through(tmp_path):
    tree = make_tree(tmp_path / "tree")
    (tmp_path / "copy").mkdir()
    with Nodes(triangle(), tmp_path) as nodes:
        with subprocess.Popen(["tar", "c", "."], cwd=tree, stdout=PIPE) as packer:
            nodes.start("s", "--input", "-", "--wait", 60, stdin=packer.stdout)
            nodes.start("r2", "--output", tmp_path / "out")
            with nodes.start("r1", "--output", "-", stdout=PIPE).stdout as pipe:
                subprocess.run(["tar", "xpi"], cwd=tmp_path / "copy", stdin=pipe, check=True, timeout=120)
        assert nodes.wait() == {"s": 0, "r1": 0, "r2": 0}
    assert describe_tree(tmp_path / "copy") == describe_tree(tree)
    assert (tmp_path / "out" / "stdin.bin").read_bytes() == subprocess.check_output(
        ["tar", "c", "."], cwd=tree
    )


def test_a_folder_arrives_as_a_tree_and_as_an_archive_also_at_a_late_sink(tmp_path):
    tree = make_tree(tmp_path / "tree")
    with Nodes(triangle(), tmp_path) as nodes, open(tmp_path / "tree.tar", "wb") as archive:
        nodes.start("r1", "--output", tmp_path / "out")
        nodes.start("s", "--input", tree, "--wait", "200ms", "--timeout", 120)
        wait_until((tmp_path / "out" / "tree").exists)
        nodes.start("r2", "--output", "-", stdout=archive)
        assert nodes.wait() == {"s": 0, "r1": 0, "r2": 0}
    (tmp_path / "copy").mkdir()
    subprocess.run(["tar", "xpf", "../tree.tar"], cwd=tmp_path / "copy", check=True)
    assert os.listdir(tmp_path / "out") == ["tree"]
    assert describe_tree(tmp_path / "out" / "tree") == describe_tree(tmp_path / "copy") == describe_tree(tree)


def test_a_line_comes_out_of_a_pipe_before_the_next_goes_in(tmp_path):
    with Nodes(pair(), tmp_path) as nodes:
        source = nodes.start("s", "--input", "-", stdin=PIPE, bufsize=0)
        sink = nodes.start("r1", "--output", "-", stdout=PIPE)
        with sink.stdout:
            with source.stdin:
                for line in (b"one\n", b"two\n"):
                    source.stdin.write(line)
                    assert sink.stdout.readline() == line
            assert sink.stdout.read() == b""
        assert nodes.wait() == {"s": 0, "r1": 0}


def test_a_slow_reader_slows_the_source_and_memory_stays_flat(tmp_path):
    with Nodes(pair(), tmp_path) as nodes, subprocess.Popen(["cat", "/dev/zero"], stdout=PIPE) as producer:
        source = nodes.start("s", "--input", "-", stdin=producer.stdout)
        sink = nodes.start("r1", "--output", "-", stdout=PIPE)

        def read_and_pause(size):
            """Returns what was produced in all and the nodes' memory, once the producer is held up."""
            assert sink.stdout.read(size) == bytes(size)
            before, produced = None, 0
            while before != produced:
                time.sleep(0.5)
                before, produced = produced, psutil.Process(producer.pid).io_counters().write_chars
                assert produced < 200 * MB
            return produced, sum(psutil.Process(node.pid).memory_info().rss for node in (source, sink))

        with sink.stdout:
            try:
                produced, memory = read_and_pause(10 * MB)
                produced_later, memory_later = read_and_pause(120 * MB)
            finally:
                producer.kill()
            rest = sink.stdout.read()
        assert nodes.wait() == {"s": 0, "r1": 0}
    # How far the window opens meanwhile depends on the host. Buffers and the allocator add a little.
    ahead = MAX_WINDOW_BYTES + 12 * MB
    assert produced - 10 * MB < ahead
    assert produced_later - 130 * MB < ahead
    assert memory_later - memory < MAX_WINDOW_BYTES + ahead  # the source keeps it too, until it is out
    assert nodes.report("s")["source"]["size"] == 130 * MB + len(rest)


def test_a_killed_sink_goes_on_from_its_partial_file(tmp_path):
    data = noise(2 * MB)
    (tmp_path / "f.bin").write_bytes(data)
    with Nodes(pair(shaping=Shaping(bandwidth=10e6)), tmp_path) as nodes:
        nodes.start("s", "--input", tmp_path / "f.bin")
        nodes.start("r1", "--output", tmp_path / "out")
        wait_until(lambda: any(path.stat().st_size for path in tmp_path.glob("out/.*.part")))
        nodes.kill("r1")
        (partial,) = (tmp_path / "out").iterdir()
        kept = partial.stat().st_size
        nodes.start("r1", "--output", tmp_path / "out")
        assert nodes.wait() == {"s": 0, "r1": 0}
    assert f"resuming f.bin after {kept} bytes" in nodes.log("r1")
    assert os.listdir(tmp_path / "out") == ["f.bin"]
    assert (tmp_path / "out" / "f.bin").read_bytes() == data


def test_a_closed_pipe_fails_only_its_own_sink(tmp_path):
    with Nodes(triangle(), tmp_path) as nodes:
        nodes.start("s", "--input", "random:5MB", "--wait", 60)
        nodes.start("r2")
        with nodes.start("r1", "--output", "-", stdout=PIPE).stdout as pipe:
            pipe.read(10)
        assert nodes.wait() == {"s": 1, "r1": 1, "r2": 0}
    assert nodes.log("r1").count("the program that read it has gone") == 1
    assert "Traceback" not in nodes.log("r1")
    assert list(nodes.report("s")["source"]["failed_sinks"]) == ["r1"]


def test_a_full_disk_is_one_clear_error(tmp_path, monkeypatch):
    (tmp_path / "small").mkdir()
    mount = f'mount -t tmpfs -o size=1m none {tmp_path / "small"} && exec "$@"'
    on_small_disk = ["unshare", "-m", "sh", "-c", mount, "sh"]
    need(subprocess.run([*on_small_disk, "true"]).returncode == 0, "mounting a small disk needs root")
    with Nodes(triangle(), tmp_path) as nodes:
        nodes.start("s", "--input", "random:5MB", "--wait", 60)
        nodes.start("r2", "--output", tmp_path / "large")
        monkeypatch.setattr("tests.support.nodes.ARCNC", [*on_small_disk, sys.executable, "-m", "arcnc_net"])
        nodes.start("r1", "--output", tmp_path / "small")
        assert nodes.wait() == {"s": 1, "r1": 1, "r2": 0}
    error = f"cannot write {tmp_path}/small/random.bin: No space left on device"
    assert nodes.log("r1").count(error) == 1
    assert nodes.report("s")["source"]["failed_sinks"] == {"r1": error}
    assert (tmp_path / "large" / "random.bin").stat().st_size == 5_000_000


MISNAMING_SOURCE = """
import sys
from arcnc_net.cli.main import main
from arcnc_net.daemon.inputs import base

name, honest = sys.argv.pop(1), base.Content
base.Content = lambda kind, _, *rest: honest(kind, name, *rest)
main()
"""


def test_a_name_from_the_wire_neither_escapes_nor_overwrites(tmp_path, monkeypatch):
    (tmp_path / "out").mkdir()
    for path in (tmp_path / "notes.txt", tmp_path / "out" / "notes.txt"):
        path.write_text("mine")
    (tmp_path / "sent").write_bytes(noise(1000))
    with Nodes(pair(), tmp_path) as nodes:
        nodes.start("r1", "--output", tmp_path / "out")
        monkeypatch.setattr(
            "tests.support.nodes.ARCNC", [sys.executable, "-c", MISNAMING_SOURCE, "../notes.txt"]
        )
        nodes.start("s", "--input", tmp_path / "sent")
        assert nodes.wait() == {"s": 0, "r1": 0}
    assert (tmp_path / "notes.txt").read_text() == (tmp_path / "out" / "notes.txt").read_text() == "mine"
    assert (tmp_path / "out" / "notes.1.txt").read_bytes() == noise(1000)
    assert "'../notes.txt' is not safe" in nodes.log("r1")
    assert f"what arrived is in {tmp_path}/out/notes.1.txt" in nodes.log("r1")


def test_a_file_that_changes_on_the_way_is_never_delivered(tmp_path):
    (tmp_path / "f.bin").write_bytes(noise(100_000))
    with Nodes(pair(), tmp_path) as nodes:
        nodes.start("s", "--input", tmp_path / "f.bin")
        nodes.wait_for_log("s", "listening")
        (tmp_path / "f.bin").write_bytes(noise(100_001))
        nodes.start("r1", "--output", tmp_path / "out")
        assert nodes.wait() == {"s": 1, "r1": 1}
    assert "f.bin changed while it was being sent" in nodes.log("s")
    assert os.listdir(tmp_path / "out") == []
