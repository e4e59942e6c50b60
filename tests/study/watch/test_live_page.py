"""The page of real runs, in a real browser."""

import http.client
import json
import signal
import socket

import psutil
import pytest

from tests.support.browser import page_address, reported_lengths
from tests.support.commands import Command, arcnc, wait_until
from tests.support.nodes import Nodes
from tests.support.ports import free_port
from tests.support.streams import triangle

pytestmark = pytest.mark.xdist_group("browser")

FOREVER = "--input", "cbr:50kbit,duration=forever"


def answer(port, path, host, method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request(method, path, headers={"Host": host})
    return connection.getresponse().status


def test_a_page_that_is_opened_late_shows_the_code_of_the_report_and_a_node_that_dies(page, tmp_path):
    port = free_port(kind=socket.SOCK_STREAM)
    options = "--field", 2, "--seed", 1, "--delay", "5ms", "--trace", "--output", tmp_path, "--timeout", "2m"
    with Command("run", "shuttle", *FOREVER, *options, "--watch", port) as run:
        wait_until(lambda: sum("headers_off" in path.read_text() for path in tmp_path.glob("traces/*")) == 7)
        page.open(page_address(port))
        page.wait_for_code(0)
        first, badges = page.kernel_lengths(), page.badges()
        assert len(badges) == 10 and all(badge.endswith("✓") for badge in badges)
        assert set(page.nodes().values()) == {"up"}
        wait_until(lambda: "floor 110 ms" in page.text("#latency"))

        run.nodes()["v1"].kill()
        wait_until(lambda: page.nodes()["v1"] == "down" and len(page.epochs()) > 1)
        assert [state for state in page.nodes().values() if state != "up"] == ["down"]
        assert "epoch 1" in wait_until(lambda: "epoch 1" in (text := page.text("#goodput")) and text)
        run.process.send_signal(signal.SIGINT)
        assert f"The live page is at http://127.0.0.1:{port}/" in run.finish().err
    wait_until(lambda: page.text("#connection") == "The run has ended")
    reported = reported_lengths(json.loads((tmp_path / "report.json").read_text()), 0)
    assert len(reported) == 8 and reported.items() <= first.items()  # v1 has left no report


def test_watch_finds_nodes_by_their_metrics_ports_as_they_come_and_go(page, tmp_path):
    with Nodes(triangle(), tmp_path) as nodes:
        metrics = {name: free_port(kind=socket.SOCK_STREAM) for name in ("s", "r1", "r2")}
        hosts = [f"--host=127.0.0.1:{each}" for each in metrics.values()]
        port = free_port(kind=socket.SOCK_STREAM)

        def start(name, *options):
            return nodes.start(name, "--metrics", metrics[name], "--timeout", "2m", *options)

        with Command("watch", nodes.file, "--listen", port, *hosts) as watch:
            page.open(page_address(port))
            assert page.text("#connection") == "Waiting for the nodes"
            start("s", *FOREVER)
            start("r1", "--output", tmp_path / "r1")
            leaving = start("r2", "--output", tmp_path / "r2")
            page.wait_for_code(0)
            leaving.kill()
            wait_until(lambda: page.nodes() == {"s": "up", "r1": "up", "r2": "down"})
            start("r2", "--output", tmp_path / "again")
            wait_until(lambda: set(page.nodes().values()) == {"up"})
            watch.process.terminate()
            assert watch.finish().code == 0
        wait_until(lambda: page.text("#connection").startswith("No connection"))


def test_the_server_is_read_only_on_loopback_and_answers_to_its_own_names_alone():
    port = free_port(kind=socket.SOCK_STREAM)
    with Command("watch", "shuttle", "--listen", port) as watch:
        page_address(port)
        listening = [each for each in psutil.Process(watch.process.pid).net_connections() if not each.raddr]
        assert [tuple(each.laddr) for each in listening] == [("127.0.0.1", port)]
        for host in f"127.0.0.1:{port}", "localhost:1234", "[::1]":
            assert answer(port, "/", host) == answer(port, "/update?since=%ff-x", host) == 200
        for host in "example.org", f"localhost.example.org:{port}", "192.0.2.1", "", "[":
            assert answer(port, "/", host) == answer(port, "/update", host) == 403
        assert answer(port, "/../pyproject.toml", "localhost") == 404
        assert answer(port, "/", "localhost", "POST") == 501


@pytest.mark.parametrize("command", ["watch", "run"])
def test_a_port_in_use_gets_one_line(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = arcnc(command, "shuttle", "--watch", port)
    assert refused.code == 2 and refused.out == ""
    [line] = refused.err.splitlines()
    assert f"127.0.0.1:{port}" in line and "in use" in line


def test_the_virtual_clock_points_to_the_replay():
    refused = arcnc("run", "shuttle", "--clock", "virtual", "--watch", free_port(kind=socket.SOCK_STREAM))
    assert refused.code == 2 and "--trace" in refused.err
