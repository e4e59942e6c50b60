"""Running `arcnc` as a user does, and looking at what it leaves behind."""

import contextlib
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

import psutil

from arcnc_net.coding.construction import Construction
from arcnc_net.coding.field import field_of
from arcnc_net.coding.measures import kernel_degrees
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.planning.plan import plan_code

CHECKOUT = Path(__file__).parents[2]
ARCNC = [sys.executable, "-m", "arcnc_net"]
MARK = "ARCNC_TEST_MARK"


class Command:
    """A command in the background. A mark in its environment finds all it starts, orphans too."""

    def __init__(self, *arguments, prefix=(), program=ARCNC, env=None, **options):
        self.mark = uuid.uuid4().hex
        self.process = subprocess.Popen(
            [*prefix, *program, *map(str, arguments)],
            env={**os.environ, **(env or {}), MARK: self.mark},
            start_new_session=True,
            **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options},
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()

    def processes(self):
        found = psutil.process_iter(["environ"])
        return [process for process in found if (process.info["environ"] or {}).get(MARK) == self.mark]

    def nodes(self):
        found = {}
        for process in self.processes():
            with contextlib.suppress(psutil.NoSuchProcess):
                if "--exit-with-parent" in (words := process.cmdline()):
                    found[words[-1]] = process
        return found

    def finish(self, stdin=b""):
        out, err = self.process.communicate(stdin, timeout=280)
        self.code, self.out, self.err = self.process.returncode, (out or b"").decode(), (err or b"").decode()
        print(self.err, file=sys.stderr)
        assert "Traceback" not in self.err
        return self

    @property
    def report(self):
        return json.loads(self.out)


def arcnc(*arguments, stdin=b"", **options):
    with Command(*arguments, **options) as command:
        command.finish(stdin)
        assert not command.processes(), "it left processes behind"
    return command


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def random_file(path, size):
    """The size is the seed."""
    path.write_bytes(random.Random(size).randbytes(size))
    return path


def under_way(output):
    """Whether some sink has begun to write its file."""
    with contextlib.suppress(FileNotFoundError):
        return any(path.stat().st_size for path in output.glob("*/.arcnc-*.part"))


def assert_delivered(sent, output, sinks):
    report = json.loads((output / "report.json").read_text())
    assert report["ok"], report["errors"]
    assert list(report["sinks"]) == list(sinks)
    for sink in sinks:
        assert [path.name for path in (output / sink).iterdir()] == [sent.name]
        assert (output / sink / sent.name).read_bytes() == sent.read_bytes()
    return report


def assert_is_the_code_of_its_seed(report, name, field, seed):
    """Every testbed must build the code that the paper's model builds, and so the same as the others."""
    network = plan_code(load_topology(name))
    model = Construction(network, field_of(field), seed).run()
    assert (report["field"], report["seed"], report["rate"]) == (field, seed, network.rate)
    steps = {sink: result["first_decoding_step"] for sink, result in report["sinks"].items()}
    assert steps == model.first_decoding_steps
    assert report["kernel_degrees"] == kernel_degrees(network, model.last_drawn_steps)


def assert_links_as_asked(report, delay_ms, loss):
    """Load can only lengthen a round trip, so the shortest one is held to the delay."""
    links = [link for node in report["nodes"].values() for link in node["links"]]
    assert all(link["min_rtt_ms"] >= 2 * delay_ms * 0.99 for link in links)
    assert min(link["min_rtt_ms"] for link in links) < 2 * delay_ms * 1.25
    lost = sum(link["lost_datagrams"] for link in links)
    sent = lost + sum(link["received_datagrams"] for link in links)
    assert abs(lost - loss * sent) < 5 * (sent * loss * (1 - loss)) ** 0.5


def copy_checkout(target):
    """What a fresh clone would hold of the package, with any changes that are not yet committed."""
    built = shutil.ignore_patterns("__pycache__", "*.so")
    for folder in ("arcnc_net", "deploy", "topologies"):
        shutil.copytree(CHECKOUT / folder, target / folder, symlinks=True, ignore=built)
    for pattern in ("*.toml", "*.py", "*.in", "*.md", "*.yml", "LICENSE", ".dockerignore"):
        for path in CHECKOUT.glob(pattern):
            shutil.copy(path, target)
    return target


def udp_socket(host="127.0.0.1"):
    bound = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    bound.bind((host, 0))
    return bound


def free_port(host="127.0.0.1"):
    with udp_socket(host) as bound:
        return bound.getsockname()[1]
