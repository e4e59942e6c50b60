import asyncio
import os
import socket
import subprocess
import threading
import tracemalloc
import zlib

import pytest

from arcnc_net.daemon.inputs import QueueInput, check_input, live, open_input, pipe
from arcnc_net.daemon.inputs.base import PAGE
from arcnc_net.daemon.outputs import open_output
from arcnc_net.daemon.support.clock import virtual_clock
from arcnc_net.errors import InputError, TransferError
from arcnc_net.testbed.virtual.agenda import Agenda
from tests.support.ports import free_port
from tests.support.streams import Waker, deliver, describe_tree, ending_of, make_tree, noise, read_all, split


@pytest.fixture(params=["cached", "slow disk"])
def disk(request, monkeypatch):
    def not_in_cache(*_):
        raise BlockingIOError

    if request.param == "slow disk":
        monkeypatch.setattr(os, "preadv", not_in_cache)


@pytest.mark.parametrize("size", [0, 1, PAGE - 1, PAGE, PAGE + 1, 30 * PAGE + 5])
async def test_a_file_is_read_hashed_and_read_again(tmp_path, disk, size):
    data, wake = noise(size), Waker()
    (tmp_path / "f.bin").write_bytes(data)
    feed = open_input(str(tmp_path / "f.bin"), wake, None)
    assert (feed.content.kind, feed.content.name, feed.content.size) == ("file", "f.bin", size)
    assert await read_all(feed, wake) == data
    assert await read_all(feed, wake, size // 3, limit=5 * PAGE) == data[size // 3 :]
    assert (feed.ending, feed.floor) == (ending_of(data), 0)
    feed.close()


@pytest.mark.parametrize("change", ["grow", "shrink", "rewrite"])
async def test_a_file_that_changes_is_an_error(tmp_path, disk, change):
    path, wake = tmp_path / "f.bin", Waker()
    path.write_bytes(noise(30 * PAGE))
    os.utime(path, (1, 1))
    feed = open_input(str(path), wake, None)
    feed.read(0, 10)
    path.write_bytes(noise(30 * PAGE + {"grow": 1, "shrink": -1, "rewrite": 0}[change], seed=2))
    await read_all(feed, wake)
    assert feed.error == f"{path} changed while it was being sent"
    assert feed.ending is None


async def test_a_large_file_is_not_held_in_memory(tmp_path, disk):
    with (tmp_path / "f.bin").open("wb") as file:
        file.truncate(64 << 20)
    wake, position = Waker(), 0
    feed = open_input(str(tmp_path / "f.bin"), wake, None)
    tracemalloc.start()
    while not feed.ending:
        if not (size := len(feed.read(position, 60_000))):
            await wake.wait()
        position += size
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 << 20


@pytest.mark.parametrize("name", [b"caf\xe9.txt", b"\xff" * 255])
async def test_a_name_that_is_not_utf8_arrives_as_it_is(tmp_path, name):
    (path := tmp_path / os.fsdecode(name)).touch()
    wake = Waker()
    content = open_input(str(path), wake, None).content
    for session, data in enumerate([b"", b"another"]):
        await deliver(open_output(f"{tmp_path}/out", wake, False), wake, content, data, session)
    assert name in os.listdir(os.fsencode(tmp_path / "out")) and len(os.listdir(tmp_path / "out")) == 2


async def test_random_data_follows_its_seed_and_does_not_compress():
    wake = Waker()
    feed = open_input("random:1000003", wake, 5)
    data = await read_all(feed, wake)
    assert (len(data), feed.ending) == (1_000_003, ending_of(data))
    assert await read_all(feed, wake, 300_001, 777) == data[300_001:]
    assert await read_all(open_input("random:1000003", wake, 5), wake, limit=4096) == data
    assert await read_all(open_input("random:1000003", wake, 6), wake) != data
    assert len(zlib.compress(data)) > len(data)
    assert data.count(data[:16]) == 1


async def test_a_folder_is_an_archive_that_tar_reads(tmp_path, caplog):
    tree, wake = make_tree(tmp_path / "tree"), Waker()
    expected = describe_tree(tree)
    os.mkfifo(tree / "fifo")
    feed = open_input(f"{tree}/", wake, None)
    archive = await read_all(feed, wake)
    assert (feed.content.kind, feed.content.name, feed.content.size) == ("folder", "tree", len(archive))
    assert feed.ending == ending_of(archive)
    assert await read_all(feed, wake, 333_333) == archive[333_333:]
    (tmp_path / "copy").mkdir()
    subprocess.run(["tar", "xp"], input=archive, cwd=tmp_path / "copy", check=True)
    assert describe_tree(tmp_path / "copy") == expected
    assert "fifo is left out" in caplog.text


@pytest.mark.parametrize(
    "last", [0, PAGE - 1536, PAGE - 1024, PAGE - 512, PAGE]
)  # where the archive ends on its page
async def test_a_large_folder_is_listed_while_it_is_sent(tmp_path, monkeypatch, last):
    tree, wake = tmp_path / "tree", Waker()
    tree.mkdir()
    for number, size in enumerate([PAGE - 1536, 20 * PAGE - 512, last]):
        (tree / str(number)).write_bytes(noise(size))
    archive, changed = await read_all(open_input(str(tree), wake, None), wake), tree.stat().st_mtime
    monkeypatch.setattr("arcnc_net.daemon.inputs.folder.LISTED_AT_ONCE", 2)
    (tree / "2").rename(tmp_path / "away")
    (tree / "2").symlink_to("nowhere")
    os.utime(tree, (0, changed))
    feed = open_input(str(tree), wake, None)
    (tmp_path / "away").replace(tree / "2")  # in time, only if the source has not looked at it yet
    assert feed.content.size is None
    assert await read_all(feed, wake) == archive
    assert feed.ending == ending_of(archive)
    assert await read_all(feed, wake, 333) == archive[333:]


async def test_a_file_that_leaves_its_folder_is_an_error(tmp_path):
    tree, wake = make_tree(tmp_path / "tree"), Waker()
    feed = open_input(str(tree), wake, None)
    (tree / "run.sh").unlink()
    await read_all(feed, wake)
    assert feed.error == f"cannot read {tree}/run.sh: No such file or directory"


async def test_a_fifo_is_a_stream_that_keeps_what_is_not_released(tmp_path):
    data, wake = noise(9_000_000), Waker()
    os.mkfifo(tmp_path / "fifo")
    feed = open_input(str(tmp_path / "fifo"), wake, None)
    await asyncio.sleep(0.05)
    assert (feed.content.kind, feed.content.size, feed.ending) == ("stream", None, None)
    threading.Thread(target=(tmp_path / "fifo").write_bytes, args=[data]).start()
    assert await read_all(feed, wake, release=False) == data
    feed.release(1_000_000)
    assert feed.floor == 1_000_000
    assert await read_all(feed, wake, 1_000_000) == data[1_000_000:]
    assert feed.ending == ending_of(data)
    feed.close()


async def test_an_endless_device_is_read_only_a_little_ahead():
    wake = Waker()
    feed = open_input("/dev/zero", wake, None)
    await wake.until(lambda: feed.present >= pipe.READ_AHEAD)
    await asyncio.sleep(0.1)
    assert feed.present < pipe.READ_AHEAD + pipe.READ_SIZE
    feed.close()


async def test_a_file_of_proc_has_content_despite_its_size():
    wake = Waker()
    assert await read_all(open_input("/proc/sys/kernel/ostype", wake, None), wake) == b"Linux\n"


async def test_udp_keeps_boundaries_and_the_present_is_a_records_start():
    port, wake = free_port(), Waker()
    feed = open_input(f"udp://127.0.0.1:{port}", wake, None)
    sent = [noise(size) for size in (1000, 0, 1, 65507, 0)]
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in sent:
            sender.sendto(datagram, ("127.0.0.1", port))
    await wake.wait()
    assert feed.endless and feed.content.live
    assert len(feed.read(0, 10)) == 10
    assert feed.present == 1010
    feed.stop()
    stream = await read_all(feed, wake)
    assert split(stream) == sent
    assert feed.ending == ending_of(stream, live=True)
    assert feed.stats() == {"datagrams": 5, "dropped_datagrams": 0}
    feed.close()


@pytest.mark.parametrize("where", ["entrance", "kernel"])
async def test_udp_overload_drops_whole_datagrams_and_counts_each(where, caplog):
    port, wake = free_port(), Waker()
    feed = open_input(f"udp://127.0.0.1:{port}", wake, None)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for number in range(250):
            sender.sendto(bytes([number]) * 60_000, ("127.0.0.1", port))
            if where == "entrance":
                await wake.wait()
    feed.stop()
    carried = split(await read_all(feed, wake))
    assert all(datagram == datagram[:1] * 60_000 for datagram in carried)
    assert 0 < len(carried) * 60_000 <= live.MAX_WAITING_BYTES
    assert feed.stats() == {"datagrams": len(carried), "dropped_datagrams": 250 - len(carried)}
    assert len(caplog.records) == 1


class Entrance(live.SheddingInput):
    """On a clock that the test moves."""

    def __init__(self):
        self.agenda = Agenda()
        token = virtual_clock.set(self.agenda)
        super().__init__("test", lambda: None)
        virtual_clock.reset(token)

    def arrive(self, datagram, now):
        self.agenda.now = now
        self._enqueue(datagram, now)
        self._shed(now)

    def take(self, size):
        return split(bytes(self.read(self.present, size)))


def test_stale_datagrams_are_dropped_but_only_after_the_start():
    feed = Entrance()
    feed.arrive(b"early", 0.0)
    feed.agenda.now = 10.0
    feed.start()
    feed.keep(False)
    assert (feed.waited, feed.take(100), feed.waited) == (10, [b"early"], 0)
    feed.arrive(b"stale", 11.0)
    feed.arrive(b"fresh", 11.9)
    assert feed.take(100) == [b"fresh"]
    assert feed.stats() == {"datagrams": 2, "dropped_datagrams": 1}
    assert feed.offered == 3 * 15


@pytest.mark.parametrize(
    ("keeping", "seconds", "kept"), [(True, 20, 2000), (True, 40, 3332), (False, 20, 51)]
)
def test_a_backlog_that_will_pass_is_kept_within_64_mib_and_any_other_for_half_a_second(
    keeping, seconds, kept
):
    feed = Entrance()
    feed.start()
    feed.keep(keeping)
    for tick in range(100 * seconds):
        feed.arrive(bytes(20_000), tick / 100)
    assert 100 * seconds - feed.stats()["dropped_datagrams"] == pytest.approx(kept, abs=1)


async def test_a_port_in_use_is_a_clear_error():
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"cannot listen on udp://127.0.0.1:\d+: Address already in use"):
            open_input(f"udp://127.0.0.1:{holder.getsockname()[1]}", Waker(), None)


async def test_a_constant_rate_begins_at_the_start_and_ends_by_itself():
    wake = Waker()
    feed = open_input("cbr:1Mbit,size=125,duration=200ms", wake, 1)
    await asyncio.sleep(0.02)
    assert not feed.read(0, 1000)
    feed.start()
    datagrams = split(await read_all(feed, wake))
    assert [(int.from_bytes(one[:8], "big"), len(one)) for one in datagrams] == [(n, 125) for n in range(200)]


async def test_an_impossible_rate_is_dropped_and_counted():
    wake = Waker()
    feed = open_input("cbr:8Gbit,size=1,duration=100ms", wake, 1)
    feed.start()
    await read_all(feed, wake)
    assert sum(feed.stats().values()) == 100_000_000


async def test_a_queue_makes_its_sender_wait():
    wake = Waker()
    feed, sent = QueueInput(wake), [noise(50_000, seed) for seed in range(100)]

    async def send():
        await asyncio.gather(*map(feed.send, sent))
        feed.stop()

    sending = asyncio.create_task(send())
    await asyncio.sleep(0.05)
    assert not sending.done()
    assert split(await read_all(feed, wake)) == sent
    with pytest.raises(TransferError, match="has ended"):
        await feed.send(b"late")
    with pytest.raises(ValueError, match="at most 65507 bytes"):
        await feed.send(bytes(65508))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("/no/such/file", "cannot read /no/such/file: No such file or directory"),
        ("", "is not an input"),
        ("tcp://localhost:1", "is not an input"),
        ("udp://localhost", "udp://localhost: "),
        ("random:lots", "random:lots: "),
        ("cbr:", "cbr:: "),
        ("cbr:0Mbit", "cbr:0Mbit: "),
        ("cbr:1Mbit,size=0", "size must be from 1 to 65507"),
        ("cbr:1Mbit,size=70000", "size must be from 1 to 65507"),
        ("cbr:1Mbit,duration=0s", "duration must be more than 0"),
        ("cbr:1Mbit,length=5", 'unknown option "length=5"'),
    ],
)
def test_bad_inputs_are_explained(spec, message):
    with pytest.raises(InputError) as caught:
        check_input(spec)
    assert message in str(caught.value)


async def test_a_terminal_is_read_until_ctrl_d_and_stays_blocking():
    keyboard, terminal = os.openpty()
    wake = Waker()
    feed = pipe.PipeInput(os.dup(terminal), "stdin.bin", wake)
    os.write(keyboard, b"typed\n\x04")
    assert await read_all(feed, wake) == b"typed\n"
    assert os.get_blocking(terminal)
    feed.close()
    for descriptor in (keyboard, terminal):
        os.close(descriptor)
