"""The verdict on the host. What an idle machine does is no test's to say, so its nodes are described here."""

import os

import pytest

from arcnc_net.testbed.report.host import judge_host
from tests.support.commands import arcnc

IDLE = {
    "seconds": 10.0, "busy_seconds": 1.0, "starved_seconds": 0.1, "processors": 2, "machine": "m",
    "unshaped_loopback": True, "wake_ups": 1000, "late_p90_ms": 0.1,
}  # fmt: skip


def nodes(kind="datagrams", count=3, **host):
    found = {f"n{index}": {"host": {**IDLE, **host}, "process": {}} for index in range(count)}
    found["n0"]["source"] = {"kind": kind}
    return found


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (nodes(), None),
        (nodes("file", unshaped_loopback=False), None),
        (nodes(late_p90_ms=9.0, wake_ups=3, starved_seconds=None), None),
        (nodes(seconds=0.0), None),
        (nodes(count=16, machine=""), None),
        (nodes("file"), "no link has a bandwidth"),
        (nodes(count=1, busy_seconds=9.0), "n0 was busy for 90%"),
        (nodes(starved_seconds=3.0), "n0 waited for a processor for 30% of the time (and 2 more"),
        (nodes(late_p90_ms=5.0), "woke 5.0 ms late"),
        (nodes(count=16), "16 nodes kept 1.6 of their machine's 2 processors busy"),
    ],
)
def test_each_shortage_is_named(given, reason):
    verdict = judge_host(given)
    assert verdict["limited"] is bool(reason)
    assert [reason in text for text in verdict["reasons"]] == [True] * bool(reason)


def test_older_reports_get_no_verdict():
    assert judge_host({"s": {"process": {}}})["limited"] is None


def test_nodes_on_one_processor_measure_their_shortage():
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    options = ["--input", "cbr:2Gbit,duration=500ms", "--json"]
    report = arcnc("run", "butterfly", *options, prefix=pinned).report
    hosts = [node["host"] for node in report["nodes"].values()]
    assert 0 < sum(host["busy_seconds"] for host in hosts) < 1.05 * max(host["seconds"] for host in hosts)
    assert report["host"]["limited"]
