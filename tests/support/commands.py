"""Running `arcnc` as a user does."""

import contextlib
import json
import os
import subprocess
import sys
import time
import uuid

import psutil
from click.testing import CliRunner

from arcnc_net.cli import main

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
        time.sleep(0.02)
    return result


def invoke(*arguments):
    """`arcnc` inside the test's own process, which spares each call the import of the plotting libraries."""
    result = CliRunner().invoke(main.arcnc, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def as_json(*arguments):
    return json.loads(invoke(*arguments, "--json"))
