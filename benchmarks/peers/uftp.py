"""uftp, the usual tool for reliable multicast of files: one sender and two receivers on a bridge."""

import tempfile
from pathlib import Path

from benchmarks.bench import Bench, BenchmarkError, require
from benchmarks.hosts import Lab, background, wait_for
from benchmarks.payload import check_copy, payload

RECEIVERS = "0x0A000002,0x0A000003"  # naming them ends the announcement as soon as both have answered
PAYLOAD_SHARE = 0.96  # it is told the rate, less room for the headers


def uftp_goodput(bench: Bench, size: int, shaped: bool) -> float:
    """In bit/s, by uftp's own account of the transfer, which leaves out the announcement."""
    require("uftp", "uftp")
    original = payload(bench, size)
    with tempfile.TemporaryDirectory(dir=bench.scratch) as name, Lab() as lab:
        folder = Path(name)
        sender, *receivers = (port for port, _ in lab.bridge([lab.host() for _ in range(3)]))
        for host, device in sender, *receivers:
            host.run(f"ip route add 224.0.0.0/4 dev {device}")
        if shaped:
            sender.shape(bench.link_rate)
        for host, device in receivers:
            (folder / device).mkdir()
            daemon = host.command("uftpd", "-d", "-I", device, "-B", 4 << 20, "-D", folder / device)
            lab.enter_context(background(daemon))
        wait_for("uftpd", lambda: all(host.run("ss -Hlun") for host, _ in receivers))
        kilobits = round(PAYLOAD_SHARE * bench.link_rate / 1000) if shaped else -1
        options = f"-Y none -M 230.4.4.1 -P 230.5.5.1 -H {RECEIVERS} -R {kilobits}"
        sender.host.run(f"uftp -I {sender.device} {options} -S {folder / 'status'} {original}")
        for _, device in receivers:
            check_copy(original, folder / device / original.name)
        lines = [line.split(";") for line in (folder / "status").read_text().splitlines()]
    seconds = [float(fields[6]) for fields in lines if fields[0] == "STATS"]
    if len(seconds) != len(receivers):
        raise BenchmarkError(f"uftp reported on {len(seconds)} receivers")
    return 8 * size / max(seconds)
