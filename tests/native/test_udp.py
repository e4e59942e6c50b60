import errno
import select
import socket
import time
from contextlib import ExitStack
from typing import NamedTuple

import pytest

from arcnc_net.daemon.network import udp
from arcnc_net.daemon.network.udp import UdpSocket
from tests.support.namespaces import Lab, impose_stock_limits
from tests.support.needs import need

SO_NO_CHECK = 11  # with it, Linux refuses to segment


@pytest.fixture(params=["c", "python", "portable"])
def bind(request, use, monkeypatch):
    use("c" if request.param == "c" else "python")
    if request.param == "portable":
        monkeypatch.setattr(udp, "LINUX", False)
    with ExitStack() as sockets:

        def bound(offload=True, host="127.0.0.1"):
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            sock = sockets.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            try:
                sock.bind((host, 0))
            except OSError as error:
                need(False, f"cannot bind {host}: {error}")
            return UdpSocket(sock, offload)

        yield bound


@pytest.fixture
def stock_limits(monkeypatch):
    impose_stock_limits(monkeypatch)


linux_only = pytest.mark.parametrize("bind", ["c", "python"], indirect=True)


def address(end):
    return end.socket.getsockname()


def datagram(channel, serial, size=100, kind=6):
    return (bytes([0x9F, 1, kind, 0xCD, 0, channel, 0xCE, 0, 0, 0, 1]) + serial.to_bytes(2)).ljust(size, b".")


def collect(end, count):
    batches = []
    while sum(len(batch.data) // batch.size for batch in batches) < count:
        assert select.select([end.socket], [], [], 10)[0], "a datagram never came"
        batches += end.receive()
    return batches


def messages_of(sender, receiver):
    """In how many pieces ten datagrams arrive: on loopback, in one if they left with the offload."""
    assert sender.send(bytes(1000), 100, address(receiver)) == 10
    receiver.socket.settimeout(10)
    sizes = []
    while sum(sizes) < 1000:
        sizes.append(len(receiver.socket.recv(2000)))
    return len(sizes)


def split(batches):
    return [bytes(b.data[at : at + b.size]) for b in batches for at in range(0, len(b.data), b.size)]


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
@pytest.mark.parametrize("offloads", [(True, True), (True, False), (False, True), (False, False)])
@pytest.mark.parametrize(("size", "count"), [(1473, 1), (1401, 50), (33, 130), (40000, 2)])
def test_a_batch_arrives_whole(bind, host, offloads, size, count):
    sender, receiver = (bind(offload, host) for offload in offloads)
    sent = b"".join(datagram(1, serial, size) for serial in range(count))
    assert sender.send(bytearray(sent + b"rest"), size, address(receiver)) == count
    (batch,) = collect(receiver, count)
    assert (batch.data, batch.size, batch.sender) == (sent, size, address(sender))
    assert receiver.receive() == []
    assert sender.offload == (offloads[0] and udp.LINUX)
    assert sender.last_error is receiver.last_error is None


@pytest.mark.parametrize("offload", [True, False])
def test_a_plain_socket_gets_ordinary_datagrams(bind, offload):
    sent = [datagram(1, serial) for serial in range(70)]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as plain:
        plain.bind(("127.0.0.1", 0))
        plain.settimeout(10)
        assert bind(offload).send(b"".join(sent), 100, ("localhost", plain.getsockname()[1])) == 70
        assert [plain.recv(2000) for _ in sent] == sent


@pytest.mark.parametrize("offload", [True, False])
def test_dual_stack(bind, offload):
    old, dual = bind(offload), bind(offload, "::ffff:127.0.0.1")
    assert dual.send(datagram(1, 0) * 3, 100, address(old)) == 3
    assert old.send(datagram(2, 0) * 3, 100, collect(old, 3)[0].sender) == 3
    assert dual.send(datagram(3, 0) * 3, 100, collect(dual, 3)[0].sender) == 3
    assert split(collect(old, 3)) == [datagram(3, 0)] * 3


def test_grouping(bind):
    one, other, receiver = bind(), bind(), bind()
    arrivals = [
        (one, datagram(1, 0)),
        (one, datagram(2, 1)),
        (other, datagram(1, 2)),
        (one, datagram(1, 3)),
        (one, datagram(1, 4, kind=4)),
        (one, datagram(1, 5)),  # must not overtake 4
        (one, datagram(2, 6)),
        (one, datagram(2, 7, size=99)),
    ]
    for sender, data in arrivals:
        sender.send(data, len(data), address(receiver))
    serials = [[int.from_bytes(data[11:13]) for data in split([batch])] for batch in collect(receiver, 8)]
    assert serials == [[0, 3], [1, 6], [2], [4], [5], [7]]


def test_only_the_first_six_bytes_must_be_alike(bind):
    sender, receiver = bind(), bind()
    sent = b"".join(datagram(1, 0)[:6] + bytes([serial]) * 20 for serial in range(5))
    sender.send(sent, 26, address(receiver))
    assert [batch.data for batch in collect(receiver, 5)] == [sent]


@linux_only
def test_joined_datagrams_need_not_be_alike(bind):
    sender, receiver = bind(), bind()
    for burst in range(3):
        sent = [datagram(serial % 3, serial) for serial in range(60)] + [datagram(0, 60, size=20)]
        segmentation = [(socket.IPPROTO_UDP, udp.UDP_SEGMENT, udp._SEGMENT_SIZE.pack(100))]
        for _ in range(burst + 1):
            sender.socket.sendmsg(sent, segmentation, 0, address(receiver))
        received = split(collect(receiver, 61 * (burst + 1)))
        assert sorted(received, key=lambda d: d[5]) == sorted(sent * (burst + 1), key=lambda d: d[5])


def test_odd_sizes(bind):
    sender, receiver = bind(), bind()
    sent = [b"", b"a", b"b", b"abcde", bytes(65507)]
    for data in sent:
        sender.socket.sendto(data, address(receiver))
    assert sorted(split(collect(receiver, 5))) == sorted(data or b"\0" for data in sent)


def test_one_call_is_bounded(bind, monkeypatch):
    monkeypatch.setattr(udp, "RECEIVE_LIMIT", 32)
    sender, receiver = bind(offload=False), bind()
    sent = [datagram(1, serial) for serial in range(80)]
    sender.send(b"".join(sent), 100, address(receiver))
    batches = collect(receiver, 80)
    assert split(batches) == sent
    assert max(len(batch.data) for batch in batches) == 3200


@linux_only
def test_time_is_that_of_arrival(bind):
    sender, receiver = bind(), bind()
    for _ in range(20):  # the kernel starts stamping a moment after the first socket asks for it
        before = time.monotonic()
        sender.send(datagram(1, 0), 100, address(receiver))
        time.sleep(0.01)
        read = time.monotonic()
        (batch,) = collect(receiver, 1)
        assert before - 1e-4 <= batch.time <= time.monotonic()
        if batch.time < read:
            return
    pytest.fail("every batch bore the time at which it was read")


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_wall_clock_step_does_not_move_arrivals(bind, monkeypatch, step):
    sender, receiver = bind(), bind()
    sender.send(datagram(1, 0), 100, address(receiver))
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + step)
    read = time.monotonic()
    assert read <= collect(receiver, 1)[0].time <= time.monotonic()


@linux_only
def test_refused_segmentation_falls_back_for_that_host_alone(bind):
    sender, receiver = bind(), bind()
    sender.warn = (warnings := []).append
    sender.socket.setsockopt(socket.SOL_SOCKET, SO_NO_CHECK, 1)
    sent = [datagram(1, serial) for serial in range(70)]
    assert sender.send(b"".join(sent), 100, address(receiver)) == 70
    assert split(collect(receiver, 70)) == sent
    assert sender.last_error is None
    sender.socket.setsockopt(socket.SOL_SOCKET, SO_NO_CHECK, 0)
    assert messages_of(sender, receiver) == 10
    assert messages_of(sender, bind(host="127.0.0.2")) == 1
    assert len(warnings) == 1 and "127.0.0.1" in warnings[0]


@linux_only
@pytest.mark.parametrize("offload", [True, False])
def test_errors_are_kept_and_do_not_cost_the_offload(bind, offload):
    end = bind(offload)
    assert end.send(bytes(300), 100, ("127.0.0.1", 0)) == 0
    assert end.last_error.errno == errno.EINVAL
    assert end.send(bytes(140000), 70000, address(end)) == 0
    assert end.last_error.errno == errno.EMSGSIZE
    assert messages_of(end, bind()) == (1 if offload else 10)
    end.socket.close()
    assert end.receive() == []
    assert end.last_error.errno == errno.EBADF


@linux_only
def test_overflow_is_counted(bind):
    sender, receiver = bind(offload=False), bind()
    receiver.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    assert sender.send(datagram(1, 0, 1000) * 50, 1000, address(receiver)) == 50
    assert 0 < receiver.overflow_drops == 50 - len(split(receiver.receive()))


@linux_only
@pytest.mark.parametrize("mtu", [1280, 1500])
def test_a_stock_buffer_holds_what_peers_are_told(bind, stock_limits, mtu):
    sender, receiver = bind(offload=False), bind()
    count = int(receiver.receive_buffer / (1.7 * mtu))
    assert count > 140
    assert sender.send(datagram(1, 0, mtu - 28) * count, mtu - 28, address(receiver)) == count
    assert len(split(collect(receiver, count))) == count
    assert receiver.overflow_drops == 0


@linux_only
@pytest.mark.parametrize(
    ("count", "bursts", "told"), [(60, 120, 0), (140, 10, 0), (140, 120, 1), (400, 1, 1)]
)
def test_a_stock_buffer_is_named_once_if_it_is_the_limit(bind, stock_limits, count, bursts, told):
    sender, receiver = bind(offload=False), bind()
    receiver.warn = (warnings := []).append
    for _ in range(bursts):
        sender.send(datagram(1, 0, 1472) * count, 1472, address(receiver))
        receiver.receive()
    assert len(warnings) == told
    assert all("212,992" in text and "net.core.rmem_max=8388608" in text for text in warnings)


def test_many_senders_are_told_apart(bind):
    senders, receiver = [bind() for _ in range(40)], bind()
    for sender in senders + senders[::-1]:
        sender.send(datagram(1, 0), 100, address(receiver))
        assert collect(receiver, 1)[0].sender == address(sender)


class Family(NamedTuple):
    wildcard: str
    prefix: str
    length: int
    headers: int


FAMILIES = {
    "ipv4": Family("0.0.0.0", "10.0.0.", 24, 28),
    "ipv6": Family("::", "fd00::", 64, 48),
    "dual stack": Family("::", "10.0.0.", 24, 28),
}


@pytest.fixture(params=FAMILIES)
def family(request):
    return FAMILIES[request.param]


@pytest.fixture
def wire(family):
    """The near end has the address 1, and the far end 2 and 3."""
    with Lab() as lab:
        near, far = lab.wire(lab.host(), lab.host(), mtu=1400)
        near.assign(f"{family.prefix}1/{family.length}")
        far.assign(*(f"{family.prefix}{number}/{family.length}" for number in (2, 3)))
        yield near, far


def bind_both(bind, wire, family, offload=True):
    near, far = wire
    with near.host.entered():
        caller = bind(offload, f"{family.prefix}1")
    with far.host.entered():
        return caller, bind(offload, family.wildcard)


@linux_only
@pytest.mark.parametrize("offload", [True, False])
def test_an_answer_comes_from_the_address_that_was_called(bind, wire, family, offload):
    caller, server = bind_both(bind, wire, family, offload)
    called = [(f"{family.prefix}{number}", address(server)[1]) for number in (2, 3)]
    for serial, target in enumerate(called):
        caller.send(datagram(1, serial), 100, target)
    calls = sorted(collect(server, 2), key=lambda batch: batch.data)
    for call, target in zip(calls, called, strict=True):
        for count in 1, 5:
            assert server.send(datagram(2, 0) * count, 100, call.sender) == count
            assert {batch.sender[:2] for batch in collect(caller, count)} == {target}


@linux_only
def test_an_address_that_is_gone_gives_way_to_another(bind, wire, family):
    caller, server = bind_both(bind, wire, family)
    caller.send(datagram(1, 0), 100, (f"{family.prefix}3", address(server)[1]))
    (call,) = collect(server, 1)
    wire[1].host.run(f"ip address del {family.prefix}3/{family.length} dev {wire[1].device}")
    server.warn = pytest.fail
    for count in 1, 5:
        assert server.send(datagram(2, 0) * count, 100, call.sender) == count
        assert {batch.sender[0] for batch in collect(caller, count)} == {f"{family.prefix}2"}


@linux_only
def test_nothing_is_fragmented_whatever_the_kernel_believes_of_the_path(bind, wire, family):
    receiver, sender = bind_both(bind, wire, family)
    wire[1].host.run(f"ip route add {family.prefix}1 dev {wire[1].device} mtu 1300")
    wire[0].host.filter("ip frag-off & 0x3fff != 0 drop", "exthdr frag exists drop", hook="prerouting")
    sender.warn = pytest.fail
    largest = 1400 - family.headers
    for count in 1, 5:
        assert sender.send(datagram(1, 0, largest + 1) * count, largest + 1, address(receiver)) == 0
        assert sender.last_error.errno == errno.EMSGSIZE
        assert sender.send(datagram(1, 1, largest) * count, largest, address(receiver)) == count
        assert split(collect(receiver, count)) == [datagram(1, 1, largest)] * count
