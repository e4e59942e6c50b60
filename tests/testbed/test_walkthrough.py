"""The network of docs/hosts.md that grows, followed to the letter."""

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

# Names of namespaces live in /run. With its own, and a PID namespace, the script leaves nothing behind.
SANDBOX = ["unshare", "--mount", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]


def test_three_hosts_carry_a_stream_and_a_fourth_joins(tmp_path):
    allowed = os.geteuid() == 0 and shutil.which("ip") and subprocess.run([*SANDBOX, "true"]).returncode == 0
    need(allowed, "namespaces need root and iproute2")
    blocks = re.findall(r"```sh\n(.*?)```", (CHECKOUT / "docs/hosts.md").read_text(), re.DOTALL)
    script = "\n".join(["mount -t tmpfs none /run", *blocks])
    env = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "ARCNC_STATUS_DIR": "/run/status"}
    with Command(program=[*SANDBOX, "sh", "-ec", script], env=env, cwd=tmp_path) as shell:
        assert shell.finish().code == 0
    print(shell.out)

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
