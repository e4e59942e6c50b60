"""What a node's container runs under Compose: it asks the runner for its command line, and runs that.

The two talk in JSON lines over a Unix socket in a shared volume:

    to the runner     {"join": name}, the node's progress lines, {"exit": code}
    from the runner   {"start": arguments}, {"signal": number}

There is one such process for each node, so it imports next to nothing.
"""

import contextlib
import fcntl
import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from arcnc_net.testbed import NODE_COMMAND

SHARED = Path("/run/arcnc")
RUNNER_SOCKET = SHARED / "runner.sock"
RUNNER_LOCK = SHARED / "runner.lock"  # held for as long as the runner lives
NODE_VARIABLE = "ARCNC_NODE"

# The runner's container starts before ours, and takes its lock first of all.
_RUNNER_SECONDS = 3.0
_TICK_SECONDS = 0.1


def send(fd: int, **message: Any) -> None:
    """The other end may have gone, which its reader finds out."""
    with contextlib.suppress(OSError), open(fd, "wb", closefd=False) as stream:
        stream.write(json.dumps(message).encode() + b"\n")


class _Container:
    def __init__(self) -> None:
        self._node: subprocess.Popen[bytes] | None = None
        self._told_to_stop = False

    def run(self, name: str) -> int:
        signal.signal(signal.SIGTERM, self._pass_on)
        signal.signal(signal.SIGINT, self._pass_on)
        with _connect() as runner, runner.makefile("rb", buffering=0) as orders:
            send(runner.fileno(), join=name)
            if not (order := _next_order(orders)):
                return 1
            command = [*NODE_COMMAND, f"--progress-fd={runner.fileno()}", *order["start"]]
            self._node = node = subprocess.Popen(command, pass_fds=[runner.fileno()])
            while node.poll() is None:
                if select.select([runner], [], [], _TICK_SECONDS)[0]:
                    if order := _next_order(orders):
                        node.send_signal(order["signal"])
                    else:
                        node.terminate()
                        node.wait()
            send(runner.fileno(), exit=node.returncode)
            if node.returncode < 0:
                return 128 - node.returncode
            # Outlive the runner: `up --exit-code-from runner` stops all as soon as one container ends.
            while not self._told_to_stop and _runner_lives():
                time.sleep(_TICK_SECONDS)
            return node.returncode

    def _pass_on(self, number: int, _frame: object) -> None:
        if self._node is None:
            sys.exit(1)
        self._told_to_stop = True
        self._node.send_signal(number)


def _next_order(orders: socket.SocketIO) -> Any:
    """None once the runner has gone."""
    try:
        return json.loads(orders.readline() or "null")
    except ConnectionError:
        return None


def _connect() -> socket.socket:
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < _RUNNER_SECONDS:
        runner = socket.socket(socket.AF_UNIX)
        if runner.connect_ex(str(RUNNER_SOCKET)) == 0:
            return runner
        runner.close()
        if _runner_lives():
            last_seen = time.monotonic()
        time.sleep(_TICK_SECONDS)
    sys.exit("The runner has ended. Its log says why.")


def _runner_lives() -> bool:
    try:
        with RUNNER_LOCK.open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def main() -> None:
    sys.exit(_Container().run(os.environ[NODE_VARIABLE]))
