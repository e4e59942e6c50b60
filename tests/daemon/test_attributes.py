"""What travels with a file or a folder, beside its bytes."""

import os
import stat
import subprocess
from subprocess import PIPE

import pytest

from arcnc_net.topology.model import Shaping
from tests.support.commands import wait_until
from tests.support.nodes import Nodes
from tests.support.streams import noise, pair

LONG_AGO = 981_173_106


def mode_of(path):
    return stat.S_IMODE(path.lstat().st_mode)


def send(what, tmp_path):
    with Nodes(pair(), tmp_path) as nodes:
        nodes.start("s", "--input", what, "--wait", 60)
        nodes.start("r1", "--output", tmp_path / "out")
        assert nodes.wait() == {"s": 0, "r1": 0}
    return nodes


@pytest.mark.parametrize(("mode", "arrives"), [(0o600, 0o600), (0o4751, 0o751)], ids=["key", "script"])
def test_a_file_keeps_its_mode_and_time_and_is_private_until_then(tmp_path, mode, arrives):
    file = tmp_path / "file"
    file.write_bytes(noise(600_000))
    file.chmod(mode)
    os.utime(file, ns=(0, LONG_AGO * 10**9 + 123))
    with Nodes(pair(shaping=Shaping(bandwidth=5e6)), tmp_path) as nodes:
        nodes.start("s", "--input", file, "--wait", 60)
        nodes.start("r1", "--output", tmp_path / "out", umask=0)
        (partial_mode,) = wait_until(lambda: list(map(mode_of, tmp_path.glob("out/.*.part"))))
        assert nodes.wait() == {"s": 0, "r1": 0}
    assert partial_mode == 0o600
    assert mode_of(tmp_path / "out/file") == arrives
    assert (tmp_path / "out/file").stat().st_mtime_ns == file.stat().st_mtime_ns


def test_an_unchanged_folder_is_the_same_whatever_does_not_travel(tmp_path):
    tree = tmp_path / "tree"
    (tree / "shared").mkdir(parents=True)
    (tree / "shared").chmod(0o2775)
    os.mkfifo(tree / "fifo")
    (tree / "link").symlink_to("nowhere")
    os.utime(tree / "link", (LONG_AGO, LONG_AGO), follow_symlinks=False)
    tree.chmod(0o750)
    send(tree, tmp_path)
    copy = tmp_path / "out/tree"
    assert (copy / "link").lstat().st_mtime == LONG_AGO
    assert mode_of(copy) == 0o750
    os.mkfifo(copy / "fifo")
    (copy / "shared").chmod(0o2775)
    assert "differs" not in send(tree, tmp_path).log("r1")
    assert os.listdir(tmp_path / "out") == ["tree"]


def test_tar_leaves_the_receivers_own_folder_alone(tmp_path):
    tree, here = tmp_path / "tree", tmp_path / "here"
    (tree / "inner").mkdir(parents=True, mode=0o700)
    (tree / "inner/file").write_text("text")
    tree.chmod(0o700)
    here.mkdir()
    here.chmod(0o1777)
    with Nodes(pair(), tmp_path) as nodes:
        nodes.start("s", "--input", tree, "--wait", 60)
        with nodes.start("r1", "--output", "-", stdout=PIPE).stdout as pipe:
            paths = subprocess.check_output(["tar", "xpvi"], cwd=here, stdin=pipe, text=True, timeout=120)
        assert nodes.wait() == {"s": 0, "r1": 0}
    assert paths.split() == ["./inner/", "./inner/file"]
    assert (mode_of(here), mode_of(here / "inner")) == (0o1777, 0o700)


def test_a_source_that_stays_says_when_its_file_has_changed(tmp_path):
    file = tmp_path / "file"
    file.write_bytes(noise(1000))
    with Nodes(pair(), tmp_path) as nodes:
        with open(file, "r+b") as grown:
            grown.truncate(100_000_000)
            nodes.start("s", "--input", file, "--stay")
            nodes.wait_for_log("s", "listening")
            grown.truncate(100_000_001)
        nodes.start("r1", "--stay")
        for name in "s", "r1":
            nodes.wait_for_log(name, "failed: ")
        assert nodes.processes["s"].poll() is None
    assert f"s: failed: {file} changed while" in nodes.log("s")
