"""Sweeps on a real Dask scheduler, whose two workers have hosts of their own and none of our files."""

import csv
import os
import signal
import socket
import sys
from contextlib import ExitStack

import pytest

from arcnc_net import __version__, api
from arcnc_net.daemon.network.keyfile import write_key
from tests.support.checkout import CHECKOUT
from tests.support.commands import Command, arcnc, wait_until
from tests.support.namespaces import Lab
from tests.support.streams import noise

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("cluster")]

ADDRESS = "tcp://10.0.1.1:8786"
PAIR = "nodes: {s: source, r: sink}\nlinks: [{from: s, to: r, trace: speeds.csv}]\nkey_file: secret.key\n"
WITH_FILES = """
testbed: virtual
topology: pair.yaml
scheme: sparse
input: [data.bin, "cbr:200kbit,duration=0.3s"]
loss: 5%
samples: true
seeds: 2
plots: [goodput]
"""
LONG = "testbed: virtual\ntopology: butterfly\ninput: random:20kB\nloss: 5%\nseeds: 6\nplots: [goodput]\n"


class Cluster(ExitStack):
    def __init__(self, lab, hidden):
        super().__init__()
        self.hub, self._lab, self._hidden, self._count = lab.host(), lab, hidden, 0
        self.hub.forward()
        self.workers = {}

    def start(self):
        self.add_worker("one"), self.add_worker("two")
        self.start_scheduler()

    def start_scheduler(self):
        self.scheduler = self._dask(self.hub, "scheduler", "--host=10.0.1.1", "--no-dashboard")
        with self.hub.entered():
            wait_until(self._listens)

    def add_worker(self, name, **env):
        self._count += 1
        near, far = self._lab.wire(self.hub, self._lab.host())
        near.assign(f"10.0.{self._count}.1/24"), far.assign(f"10.0.{self._count}.2/24")
        far.host.run(f"ip route add default via 10.0.{self._count}.1")
        options = f"--host=10.0.{self._count}.2", f"--name={name}", "--nthreads=1", "--no-nanny"
        self.workers[name] = self._dask(far.host, "worker", ADDRESS, *options, "--no-dashboard", **env)

    def sweep(self, *arguments):
        with self.hub.entered():
            return Command("sweep", *arguments, "--cluster", ADDRESS, cwd=self._hidden)

    def _dask(self, host, part, *arguments, **env):
        hide = f'mount -t tmpfs none {self._hidden} && cd / && exec "$@" 2>/dev/null'
        program = [
            "unshare",
            "-m",
            "sh",
            "-c",
            hide,
            "-",
            sys.executable,
            "-m",
            f"distributed.cli.dask_{part}",
        ]
        with host.entered():
            return self.enter_context(Command(*arguments, program=program, env=env))

    @staticmethod
    def _listens():
        with socket.socket() as probe:
            return probe.connect_ex(("10.0.1.1", 8786)) == 0


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / "home/long.yaml").write_text(LONG)
    return tmp_path / "home"


@pytest.fixture
def cluster(home):
    with Lab() as lab, Cluster(lab, home) as cluster:
        cluster.start()
        yield cluster


def finished_runs(folder):
    journal = folder / "journal.jsonl"
    return len(journal.read_text().splitlines()) if journal.exists() else 0


def test_files_travel_and_the_rows_are_those_of_a_local_sweep(cluster, home, monkeypatch):
    (home / "pair.yaml").write_text(PAIR)
    (home / "speeds.csv").write_text("time_s,bandwidth_mbps\n0,2\n0.1,1\n")
    (home / "data.bin").write_bytes(noise(50_000))
    (home / "code.py").write_text((CHECKOUT / "examples/sparse.py").read_text())
    (home / "files.yaml").write_text(WITH_FILES)
    write_key(home / "secret.key")
    with cluster.sweep("files.yaml", "--plugin=code.py", "--output=far") as far:
        assert (
            arcnc("sweep", "files.yaml", "--plugin=code.py", "--output=near", "--jobs=1", cwd=home).code == 0
        )
        assert far.finish().code == 0
    for name in (
        "runs.csv",
        "sinks.csv",
        *(path.relative_to(home / "near") for path in home.glob("near/runs/**/*.csv")),
    ):
        assert (home / "far" / name).read_bytes() == (home / "near" / name).read_bytes()
    with open(home / "far/runs.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 4 and str(home / "speeds.csv") in (home / "far" / rows[0]["report"]).read_text()

    keys = {"topology": "geometric [8, 10] 2", "field": 2, "seeds": 5}
    script = f"""
from arcnc_net import api
from distributed import Client
print(api.sweep(client=Client({ADDRESS!r}), **{keys}))
"""
    with cluster.hub.entered():
        assert arcnc(program=[sys.executable, "-c", script]).out.strip() == str(api.sweep(jobs=1, **keys))

    (home.parent / "old/arcnc_net").mkdir(parents=True)
    (home.parent / "old/arcnc_net/__init__.py").write_text('__version__ = "0.2.0"')
    cluster.add_worker("dusty", PYTHONPATH=str(home.parent / "old"))
    script = f"from distributed import Client; Client({ADDRESS!r}).wait_for_workers(3)"
    with cluster.hub.entered():
        arcnc(program=[sys.executable, "-c", script])
    with cluster.sweep("long.yaml") as refused:
        assert refused.finish().code == 2
    assert f"needs arcnc-net {__version__}. These have another: dusty (0.2.0)" in refused.err


def test_no_run_is_lost_to_ctrl_c_a_killed_worker_or_a_lost_scheduler(cluster, home):
    out = home / "out/long"
    with cluster.sweep("long.yaml") as sweep:
        wait_until(lambda: finished_runs(out))
        sweep.process.send_signal(signal.SIGINT)
        assert sweep.finish().code == 1 and "The same command resumes" in sweep.err

    before = finished_runs(out)
    with cluster.sweep("long.yaml") as sweep:
        wait_until(lambda: finished_runs(out) > before)
        os.killpg(cluster.workers["one"].process.pid, signal.SIGKILL)
        assert sweep.finish().code == 0 and finished_runs(out) == 6

    with cluster.sweep("long.yaml", "--runs=12") as sweep:
        wait_until(lambda: finished_runs(out) > 6)
        cluster.scheduler.process.kill()
        assert sweep.finish().code == 1 and "The scheduler was lost" in sweep.err
    assert 6 < finished_runs(out) < 12

    assert arcnc("sweep", "long.yaml", "--runs=12", "--jobs=1", cwd=home).code == 0
    assert finished_runs(out) == 12
    with open(out / "runs.csv") as file:
        wire = [int(row["wire_bytes"]) for row in csv.DictReader(file)]
    assert wire == [row["wire_bytes"] for row in api.sweep(home / "long.yaml", seeds=12, jobs=1)]
