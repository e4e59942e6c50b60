"""docs/first-figure.md, followed to the letter."""

import re
import shlex
import subprocess
from pathlib import Path

from tests.support.commands import ARCNC

PAGE = (Path(__file__).parents[2] / "docs" / "first-figure.md").read_text()


def blocks(language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


def test_the_commands_lead_to_the_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = f'arcnc() {{ {shlex.join(ARCNC)} "$@"; }}\n{blocks("sh")}'
    assert "floor" in subprocess.check_output(["sh", "-ec", script], text=True, timeout=300)
    assert [Path(path).stat().st_size > 0 for path in re.findall(r"`(out/\S+)`", PAGE)] == [True, True]

    names = {}
    exec(blocks("python"), names)
    runs = names["runs"]
    assert len(runs) == 6 and (runs.latency_p50_ms >= runs.latency_floor_ms).all()
    assert list(runs.latency_floor_ms) == list(5 * (4 + 3 * runs.t_max))  # the shuttle's walks
