import asyncio
import hashlib
import io
import os
import socket
import tarfile
from collections import Counter

import pytest

from arcnc_net.daemon.inputs import open_input
from arcnc_net.daemon.outputs import QueueOutput, check_output, open_output
from arcnc_net.daemon.outputs.pipe import PipeOutput
from arcnc_net.daemon.support.clock import virtual_clock
from arcnc_net.errors import InputError, TransferError
from arcnc_net.protocol.streams import Content
from arcnc_net.testbed.virtual.agenda import Agenda
from tests.support.needs import need
from tests.support.streams import (
    Waker,
    deliver,
    describe_tree,
    ending_of,
    make_tree,
    noise,
    read_all,
    records,
)

DATA = noise(3_000_001)
FILE = Content("file", "f.bin", len(DATA))
LIVE = Content("datagrams", "datagrams.bin", None)


async def store(folder, data, name="f.bin", kind="file", session=1, overwrite=False):
    wake = Waker()
    drain = open_output(str(folder), wake, overwrite)
    await deliver(drain, wake, Content(kind, name, len(data)), data, session)
    drain.close()
    return drain


async def half_written(folder, session=1):
    wake = Waker()
    drain = open_output(str(folder), wake, False)
    drain.open(session, FILE)
    await wake.until(lambda: drain.position is not None)
    drain.write(DATA[:1_000_000], 0.0)
    await wake.until(lambda: drain.position == 1_000_000)
    return drain, wake


async def archive_of(tree):
    wake = Waker()
    return await read_all(open_input(str(tree), wake, None), wake)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("data", [b"", b"x", DATA], ids=len)
async def test_a_file_arrives_and_nothing_else_is_left(tmp_path, data):
    drain = await store(tmp_path / "new" / "out", data)
    assert contents(tmp_path / "new" / "out") == {"f.bin": data}
    assert drain.stats() == {
        "bytes": len(data),
        "sha256": hashlib.sha256(data).hexdigest(),
        "verified": True,
        "path": f"{tmp_path}/new/out/f.bin",
        "datagrams": 0,
    }


@pytest.mark.parametrize("to_disk", [True, False])
async def test_a_wrong_digest_is_an_error_and_leaves_no_file(tmp_path, to_disk):
    wake = Waker()
    drain = open_output(str(tmp_path) if to_disk else None, wake, False)
    drain.open(1, FILE)
    await wake.until(lambda: drain.position == 0)
    drain.write(DATA[::-1], 0.0)
    drain.finish(ending_of(DATA))
    assert "is not what was sent" in drain.error
    assert not drain.complete and not drain.stats()["verified"]
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(("session", "start"), [(1, 1_000_000), (2, 0)])
async def test_only_its_own_session_resumes_a_partial_file(tmp_path, session, start):
    first, _ = await half_written(tmp_path)
    first.close()
    await asyncio.sleep(0.1)  # its thread lets go of the lock
    assert [name.endswith(".part") for name in contents(tmp_path)] == [True]
    wake = Waker()
    assert await deliver(open_output(str(tmp_path), wake, False), wake, FILE, DATA, session) == start
    assert contents(tmp_path) == {"f.bin": DATA}


async def test_a_restarted_source_starts_the_file_again(tmp_path):
    drain, wake = await half_written(tmp_path)
    assert await deliver(drain, wake, FILE, DATA[::-1], session=2) == 0
    assert (tmp_path / "f.bin").read_bytes() == DATA[::-1]


async def test_two_sinks_can_share_a_folder(tmp_path):
    sinks = [await half_written(tmp_path) for _ in range(2)]
    for drain, wake in sinks:
        assert await deliver(drain, wake, FILE, DATA) == 1_000_000
        assert drain.complete
    assert contents(tmp_path) == {"f.bin": DATA}


async def test_a_sink_restarted_after_the_rename_knows_that_it_is_done(tmp_path):
    (tmp_path / "f.bin").write_bytes(b"older")
    try:
        os.setxattr(tmp_path / "f.bin", "user.probe", b"")
    except OSError:
        need(False, "the temporary folder has no extended attributes")
    await store(tmp_path, DATA)
    wake = Waker()
    again = open_output(str(tmp_path), wake, False)
    assert await deliver(again, wake, FILE, DATA) == len(DATA)
    assert again.stats()["verified"] and again.stats()["path"] == f"{tmp_path}/f.1.bin"
    (tmp_path / "f.1.bin").write_bytes(DATA[::-1])
    os.utime(tmp_path / "f.1.bin", (1, 1))
    assert await deliver(open_output(str(tmp_path), wake, False), wake, FILE, DATA) == 0


async def test_an_existing_file_is_replaced_only_on_request(tmp_path, caplog):
    for session, data in enumerate([b"one", b"one", b"two", b"two", b"six"]):
        await store(tmp_path, data, session=session)
    assert contents(tmp_path) == {"f.bin": b"one", "f.1.bin": b"two", "f.2.bin": b"six"}
    assert f"{tmp_path}/f.bin exists and is kept; what arrived is in {tmp_path}/f.2.bin" in caplog.text
    await store(tmp_path, b"ten", session=9, overwrite=True)
    assert contents(tmp_path) == {"f.bin": b"ten", "f.1.bin": b"two", "f.2.bin": b"six"}


@pytest.mark.parametrize("kind", ["file", "datagrams"])
@pytest.mark.parametrize("victim_exists", [True, False])
async def test_a_link_in_the_output_folder_is_not_followed(tmp_path, kind, victim_exists):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "f.bin").symlink_to(tmp_path / "victim")
    if victim_exists:
        (tmp_path / "victim").write_text("mine")
    before = describe_tree(tmp_path)
    await store(tmp_path / "out", records([b"theirs"]), kind=kind, overwrite=True)
    (tmp_path / "out" / "f.1.bin").unlink()
    assert describe_tree(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("../escape", "escape"),
        ("{tmp}/escape", "escape"),
        ("a/../../escape/", "escape"),
        ("..", "received"),
        (".", "received"),
        ("", "received"),
        ("/", "received"),
        ("nul\0\x1b[2J\n", "nul__[2J_"),
        ("\udcff\ud800", "\udcff_"),
        (".arcnc-x.part", "_.arcnc-x.part"),
        ("é" * 200, "é" * 127),
    ],
    ids=lambda name: ascii(name[:20]),
)
async def test_a_hostile_name_stays_in_the_folder(tmp_path, name, stored):
    await store(tmp_path / "out", b"one", name.format(tmp=tmp_path))
    assert contents(tmp_path / "out") == {stored: b"one"}
    await store(tmp_path / "out", b"two", name.format(tmp=tmp_path), session=2)
    assert sorted(contents(tmp_path / "out").values()) == [b"one", b"two"]
    assert os.listdir(tmp_path) == ["out"]


async def test_a_folder_arrives_as_the_same_tree_and_replaces_only_on_request(tmp_path):
    tree, out = make_tree(tmp_path / "tree"), tmp_path / "out"
    first = describe_tree(tree)
    for session in (1, 2):
        await store(out, await archive_of(tree), "tree", "folder", session)
    assert os.listdir(out) == ["tree"]
    (tree / "run.sh").write_text("#!/bin/sH\n")
    await store(out, await archive_of(tree), "tree", "folder", 3)
    assert (describe_tree(out / "tree"), describe_tree(out / "tree.1")) == (first, describe_tree(tree))
    await store(out, await archive_of(tree), "tree", "folder", 4, overwrite=True)
    assert describe_tree(out / "tree") == describe_tree(tree)
    assert sorted(os.listdir(out)) == ["tree", "tree.1"]


def archive(*members):
    """Each member is (name, type, target)."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as writer:
        for name, kind, target in members:
            member = tarfile.TarInfo(name)
            member.type, member.linkname, member.mode = kind, target, 0o6755
            writer.addfile(member)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "members",
    [
        [("../../../victim", tarfile.REGTYPE, "")],
        [("{tmp}/victim", tarfile.REGTYPE, "")],
        [("door", tarfile.SYMTYPE, "{tmp}"), ("door/planted", tarfile.REGTYPE, "")],
        [("door", tarfile.SYMTYPE, "{tmp}"), ("door", tarfile.DIRTYPE, "")],
        [("door", tarfile.SYMTYPE, "{tmp}/victim"), ("door", tarfile.REGTYPE, "")],
        [("door", tarfile.DIRTYPE, ""), ("door", tarfile.SYMTYPE, "{tmp}")],
        [(".", tarfile.SYMTYPE, "{tmp}")],
        [("hard", tarfile.LNKTYPE, "{tmp}/victim")],
        [("device", tarfile.CHRTYPE, "")],
        [("x" * 2_000_000, tarfile.REGTYPE, "")],
        None,
    ],
)
async def test_a_hostile_archive_is_refused_whole(tmp_path, members):
    (tmp_path / "victim").write_text("mine")
    (tmp_path / "out").mkdir()
    before = describe_tree(tmp_path)
    data = noise(5000)
    if members:
        data = archive(
            *((name.format(tmp=tmp_path), kind, to.format(tmp=tmp_path)) for name, kind, to in members)
        )
    drain = await store(tmp_path / "out", data, "tree", "folder")
    assert drain.error.startswith(f"cannot write {tmp_path}/out/tree: ") and not drain.complete
    assert {name: what for name, what in describe_tree(tmp_path).items() if ".part" not in name} == before


async def test_set_user_id_does_not_travel(tmp_path):
    await store(tmp_path, archive(("tool", tarfile.REGTYPE, "")), "tree", "folder")
    assert (tmp_path / "tree" / "tool").stat().st_mode & 0o7777 == 0o755


@pytest.mark.parametrize("channel", [os.pipe, lambda: [end.detach() for end in socket.socketpair()]])
async def test_a_slow_reader_holds_the_position_back(channel):
    (reading, writing), wake = channel(), Waker()
    drain = PipeOutput(writing, wake)
    drain.open(1, FILE)
    drain.write(DATA, 0.0)
    drain.finish(ending_of(DATA))
    await asyncio.sleep(0.1)
    stalled = drain.position
    assert stalled <= 1 << 20 and not drain.complete
    assert os.get_blocking(writing)
    with open(reading, "rb", buffering=4096) as reader:  # a larger buffer would read further ahead
        first = await asyncio.to_thread(reader.read, 300_000)
        await wake.until(lambda: drain.position > stalled)
        assert drain.position <= 310_000 + (1 << 20)
        assert first + await asyncio.to_thread(reader.read, len(DATA) - len(first)) == DATA
    await wake.until(lambda: drain.complete)
    drain.close()
    os.close(writing)


async def test_a_closed_pipe_and_a_full_device_are_clear_errors():
    reading, writing = os.pipe()
    full, wake = os.open("/dev/full", os.O_WRONLY), Waker()
    drains = PipeOutput(writing, wake), PipeOutput(full, wake)
    for descriptor in (reading, writing, full):
        os.close(descriptor)
    for drain in drains:
        await deliver(drain, wake, FILE, DATA)
        drain.close()
    assert [drain.error for drain in drains] == [
        "cannot write to standard output: the program that read it has gone",
        "cannot write to standard output: No space left on device",
    ]


async def test_half_a_file_in_a_pipe_is_not_followed_by_another(tmp_path):
    with (tmp_path / "out").open("wb") as file:
        drain = PipeOutput(file.fileno(), Waker())
    drain.open(1, FILE)
    drain.write(b"half", 0.0)
    drain.open(2, FILE)
    assert "the source has restarted" in drain.error
    drain.close()


async def test_udp_sends_each_datagram_as_soon_as_it_is_whole():
    sent = [noise(size) for size in (5, 0, 65507, 1, 0, 1316)]
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        drain = open_output(f"udp://127.0.0.1:{receiver.getsockname()[1]}", Waker(), False)
        drain.open(1, LIVE)
        for datagram in sent:
            record = records([datagram])
            for piece in (record[:1], record[1:40], record[40:]):
                drain.write(piece, 0.0)
            assert receiver.recv(70_000) == datagram
    drain.finish(ending_of(records(sent), live=True))
    assert drain.stats()["verified"] and drain.stats()["datagrams"] == 6
    drain.open(2, FILE)
    assert "takes only datagrams" in drain.error
    drain.close()


async def test_the_exit_spreads_a_backlog_but_holds_nothing_back_that_is_on_time():
    """Of a stream of 2,000 datagrams a second, a tenth of a second comes at once."""
    wake, sent = Waker(), [number.to_bytes(2) for number in range(210)]
    stream = records(sent, times=range(0, 500 * 210, 500))
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        token = virtual_clock.set(clock := Agenda())
        drain = open_output(f"udp://127.0.0.1:{receiver.getsockname()[1]}", wake, False)
        virtual_clock.reset(token)
        drain.open(1, LIVE)
        drain.write(stream[: 200 * 12], 0.0)
        clock.run(until=1)
        times = [released for *_, released in drain.delivery.undated]
        assert len(times) == 200 and max(Counter(times).values()) <= 20  # at once
        assert times[-1] == pytest.approx(0.1 / 3, abs=0.004)
        clock.now += 0.005
        drain.write(stream[200 * 12 :], 0.0)
        assert drain.position == len(stream)
        assert [receiver.recv(9) for _ in sent] == sent
    drain.close()


async def test_a_late_live_sink_completes_unverified(tmp_path):
    stream, wake = records([b"missed", b"seen", b"too"]), Waker()
    drain = open_output(str(tmp_path), wake, False)
    drain.open(1, LIVE)
    drain.write(stream[:4], 0.0)
    drain.skip_to(16)
    drain.write(stream[16:], 0.0)
    drain.finish(ending_of(stream))
    await wake.until(lambda: drain.complete)
    assert drain.position == len(stream)
    assert (drain.stats()["verified"], drain.stats()["sha256"], drain.stats()["datagrams"]) == (
        False,
        None,
        2,
    )
    assert contents(tmp_path) == {"datagrams.bin": b"seentoo"}


async def test_a_queue_moves_only_as_it_is_read():
    sent = [b"one", b"", b"three"]
    drain = QueueOutput(Waker())
    drain.open(1, LIVE)
    drain.write(records(sent), 0.0)
    drain.finish(ending_of(records(sent), live=True))
    assert (drain.position, drain.complete) == (0, False)
    assert [(message, drain.position) async for message in drain] == [(b"one", 13), (b"", 23), (b"three", 38)]
    assert drain.complete
    drain.open(2, FILE)
    drain.finish(ending_of(DATA))
    with pytest.raises(TransferError, match="is not what was sent"):
        await anext(drain)


def test_bad_outputs_are_explained(tmp_path):
    (tmp_path / "file").touch()
    check_output(f"{tmp_path}/not/yet")
    assert os.listdir(tmp_path) == ["file"]
    for spec, message in [
        (f"{tmp_path}/file", "is not a folder"),
        (f"{tmp_path}/file/below", "is not a folder"),
        ("udp://nowhere", "udp://nowhere: "),
        ("rtp://localhost:1", "is not an output"),
    ]:
        with pytest.raises(InputError, match=message):
            check_output(spec)
