"""libtorrent, the usual way to push a file to many machines. As a program, this is one peer of a swarm.

usage: torrent.py TORRENT FOLDER ADDRESS OTHER_ADDRESS...

It prints a line when it listens, waits for a line, calls the others, and prints a line when it has the file.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.bench import Bench, BenchmarkError
from benchmarks.hosts import Host
from benchmarks.payload import check_copy, payload

PORT = 6881
PIECE_SIZE = 64 << 10  # a peer passes on only whole pieces, so small ones suit a file of a few megabytes
PATIENCE = 300.0  # seconds


def torrent_seconds(bench: Bench, hosts: dict[str, Host], size: int) -> float:
    """`hosts` are by address, the seeder first. From the first call until the last one has the file."""
    try:
        import libtorrent
    except ImportError:
        raise BenchmarkError("libtorrent is missing. It is in the `bench` extra.") from None
    original = payload(bench, size)
    files = libtorrent.file_storage()
    files.add_file(original.name, size)
    maker = libtorrent.create_torrent(files, PIECE_SIZE)
    libtorrent.set_piece_hashes(maker, str(original.parent))
    with tempfile.TemporaryDirectory(dir=bench.scratch) as name, contextlib.ExitStack() as stack:
        torrent = Path(name) / "torrent"
        torrent.write_bytes(libtorrent.bencode(maker.generate()))
        folders = [original.parent, *(Path(name) / address for address in list(hosts)[1:])]
        peers = []
        for place, (host, folder) in enumerate(zip(hosts.values(), folders, strict=True)):
            addresses = list(hosts)[place::-1]
            command = host.command(sys.executable, "-m", __name__, torrent, folder, *addresses)
            peer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
            peers.append(stack.enter_context(peer))
            stack.callback(peer.kill)
        _await_lines(peers)
        start = time.monotonic()
        for peer in peers:
            peer.stdin.write(b"\n")
        _await_lines(peers)
        seconds = time.monotonic() - start
        for folder in folders:
            check_copy(original, folder / original.name)
    return seconds


def _await_lines(peers: list[subprocess.Popen[bytes]]) -> None:
    if not all(peer.stdout.readline() for peer in peers):
        raise BenchmarkError("a peer of libtorrent gave up")


def _serve(torrent: str, folder: str, address: str, *others: str) -> None:
    import libtorrent

    settings = {
        "listen_interfaces": f"{address}:{PORT}",
        "alert_mask": libtorrent.alert_category.status,
        **dict.fromkeys(("enable_dht", "enable_lsd", "enable_upnp", "enable_natpmp"), False),
    }
    session = libtorrent.session(settings)
    wanted = libtorrent.add_torrent_params()
    wanted.ti, wanted.save_path = libtorrent.torrent_info(torrent), folder
    handle = session.add_torrent(wanted)
    states = libtorrent.torrent_status.states
    while (status := handle.status()).paused or status.state not in (states.downloading, states.seeding):
        time.sleep(0.05)
    print("listening", flush=True)
    input()
    deadline = time.monotonic() + PATIENCE
    for other in others:
        handle.connect_peer((other, PORT))
    while not handle.status().is_seeding:
        if time.monotonic() > deadline:
            return
        session.wait_for_alert(100)
        session.pop_alerts()
    print("finished", flush=True)
    input()


if __name__ == "__main__":
    _serve(*sys.argv[1:])
