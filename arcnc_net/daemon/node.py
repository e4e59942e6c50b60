"""One node on an asyncio loop: joins the protocol machine to a socket, the clock, an input and an output."""

import asyncio
import contextlib
import difflib
import hashlib
import logging
import math
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from arcnc_net.daemon import report
from arcnc_net.daemon.inputs import Input, open_input
from arcnc_net.daemon.measuring.processors import processors
from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.daemon.measuring.strain import Strain, describe_process
from arcnc_net.daemon.network.addresses import Neighbours, is_loopback, may_use_ipv6, open_socket
from arcnc_net.daemon.network.keyfile import read_key
from arcnc_net.daemon.network.rest import RestPlanner
from arcnc_net.daemon.network.traffic import SendQueue
from arcnc_net.daemon.network.udp import UdpSocket
from arcnc_net.daemon.outputs import Output, open_output
from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.station import Station
from arcnc_net.daemon.support.background import in_background
from arcnc_net.daemon.watching.status import start_status, take_subscribers
from arcnc_net.daemon.watching.subscribers import Subscribers
from arcnc_net.errors import InputError
from arcnc_net.protocol.journal import Event
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.transmission import Transmission
from arcnc_net.protocol.settings import Settings
from arcnc_net.registry import SCHEMES
from arcnc_net.topology.model import Address, Topology
from arcnc_net.topology.partial import KEY_ADVICE

log = logging.getLogger("arcnc")

Wake = Callable[[], None]

FULL_BUFFER = 64  # datagrams; after fewer, the socket cannot have overflowed
SILENT_PEER_TIME = 3.0  # then the log says whom the node waits for


class Daemon(Station):
    """Use it with `async with`. `make_input` and `make_output` replace the settings' `input` and `output`."""

    is_real = True

    def __init__(
        self,
        topology: Topology,
        name: str,
        settings: NodeSettings,
        make_input: Callable[[Wake], Input] | None = None,
        make_output: Callable[[Wake], Output] | None = None,
    ) -> None:
        _check_role(topology, name, bool(settings.input or make_input), bool(settings.output or make_output))
        if settings.samples and topology.node(name).role != "sink":
            raise InputError(f"{name} is a {topology.node(name).role}. Only sinks take --samples.")
        if settings.expect:
            _check_expected(topology, name, settings.expect)
        super().__init__(
            topology, name, settings, secrets.randbelow(2**31) if settings.seed is None else settings.seed
        )
        self.after_turn: Wake = lambda: None
        self._make_input = make_input or (lambda wake: open_input(settings.input or "", wake, self.seed))
        self._make_output = make_output or (
            lambda wake: open_output(settings.output, wake, settings.overwrite)
        )
        self._resources = contextlib.ExitStack()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_time = self._next_turn = math.inf
        self._resting = False
        self._overflows = 0

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[None] = self._loop.create_future()
        with contextlib.ExitStack() as resources:
            await self._open(resources)
            self._resources = resources.pop_all()
        self._loop.add_reader(self.udp.socket.fileno(), self._turn)
        if self.input:
            self.input.hurry = self._hurry
        self.wake()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.stop()
        self._resources.close()

    async def wait(self) -> None:
        """Until the transfer is over, or `stop` is called."""
        await asyncio.shield(self._ended)

    @property
    def stopped(self) -> bool:
        return self._ended.done()

    def stop(self, failure: BaseException | None = None) -> None:
        if self.stopped:
            return
        self._loop.remove_reader(self.udp.socket.fileno())
        if self._timer:
            self._timer.cancel()
        if failure:
            self._ended.set_exception(failure)
        else:
            self._take_leave()
            self._ended.set_result(None)

    def now(self) -> float:
        return time.monotonic()

    def snapshot(self) -> NodeReport:
        """The node's report as it stands, without the topology."""
        snapshot = report.snapshot(self)
        snapshot["offload"] = self.udp.offload
        snapshot["drops"]["socket_buffer"] = self.udp.overflow_drops
        snapshot["process"] = describe_process()
        snapshot["host"] = self._strain.describe()
        return snapshot

    def wake(self) -> None:
        """The input or the output has moved."""
        if not self._resting:
            self._schedule(time.monotonic())

    async def _open(self, resources: contextlib.ExitStack) -> None:
        topology, settings = self.topology, self.settings
        secret = read_key(topology.key_file) if topology.key_file else None
        sock = resources.enter_context(open_socket(topology, self.name, settings))
        if topology.discover and secret is None and not is_loopback(sock):
            raise InputError(
                f"{self.name} listens beyond loopback, where `discover` needs a key. {KEY_ADVICE}"
            )
        self._neighbours = Neighbours(topology, self.name, settings, sock)
        self.udp = UdpSocket(sock, settings.offload)
        if self.role == "source":
            self.input = resources.enter_context(contextlib.closing(self._make_input(self.wake)))
        elif self.role == "sink":
            self.output = resources.enter_context(contextlib.closing(self._make_output(self.wake)))
        protocol = Settings(
            topology,
            self.name,
            secrets.token_bytes,
            seed=self.seed,
            secret=secret,
            timeout=settings.timeout,
            wait=settings.wait,
            stay=settings.stay,
            expect=settings.expect,
            ipv6=may_use_ipv6(topology, self.name, settings, sock),
            receive_buffer=self.udp.receive_buffer,
            clock_id=_clock_id(),
            processors=processors(),
            aside=self._aside,
            first_stamp=time.time_ns() // 1_000_000,
        )
        shapings = [topology.links[index].shaping for index in topology.links_at[self.name]]
        shaped = (
            bool(topology.events) or topology.has_host_limits or any(link.trace for link in topology.links)
        )
        shaped |= any(each.bandwidth or each.delay for each in shapings)
        self._strain = Strain(protocol.clock_id.hex(), is_loopback(sock) and not shaped)
        self._switch_on(protocol, resources)
        self.traffic = SendQueue(self.udp, self._neighbours, self.machine.journal, self.sent)
        resources.callback(self.traffic.close)
        self._rests = RestPlanner(self.machine.host.buffer // topology.mtu)
        await self._open_to_watchers(resources)
        resources.callback(self._loop.call_later(SILENT_PEER_TIME, self._name_silent_peers).cancel)
        log.info("listening on %s", Address(*sock.getsockname()[:2]))
        if secret is None and not (settings.private_network or is_loopback(sock)):
            log.warning("listening beyond loopback without a key: anyone there can join. See `arcnc keygen`.")
        if self.machine.idle:
            log.info("the source cannot reach this node, so it stays idle")

    async def _open_to_watchers(self, resources: contextlib.ExitStack) -> None:
        settings, place = self.settings, (self.settings.status_dir, self.topology, self.name)
        subscribers = Subscribers(self.chronicle, settings.emulate, self.machine.host.crowding > 1)
        resources.callback(subscribers.close)
        if settings.metrics:
            from arcnc_net.daemon.watching.metrics import start_metrics  # its library is slow to import

            resources.callback(start_metrics(settings.metrics, self.snapshot, subscribers.add).close)
        resources.callback((await start_status(*place, self.snapshot)).close)
        resources.callback(take_subscribers(*place, subscribers.add).close)

    def _aside(self, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        def finish(result: Any) -> None:
            done(result)
            self.wake()

        in_background(work, finish, self.stop)

    def _hurry(self) -> None:
        if not self._resting:
            self._turn()

    def _turn(self) -> None:
        if self.stopped:
            return
        try:
            self._work()
        except Exception as error:  # asyncio would log it and call again, for ever
            self.stop(error)

    def _work(self) -> None:
        machine = self.machine
        started = time.monotonic()
        batches = self.udp.receive()
        now = time.monotonic()
        datagrams = sum(len(batch.data) // batch.size for batch in batches)
        if datagrams >= FULL_BUFFER and (overflows := self.udp.overflow_drops) > self._overflows:
            self._overflows = overflows
            machine.note_overflow(now)
        sent = self.take_turn(batches)
        self.after_turn()
        if machine.stopped:
            self.stop()
        else:
            self._plan_next_turn(started, datagrams + sent)

    def _plan_next_turn(self, started: float, datagrams: int) -> None:
        now = time.monotonic()
        rest = self._rests.after_turn(started, now, datagrams, self.machine.host.loss_time)
        if rest and (duty := self.machine.duty) and duty.has_trips:
            rest = 0.0  # it would lengthen every trip round the cycles, and so every step
        if bool(rest) != self._resting:
            self._resting = bool(rest)
            if rest:
                self._loop.remove_reader(self.udp.socket.fileno())
            else:
                self._loop.add_reader(self.udp.socket.fileno(), self._turn)
        self._schedule(now + rest if rest else self.next_time)

    def _schedule(self, when: float) -> None:
        """A timer that is early stays: letting it ring is cheaper than setting it anew at every turn."""
        self._next_turn = when
        if when < self._timer_time and not self.stopped:
            if self._timer:
                self._timer.cancel()
            self._timer_time = when
            self._timer = self._loop.call_later(when - time.monotonic(), self._on_timer)

    def _on_timer(self) -> None:
        early = self._timer_time < self._next_turn
        self._timer, self._timer_time = None, math.inf
        if early:
            self._schedule(self._next_turn)
        else:
            self._strain.note_wake_up(time.monotonic() - self._next_turn)
            self._turn()

    def _send(self, link: LinkEnd, transmissions: list[Transmission], now: float) -> int:
        return self.traffic.send(link, transmissions, now)

    def _on_event(self, event: Event) -> None:
        self._strain.follow(event)
        if event["event"] == "link_forgotten":
            self.traffic.forget(event["link"])
        super()._on_event(event)

    def _name_silent_peers(self) -> None:
        scheme = self.topology.scheme
        hint = "" if scheme in SCHEMES.built_in else f'. It cannot start without the plug-in for "{scheme}"'
        for link in report.unheard_links(self):
            if address := self._neighbours.configured.get(link.index):
                log.info("no answer yet from %s at %s; calling on%s", link.peer, address, hint)
            else:
                log.warning("%s has no address, so this node can only wait for its call", link.peer)


def _check_role(topology: Topology, name: str, has_input: bool, has_output: bool) -> None:
    names = [node.name for node in topology.nodes]
    if name not in names:
        close = difflib.get_close_matches(name, names, 1, 0.4)
        raise InputError(
            f'no node is named "{name}".' + "".join(f' Did you mean "{other}"?' for other in close)
        )
    role = topology.node(name).role
    if role == "source" and not has_input:
        raise InputError(f"{name} is the source: give it --input, such as a file or random:10MB.")
    if role != "source" and has_input:
        raise InputError(f"{name} is a {role}. Only the source, {topology.source}, takes --input.")
    if role != "sink" and has_output:
        raise InputError(f"{name} is a {role}. Only sinks take --output.")


def _check_expected(topology: Topology, name: str, expected: tuple[str, ...]) -> None:
    if not topology.discover:
        raise InputError(
            "--expect needs `discover: true`. Without it, the source waits for the file's sinks."
        )
    if name != topology.source:
        raise InputError(f"{name} is a {topology.node(name).role}. Only the source takes --expect.")
    if name in expected:
        raise InputError(f"--expect: {name} is the source, not a sink.")


def _clock_id() -> bytes:
    """Processes share the monotonic clock if they share the kernel's boot and its time namespace offsets."""
    try:
        identity = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    except OSError:
        return b""
    with contextlib.suppress(OSError):
        identity += Path("/proc/self/timens_offsets").read_bytes()
    return hashlib.sha256(identity).digest()[:16]
