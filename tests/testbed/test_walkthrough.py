"""The walkthroughs of docs/hosts.md, followed to the letter."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from arcnc_net.topology.load import load_topology
from tests.support.checkout import CHECKOUT
from tests.support.commands import Command
from tests.support.needs import need
from tests.support.transfers import random_file

# Names of namespaces live in /run. With its own, and a PID namespace, the script leaves nothing behind.
SANDBOX = ["unshare", "--mount", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
# The machines of the push, with an `ssh` and an `scp` that reach each one's namespace and home.
MACHINES = r"""
printf '10.0.0.%s\n' '1 alpha' '2 beta' '3 gamma' '4 delta' > /run/hosts && mount --bind /run/hosts /etc/hosts
ip netns add lan && ip -n lan link add br0 up type bridge
while read address name; do
  mkdir $name && ip netns add $name && ip -n $name link set lo up
  ip -n lan link add name $name up master br0 type veth peer name eth0 netns $name
  ip -n $name address add $address/24 dev eth0 && ip -n $name link set eth0 up
done < /run/hosts
cat > /run/remote <<'END'
ssh() ( name=$1; shift; cd ../$name && ip netns exec $name sh -c "$*" )
scp() ( files=; for word; do case $word in *:) cp $files ../${word%:};; *:*) cp ../${word%:*}/${word#*:} $2;;
  *) files="$files $word";; esac; done )
END
mv film.mp4 alpha && cd alpha && ip netns exec alpha sh -ec '. /run/remote; . ../walkthrough'
"""


def commands_under(heading):
    section = (CHECKOUT / "docs/hosts.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return "\n".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL))


def follow(script, folder):
    allowed = os.geteuid() == 0 and shutil.which("ip") and subprocess.run([*SANDBOX, "true"]).returncode == 0
    need(allowed, "namespaces need root and iproute2")
    env = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "ARCNC_STATUS_DIR": "/run/status"}
    program = [*SANDBOX, "sh", "-ec", f"mount -t tmpfs none /run\n{script}"]
    with Command(program=program, env=env, cwd=folder) as shell:
        assert shell.finish().code == 0
    print(shell.out)
    return shell


def test_a_list_of_machines_leads_to_a_finished_push(tmp_path):
    sent = random_file(tmp_path / "film.mp4", 3_000_000).read_bytes()
    (tmp_path / "walkthrough").write_text(commands_under("Push a file to many machines"))
    follow(MACHINES, tmp_path)
    for name in "beta", "gamma", "delta":
        assert (tmp_path / name / "received/film.mp4").read_bytes() == sent
    report = json.loads((tmp_path / "alpha/report.json").read_text())
    assert (report["ok"], report["errors"], report["capacity_bps"]) == (True, [], 70e6)


def test_three_hosts_carry_a_stream_and_a_fourth_joins(tmp_path):
    shell = follow(commands_under("A network that grows"), tmp_path)
    first, late = ((tmp_path / f"{sink}.txt").read_text() for sink in ("r1", "r2"))
    assert first.endswith(late) and 0 < len(late) < len(first)
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["ok"], report["errors"], report["sinks"]["r1"]["dropped_datagrams"]) == (True, [], 0)
    assert (report["epochs"][-1]["rate"], report["epochs"][-1]["sinks"]) == (2, ["r1", "r2"])

    links = ["a -> r1", "a -> r2", "r1 -> r2", "s -> a", "s -> r1"]
    assert re.findall(r"^ *(\w+ -> \w+) +up ", shell.out, re.MULTILINE) == links
    graph = load_topology(tmp_path / "lab.yaml")
    assert [f"{link.tail} -> {link.head}" for link in graph.links] == links
    assert (graph.discover, graph.sinks, graph.node("r2").address) == (
        False,
        ("r1", "r2"),
        ("10.0.0.4", 7000),
    )
    assert graph.key_file.samefile(tmp_path / "secret.key")


def test_three_nodes_by_hand_carry_a_datagram(tmp_path):
    follow("ip link set lo up\n" + commands_under("Nodes by hand"), tmp_path)
    assert (tmp_path / "received.txt").read_text() == "hello\n"
    assert json.loads((tmp_path / "report.json").read_text())["complete"]
