"""A key and a download that was cut short, as release 0.1.0 wrote them."""

import shutil
from pathlib import Path

from arcnc_net.daemon.network.keyfile import read_key
from arcnc_net.daemon.outputs import open_output
from arcnc_net.protocol.streams import Content
from tests.support.commands import arcnc
from tests.support.streams import Waker, deliver
from tests.support.transfers import assert_delivered

V1 = Path(__file__).parents[1] / "data" / "version1"
KEY = V1 / "sample.key"
PARTIAL = V1 / ".arcnc-7c7346fed9dd-aa45c2ba-0.part"
SESSION, NAME = 2856698554, "my notes.txt"
NOTES = "".join(f"line {number}\n" for number in range(20_000)).encode()


async def test_its_own_session_resumes_the_partial_file(tmp_path):
    shutil.copy(PARTIAL, tmp_path)
    wake = Waker()
    output = open_output(str(tmp_path), wake, False)
    assert await deliver(output, wake, Content("file", NAME, len(NOTES)), NOTES, SESSION) == 11_168
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {NAME: NOTES}


def test_a_new_run_takes_the_key_and_clears_the_partial_file_away(tmp_path):
    sent, out = tmp_path / NAME, tmp_path / "out"
    sent.write_bytes(NOTES)
    (out / "r").mkdir(parents=True)
    shutil.copy(PARTIAL, out / "r")
    assert read_key(KEY).hex() == KEY.read_text().strip()
    assert arcnc("run", V1 / "pair.yaml", "--key-file", KEY, "--input", sent, "--output", out).code == 0
    report = assert_delivered(sent, out, ["r"])
    assert all(node["keyed"] for node in report["nodes"].values())
