"""One link shared with a TCP flow. The bottleneck lies between the hosts, so neither feels its queue."""

import re
import time
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from arcnc_net.topology.model import Link, Node, Topology
from arcnc_net.topology.overrides import Overrides
from benchmarks.bench import Bench, Case, Quantity, Result, require
from benchmarks.hosts import Lab, background, wait_for
from benchmarks.overlay import PORT, Place, let_run, running

ONE_LINK = Topology("one-link", (Node("s", "source"), Node("r", "sink")), (Link("s", "r"),))
SENDER, RECEIVER = "10.0.0.1", "10.0.0.2"
HEAD_START = 2.0  # seconds for the first flow to fill the link, and as many for both to settle


class Contest(NamedTuple):
    congestion: str  # ours
    algorithm: str  # TCP's
    packets: int | None  # that the queue holds; None for a deep one
    own_share: float | None  # the targets
    tcp_share: float | None


CONTESTS = {
    "cubic": Contest("auto", "cubic", None, 1 / 4, 1 / 4),
    "bbr": Contest("auto", "bbr", None, 1 / 4, 1 / 4),
    "shallow": Contest("auto", "cubic", 6, None, None),
    "reno": Contest("reno", "cubic", None, None, 1 / 3),
    "reno-shallow": Contest("reno", "cubic", 6, None, 1 / 3),
}


def share(contest: Contest, tcp_first: bool, bench: Bench) -> Iterator[Result]:
    require("iperf3", "iperf3")
    topology = Overrides(congestion=contest.congestion).apply(ONE_LINK)
    with Lab() as lab:
        sender, receiver = lab.host(), lab.host()
        for _, bridge_port in lab.bridge([sender, receiver]):
            bridge_port.shape(bench.link_rate, contest.packets)
        lab.enter_context(background(receiver.command("iperf3", "--server")))
        wait_for("iperf3", lambda: receiver.run("ss -Hltn"))
        tcp = background(
            sender.command("iperf3", "--client", RECEIVER, "--congestion", contest.algorithm, "--time", 300)
        )
        places = {
            "s": Place(sender, [f"--listen={SENDER}:{PORT}", f"--peer=r={RECEIVER}:{PORT}"]),
            "r": Place(receiver, [f"--listen={RECEIVER}:{PORT}", f"--peer=s={SENDER}:{PORT}"]),
        }
        if tcp_first:
            lab.enter_context(tcp)
            time.sleep(HEAD_START)
        fleet = lab.enter_context(running(bench, topology, places, input="random:2GB"))
        if not tcp_first:
            let_run(fleet, HEAD_START)
            lab.enter_context(tcp)

        def sample() -> tuple[float, int, int]:
            by_tcp = sum(map(int, re.findall(r"bytes_received:(\d+)", receiver.run("ss -Htin"))))
            return time.monotonic(), (fleet.members["r"].progress or {})["bytes"], by_tcp

        let_run(fleet, HEAD_START)
        before = sample()
        let_run(fleet, bench.choose(30, 8))
        seconds, own, peer = (end - start for start, end in zip(before, sample(), strict=True))
    link = Quantity.rate(bench.link_rate, "link")
    yield Result("our goodput", Quantity.rate(8 * own / seconds), link, "≥", contest.own_share)
    yield Result("TCP's goodput", Quantity.rate(8 * peer / seconds), link, "≥", contest.tcp_share)


CASES: dict[str, Case] = {
    f"tcp/{name}/{order}": partial(share, contest, order == "tcp-first")
    for name, contest in CONTESTS.items()
    for order in ("tcp-first", "tcp-second")
}
