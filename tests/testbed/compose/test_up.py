"""Compose and the image, on a real Docker engine."""

import hashlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import uuid

import pytest

from arcnc_net.testbed.report.merge import merge_folder
from arcnc_net.topology.files.read import load_topology
from tests.support.browser import browser, page_address, reported_lengths
from tests.support.checkout import CHECKOUT, copy_checkout
from tests.support.commands import Command, arcnc, wait_until
from tests.support.needs import need
from tests.support.ports import free_port
from tests.support.transfers import (
    SAMPLED,
    assert_delivered,
    assert_is_the_code_of_its_seed,
    assert_links_as_asked,
    assert_sampled,
    random_file,
)
from tests.testbed.compose import base_image
from tests.testbed.compose.docker import compose_command, docker, succeeds

# The first test also makes the base and builds the image.
pytestmark = [pytest.mark.long, pytest.mark.xdist_group("docker"), pytest.mark.timeout(900)]

IMAGE = "arcnc-net-test"
SETTINGS = {"ARCNC_BASE": base_image.NAME, "ARCNC_IMAGE": IMAGE}
USER = 4321 if os.geteuid() == 0 else os.geteuid()
LINE = """
nodes: {s: {role: source}, a: {role: relay}, r: {role: sink}}
links: [{from: s, to: a}, {from: a, to: r}]
"""
PAIR = "nodes: {s: {role: source}, r: {role: sink}}\nlinks: [{from: s, to: r}]"


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A fresh clone that belongs to an ordinary user, with the image built from it."""
    need(succeeds("docker", "info"), "no Docker engine answers")
    can_make_base = os.geteuid() == 0 and shutil.which("debootstrap")
    need(base_image.exists() or can_make_base, "making the base image needs root and debootstrap")
    base_image.ensure()
    folder = copy_checkout(tmp_path_factory.mktemp("clone"))
    os.chown(folder, USER, -1)
    subprocess.run([*compose_command(), "build"], cwd=folder, env=os.environ | SETTINGS, check=True)
    return folder


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.name = f"arcnc-test-{uuid.uuid4().hex[:8]}"
        self.file = "docker-compose.yml"
        self.oldest = False

    def generate(self, topology, *options):
        self.file = f"{self.name}.yml"
        (self.folder / self.file).write_text(arcnc("compose", topology, *options, cwd=self.folder).out)

    def start(self, *arguments, **settings):
        program = [*compose_command(self.oldest), "--project-name", self.name, "--file", self.file]
        env = SETTINGS | {f"ARCNC_{name.upper()}": str(value) for name, value in settings.items()}
        # Compose 1 prints all of a container's output on its standard output; later ones keep the two apart.
        return Command(*arguments, program=program, cwd=self.folder, env=env, stderr=subprocess.STDOUT)

    def run(self, *arguments, **settings):
        with self.start(*arguments, **settings) as command:
            print(command.finish().out)
            assert "Traceback" not in command.out
            return command

    def container(self, service):
        labels = (f"project={self.name}", f"service={service}")
        return docker("ps", "--quiet", *(f"--filter=label=com.docker.compose.{label}" for label in labels))

    def under_way(self):
        runner = self.container("runner")
        return runner and succeeds(
            "docker", "exec", runner, "sh", "-c", "find /data -name '*.part' -size +0 | grep ."
        )


@pytest.fixture
def project(clone):
    project = Project(clone)
    yield project
    project.run("down", "--volumes", "--timeout=0")


def test_up_runs_the_shuttle_and_leaves_the_results_to_the_user(project, clone):
    sent = random_file(clone / "my file.bin", 2_000_000)
    sent.chmod(0o600)
    up = project.run(
        "up", input="./my file.bin", options="--timeout 2m --field 2 --seed 7 --delay 20ms --loss 5%"
    )
    assert up.code == 0 and "W_avg" in up.out and "without a key" not in up.out
    out = clone / "out"
    report = assert_delivered(sent, out, ["r1", "r2"])
    assert_is_the_code_of_its_seed(report, "shuttle", field=2, seed=7)
    assert_links_as_asked(report, delay_ms=20, loss=0.05)
    assert {path.stat().st_uid for path in (out, *out.rglob("*"))} == {USER}
    assert (report["testbed"], report["sinks"]["r1"]["path"]) == ("compose", "out/r1/my file.bin")
    assert merge_folder(out) == report


def test_a_plugin_and_a_trace_reach_every_container(project, tmp_path):
    plugin = tmp_path / "my code.py"
    plugin.write_text((CHECKOUT / "examples/sparse.py").read_text())
    plugin.chmod(0o600)
    (tmp_path / "line.yaml").write_text(LINE)
    trace = tmp_path / "my trace"
    trace.write_text("12\n")
    trace.chmod(0o600)
    limits = "--link-trace", trace, "--downlink", "800kbit"
    project.generate(
        tmp_path / "line.yaml", "--plugin", plugin, "--image", IMAGE, "--input=random:100kB", *limits
    )
    options = "--timeout 2m --scheme sparse --plugin extra.py"
    (project.folder / "extra.py").write_text(plugin.read_text().replace('"sparse"', '"extra"'))
    assert project.run("up", "--exit-code-from=runner", output=tmp_path / "out", options=options).code == 0
    report = merge_folder(tmp_path / "out")
    assert report["ok"] and {node["scheme"] for node in report["nodes"].values()} == {"sparse"}
    assert (report["emulation"]["trace"], report["emulation"]["downlink"]) == ("daemon", "daemon")
    assert report["sinks"]["r"]["goodput_bps"] < report["capacity_bps"] < report["bound_bps"] == 1e6


def test_the_combination_network_under_the_oldest_compose(project, tmp_path):
    project.file, project.oldest = "docker-compose.combination.yml", True
    sent = random_file(tmp_path / "file", 1_000_000)
    up = project.run(
        "up",
        "--exit-code-from=runner",
        input=sent,
        output=tmp_path / "out",
        options="--timeout 2m --field 2 --seed 3",
    )
    assert up.code == 0
    report = assert_delivered(sent, tmp_path / "out", load_topology("combination-4-2").sinks)
    assert_is_the_code_of_its_seed(report, "combination-4-2", field=2, seed=3)
    assert report["errors"] == []


def test_a_keyed_transfer_survives_a_killed_container(project, tmp_path):
    """The relay is the only way to the sink, so the file can arrive only if it rejoins."""
    (tmp_path / "line.yaml").write_text(LINE)
    arcnc("keygen", tmp_path / "secret.key")
    sent = random_file(tmp_path / "file", 2_000_000)
    options = (
        "--key-file",
        tmp_path / "secret.key",
        "--bandwidth",
        "2Mbit",
        "--timeout",
        "2m",
        "--input",
        sent,
    )
    project.generate(tmp_path / "line.yaml", *options)
    with project.start("up", output=tmp_path / "out") as up:
        wait_until(project.under_way)
        relay = project.container("a")
        docker("kill", "--signal=KILL", relay)
        status = json.loads(
            docker("exec", project.container("runner"), "arcnc", "status", "/tmp/topology.yaml", "--json")
        )
        assert set(status["runs"][0]["nodes"]) == {"s", "r"}
        docker("start", relay)
        assert docker("exec", relay, "id", "--user") == "10001"
        print(up.finish().out)
    report = assert_delivered(sent, tmp_path / "out", ["r"])
    assert all(node["keyed"] for node in report["nodes"].values())
    assert report["errors"] == ["a: restarted, so what it sent before is not counted"]


def test_the_lab_shows_a_killed_container_as_down_and_then_up(project, tmp_path):
    port = free_port(kind=socket.SOCK_STREAM)
    project.file = f"{project.name}.yml"
    lab = (CHECKOUT / "docker-compose.lab.yml").read_text()
    (project.folder / project.file).write_text(lab.replace("127.0.0.1:8800", f"127.0.0.1:{port}"))
    with browser() as page, project.start("up", output=tmp_path) as up:
        page.open(page_address(port))
        page.wait_for_code(0)
        first = page.kernel_lengths()
        project.run("kill", "v1")
        wait_until(lambda: page.nodes()["v1"] == "down" and len(page.epochs()) > 1)
        without = len(page.epochs())
        project.run("start", "v1")
        wait_until(lambda: set(page.nodes().values()) == {"up"} and len(page.epochs()) > without)
        built = wait_until(lambda: re.match(r"Epoch (\d+) at rate 2.*was built", page.text("#sentence")))
        last = page.kernel_lengths()
        assert page.problems() == []
        up.process.send_signal(signal.SIGINT)
        up.finish()
    for words in f"http://127.0.0.1:{port}/", "epoch 1 at rate 1", "v1 is back", f"epoch {without} at rate":
        assert words in up.out
    report = merge_folder(tmp_path)
    assert reported_lengths(report, 0).items() < first.items()  # v1 has forgotten its first life
    assert reported_lengths(report, int(built[1])) == last


def test_bad_options_and_ctrl_c_and_more_runs_after_them(project, tmp_path):
    (tmp_path / "pair.yaml").write_text(PAIR)
    project.generate(tmp_path / "pair.yaml")
    out = tmp_path / "out"
    up = project.run("up", output=out, options="--loss 5")
    assert "5%" in up.out and not any(out.iterdir())

    with project.start("up", output=out, options="--input random:1GB --bandwidth 10Mbit") as up:
        wait_until(project.under_way)
        up.process.send_signal(signal.SIGINT)
        assert "docker compose logs runner" in up.finish().out
    assert "W_avg" in project.run("logs", "runner").out
    report = merge_folder(out)
    assert (report["ok"], report["missing"]) == (False, [])

    project.run("up", output=out, options="--input topologies")
    assert (out / "r/topologies/shuttle.yaml").read_bytes() == (
        project.folder / "topologies/shuttle.yaml"
    ).read_bytes()


@pytest.mark.parametrize("oldest", [False, True])
def test_a_missing_input_or_key_is_refused_and_not_made(project, tmp_path, oldest):
    project.oldest = oldest
    (tmp_path / "pair.yaml").write_text(PAIR)
    key, film = tmp_path / "secret.key", tmp_path / "nope.mp4"
    arcnc("keygen", key)
    project.generate(tmp_path / "pair.yaml", "--key-file", key)
    up = project.run("up", input=film, output=tmp_path / "out")
    assert up.code != 0 and str(film) in up.out and not film.exists()
    key.unlink()
    up = project.run("up", output=tmp_path / "out")
    assert up.code != 0 and str(key) in up.out and not key.exists()


def test_a_file_from_the_first_release_runs_on_todays_image(project, tmp_path):
    project.file = shutil.copy(CHECKOUT / "tests/data/version1/pair.compose.yml", project.folder)
    project.run("up", output=tmp_path, options=" ".join(SAMPLED))
    assert_sampled(tmp_path, "r")


def test_the_image_alone_is_unprivileged_healthy_and_stops_at_once(clone):
    node = (
        "node",
        "shuttle",
        "s",
        "--listen=127.0.0.1:7000",
        "--peer=r1=127.0.0.1:7001",
        "--peer=r2=127.0.0.1:7002",
    )
    container = docker(
        "run",
        "--detach",
        "--network=none",
        "--health-interval=1s",
        IMAGE,
        *node,
        "--input=random:1kB",
        "--timeout=1h",
    )
    try:
        wait_until(lambda: docker("inspect", "--format={{.State.Health.Status}}", container) == "healthy")
        assert docker("exec", container, "id", "--user") == "10001"
        assert "numpy" not in docker("exec", container, "arcnc", "--version")
        docker("stop", container)
        assert docker("wait", container) == "1"  # 137 if Docker had to kill it
    finally:
        docker("rm", "--force", container)


@pytest.fixture
def swarm(clone):
    """One of our own, with one node. A machine that is in a swarm already is left alone."""
    state = docker("info", "--format={{.Swarm.LocalNodeState}}")
    need(state == "inactive", "this Docker engine is in a swarm already")
    had_bridge = succeeds("docker", "network", "inspect", "docker_gwbridge")
    docker("swarm", "init", "--advertise-addr=127.0.0.1", "--listen-addr=127.0.0.1:2377")
    name = f"arcnc-test-{uuid.uuid4().hex[:8]}"
    yield name
    docker("swarm", "leave", "--force")
    wait_until(lambda: succeeds("docker", "volume", "rm", "--force", f"{name}_received"))
    if not had_bridge:
        succeeds("docker", "network", "rm", "docker_gwbridge")


def test_a_stack_delivers_on_a_real_swarm(swarm, tmp_path):
    sent = random_file(tmp_path / "film.bin", 1_000_000)
    (tmp_path / "line.yaml").write_text(LINE)
    (tmp_path / "speeds.csv").write_text("time_s,bandwidth_mbps\n0,20\n1,10\n")
    arcnc("keygen", tmp_path / "secret.key")
    options = "--input", sent, "--key-file=secret.key", "--link-trace=speeds.csv", "--timeout=2m"
    stack = arcnc("compose", "line.yaml", "--swarm", "--image", IMAGE, *options, cwd=tmp_path).out
    (tmp_path / "stack.yml").write_text(stack)
    docker("stack", "deploy", "--resolve-image=never", "--compose-file", tmp_path / "stack.yml", swarm)

    def states():
        return docker(
            "stack", "ps", swarm, "--no-trunc", "--format={{.CurrentState}} {{.Error}}"
        ).splitlines()

    wait_until(
        lambda: [state.split()[0] in ("Complete", "Failed", "Rejected") for state in states()] == [True] * 3
    )
    assert all(state.startswith("Complete") for state in states()), states()
    for service in docker("stack", "services", "--quiet", swarm).split():
        (tmp_path / f"{service}.json").write_text(docker("service", "logs", "--raw", service))
    report = merge_folder(tmp_path)
    assert report["complete"] and all(node["keyed"] for node in report["nodes"].values())
    read = "run", "--rm", "--network=none", f"--volume={swarm}_received:/received", "--entrypoint=sha256sum"
    digest = docker(*read, IMAGE, "/received/r/film.bin").split()[0]
    assert digest == hashlib.sha256(sent.read_bytes()).hexdigest()
