"""`arcnc node` by itself, as real processes."""

import random
import resource
import socket
import subprocess
import time
from dataclasses import replace

import pytest

from arcnc_net.daemon.network.keyfile import read_key
from arcnc_net.errors import InputError
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.generators import butterfly
from arcnc_net.topology.model import Address, Link, Node, Topology
from arcnc_net.topology.overrides import Overrides
from tests.support.commands import ARCNC, arcnc, wait_until
from tests.support.needs import need
from tests.support.nodes import Nodes
from tests.support.ports import free_ports
from tests.support.streams import pair

LINE = Topology(
    "line", (Node("s", "source"), Node("a", "relay"), Node("r", "sink")), (Link("s", "a"), Link("a", "r"))
)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "data.bin"
    path.write_bytes(random.Random(1).randbytes(1_500_000))
    return path


def partial_size(folder):
    return max((path.stat().st_size for path in folder.glob(".*") if path.is_file()), default=0)


@pytest.mark.parametrize(("host", "order"), [("127.0.0.1", "sar"), ("::1", "rsa")])
def test_nodes_start_in_any_order(tmp_path, file, host, order):
    arguments = {"s": ["--input", file], "a": [], "r": ["--output", tmp_path / "out"]}
    with Nodes(LINE, tmp_path, host) as nodes:
        for name in order:
            nodes.start(name, *arguments[name])
            nodes.wait_for_log(name, "listening")
            time.sleep(1)
        assert set(nodes.wait().values()) == {0}
        assert nodes.report("s")["epochs"][0]["symbol_size"] == (1424 if ":" in host else 1444)
    assert (tmp_path / "out" / file.name).read_bytes() == file.read_bytes()


def test_a_host_name_may_resolve_only_later(tmp_path, file):
    isolated = ["unshare", "--mount", "--net", "sh", "-c"]
    need(
        subprocess.run([*isolated, "ip link"], capture_output=True).returncode == 0, "needs root and iproute2"
    )
    nodes = Node("s", "source", Address("127.0.0.1", 7001)), Node("r", "sink", Address("late-host", 7002))
    (tmp_path / "t.yaml").write_text(dump_topology(Topology("pair", nodes, (Link("s", "r"),))))
    (tmp_path / "hosts").write_text("")
    node = " ".join(ARCNC) + " node t.yaml"
    script = f"""
        ip link set lo up; mount --bind hosts /etc/hosts
        {node} r --output out --peer s=never-host:7001 & sink=$!
        {node} s --input data.bin 2>s.log &
        for try in $(seq 300); do grep -q 'does not resolve yet' s.log && break; sleep 0.1; done
        echo 127.0.0.1 late-host >>hosts
        wait $! && wait $sink
    """
    assert subprocess.run([*isolated, script], cwd=tmp_path, timeout=120).returncode == 0
    assert (tmp_path / "s.log").read_text().count("does not resolve yet") == 1
    assert (tmp_path / "out" / file.name).read_bytes() == file.read_bytes()


@pytest.mark.long
@pytest.mark.parametrize("victim", ["c", "r1", "s"])
def test_a_killed_node_rejoins_at_a_new_address(tmp_path, file, victim):
    key = tmp_path / "secret.key"
    assert arcnc("keygen", key).code == 0
    arguments = {
        "s": ["--input", file, "--wait", 30],
        **{r: ["--output", tmp_path / r] for r in ("r1", "r2")},
    }
    with Nodes(Overrides(bandwidth=2e6, key_file=key).apply(butterfly()), tmp_path) as nodes:
        for node in nodes.topology.nodes:
            nodes.start(node.name, *arguments.get(node.name, []))
        wait_until(lambda: partial_size(tmp_path / "r1") > 300_000)
        nodes.kill(victim)
        nodes.start(victim, *arguments.get(victim, []), "--listen", f"127.0.0.1:{free_ports(1)[0]}")
        assert set(nodes.wait().values()) == {0}
        if victim != "s":
            assert nodes.report("s")["epochs"][-1]["position"] > 0
    for sink in "r1", "r2":
        assert (tmp_path / sink / file.name).read_bytes() == file.read_bytes()


def test_junk_on_the_port_is_counted(tmp_path, file):
    rng = random.Random(2)
    with Nodes(Overrides(bandwidth=8e6).apply(LINE), tmp_path) as nodes:
        nodes.start("a")
        nodes.start("r", "--output", tmp_path / "out")
        nodes.start("s", "--input", file)
        nodes.wait_for_log("r", "decodable")
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            for size in [0, 1, 65_507, *range(2, 1500, 15)]:
                sock.sendto(rng.randbytes(size), tuple(nodes.topology.node("a").address))
        assert set(nodes.wait().values()) == {0}
        drops = nodes.report("a")["drops"]
        assert drops["malformed"] + drops["version"] + drops["stranger"] >= 103 - drops["socket_buffer"]
        assert len(nodes.log("a").splitlines()) < 8
    assert (tmp_path / "out" / file.name).read_bytes() == file.read_bytes()


def test_a_missing_sink_is_named(tmp_path, file):
    with Nodes(LINE, tmp_path) as nodes:
        nodes.start("a")
        nodes.wait_for_log("a", "listening")
        nodes.start("s", "--input", file, "--timeout", 2)
        assert nodes.wait() == {"s": 1, "a": 0}
        assert "r: it was not reached within 2 s" in nodes.log("s")


def test_a_refused_send_is_one_warning(tmp_path):
    isolated = ["unshare", "--net"]  # with no route at all, nothing can leave
    need(subprocess.run([*isolated, "true"], capture_output=True).returncode == 0, "needs root")
    (tmp_path / "t.yaml").write_text(dump_topology(LINE))
    options = ["--listen", "0.0.0.0:7002", "--peer", "a=127.0.0.1:7001", "--timeout", "2"]
    command = [*isolated, *ARCNC, "node", tmp_path / "t.yaml", "r", *options]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert result.stderr.count("cannot send to a") == result.stderr.count("without a key") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rr"], 'no node is named "rr". Did you mean "r"?'),
        (["s"], "give it --input"),
        (["a", "--output", "x"], "Only sinks take --output"),
        (["a"], "Address already in use"),
        (["r", "--peer", "a=[::1]:9"], "Use one IP version"),
        (["r", "--key-file", "absent.key"], "cannot read the key"),
    ],
)
def test_bad_arguments_exit_with_2(tmp_path, arguments, message):
    nodes = Nodes(LINE, tmp_path)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as occupant:
        occupant.bind(tuple(nodes.topology.node("a").address))
        result = arcnc("node", nodes.file, *arguments)
    assert result.code == 2
    assert message in result.err


def test_a_node_out_of_the_sources_reach_ends_at_once(tmp_path):
    with Nodes(replace(LINE, nodes=(*LINE.nodes, Node("island", "relay"))), tmp_path) as nodes:
        nodes.start("island")
        assert nodes.wait() == {"island": 0}


def test_keys_are_private_and_never_overwritten(tmp_path):
    path = tmp_path / "secret.key"
    assert arcnc("keygen", path).code == 0
    key = read_key(path)
    assert path.stat().st_mode & 0o777 == 0o600
    assert arcnc("keygen", path).code == 2
    assert read_key(path) == key
    for encoding in "utf-8-sig", "utf-16":
        path.write_text(f" {key.hex().upper()}\r\n", encoding=encoding)
        assert read_key(path) == key
    path.write_text("a password")
    with pytest.raises(InputError, match="not a key"):
        read_key(path)


def test_a_service_logs_each_outcome_and_exits_cleanly_when_idle(tmp_path):
    with Nodes(pair(), tmp_path) as nodes:
        idle = nodes.start("r1", "--stay")
        nodes.wait_for_log("r1", "no answer yet")
        idle.terminate()
        assert idle.wait(60) == 0 and not nodes.report("r1")["ok"]

        def small_disk():
            resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

        nodes.start("r1", "--stay", "--output", tmp_path / "out", preexec_fn=small_disk)
        assert nodes.start("s", "--input", "random:10kB").wait(60) == 0
        nodes.wait_for_log("r1", f"verified in {tmp_path}/out/random.bin")
        assert nodes.start("s", "--input", "random:100kB").wait(60) == 1
        nodes.wait_for_log("r1", f"failed: cannot write {tmp_path}/out/random.bin: File too large")
        assert (nodes.log("r1").count("verified in"), nodes.log("r1").count("failed:")) == (1, 1)
