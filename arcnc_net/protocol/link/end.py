"""One end of a link. It calls until the peer answers, and calls again whenever the connection dies.

    A → B   hello(a)            a call
    B → A   hello(b, echo a)    A connects: only a live B can know a
    A → B   hello(a, echo b)    B connects

A repeats the third until it hears from B, which may not be calling: its file need not name A.
A nonce serves one connection and is then replaced, so a replayed hello opens nothing.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.link.connection import Connection
from arcnc_net.protocol.link.counters import LinkCounters
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.naming import link_name, terms_of
from arcnc_net.protocol.link.sender import Burst
from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.datagrams import Buffer
from arcnc_net.protocol.wire.messages import (
    NONCE_SIZE,
    Clock,
    Hello,
    Introduction,
    Message,
    Notice,
    Objection,
    milliseconds_of,
)
from arcnc_net.protocol.wire.pieces import Piece
from arcnc_net.protocol.wire.schema import pack
from arcnc_net.topology import model

_REPAIRS = (layout.REPAIR, layout.CONTROL + layout.RESENT, layout.DATA + layout.RESENT)


class Transmission(NamedTuple):
    link: "Link"
    data: bytearray
    size: int
    address: Any  # None: the address that the configuration gives for the peer
    burst: Burst

    def tally(self, totals: dict[str, int], count: int) -> None:
        """Add the first `count` of its datagrams to the totals by kind."""
        burst, size = self.burst, count * self.size
        if burst.kind == layout.DATA:
            symbols, headers = burst.carried(size)
            totals["symbols"] += symbols
            totals["kernel_headers"] += headers
            totals["framing"] += size - symbols - headers
        else:
            totals["repair" if burst.kind in _REPAIRS else "control"] += size


class Exchange(Protocol):
    """What a link needs of the node's other links."""

    awake: dict["Link", None]  # those that have something to send
    fingerprint: bytes

    def buffer_share(self) -> int: ...
    def open_channel(self, link: "Link") -> int: ...
    def close_channel(self, channel: int) -> None: ...


class Link:
    def __init__(
        self,
        host: Host,
        exchange: Exchange,
        index: int,
        spec: model.Link,
        ordinal: int,
        named: bool,
        now: float,
    ) -> None:
        self.index = index
        self.spec = spec  # as the two ends of its latest connection agreed
        self.stated = spec  # as this node's file has it, or else as the caller's has
        self.ordinal = ordinal  # among the links with the same tail and head
        self.named = named  # by this node's own file; only then does it call
        self.outbound = spec.tail == host.settings.name
        self.peer = spec.head if self.outbound else spec.tail
        self.counters = LinkCounters()
        self.connection: Connection | None = None
        self.latest_connection: Connection | None = None  # kept when it ends, for its measurements
        self.peer_notice: Notice | None = None  # what the peer now sends belongs to this notice's epoch
        self.peer_clock: tuple[int, Clock, float] | None = None  # (session, its word, when it said so)
        self.on_busy: Callable[[int, float, float], None] | None = None  # see `Sender.load`
        self.down_since = now
        self.due = self.scheduled = math.inf  # when `transmit` has something to do, and when it is woken
        self.channel = exchange.open_channel(self)  # for the next connection
        self._host = host
        self._exchange = exchange
        self._awake = exchange.awake
        self._name = link_name(spec, ordinal, from_head=not self.outbound)
        self._address: Any = None  # where the peer was last heard from
        self._called: Any = None
        self._offer = host.settings.random_bytes(NONCE_SIZE)
        self._answers: list[tuple[Hello, Any]] = []
        self._rival = 0, now  # another process that claims the peer's name, and since when
        self._other_session = 0, now  # that the peer follows, and since when
        self._call_time, self._call_gap = now if named else math.inf, tuning.FIRST_CALL_GAP
        self.wake()

    def wake(self) -> None:
        self._awake[self] = None

    def send_piece(
        self, edge: int, block: int, width: int, last: bool, header: bytes, symbols: Buffer
    ) -> None:
        if self.connection:
            self.connection.sender.backlog.add(edge, block, width, last, header, symbols)
            self._awake[self] = None

    def send_control(self, packed: bytes) -> None:
        if self.connection:
            self.connection.sender.control += packed
            self._awake[self] = None

    def receive(self, connection: Connection, batch: layout.Batch, now: float) -> list[Piece | Message]:
        numbers = connection.receiver.numbers
        newest = numbers.next
        items = connection.receive(batch, now)
        if numbers.next > newest:  # neither forged nor replayed, so the peer may have moved
            self._address = batch.sender
        return items

    def receive_hello(self, hello: Hello, sender: Any, now: float) -> None:
        connection = self.connection
        self.wake()
        if connection and hello.nonce == connection.peer.nonce:
            connection.receiver.receipt_due = now
            if not connection.timing.known:  # on a slow link, the calls may have built a queue of seconds
                connection.liveness.fresh = now
            if not hello.echo:
                self._answer(connection.own, sender)
        elif self.is_answered_by(hello):
            self.disconnect(now)
            own = self._greeting(hello.nonce, "", now)
            self.connection = Connection(self._host, self.spec, own, hello, self.counters, now)
            self.latest_connection = self.connection
            self._address = sender
            self._answers.insert(0, (own, sender))
            self._offer = self._host.settings.random_bytes(NONCE_SIZE)
            self.channel = self._exchange.open_channel(self)
            self._call_time, self._call_gap = now + tuning.FIRST_REPEAT_GAP, tuning.FIRST_REPEAT_GAP
        elif not hello.echo:
            self._answer(self._greeting(hello.nonce, "", now), sender)
        else:
            self._host.journal.drops["replay"] += 1

    def rivalry(self, hello: Hello, sender: Any, now: float) -> bool | None:
        """Whether the hello's sender claims a name that is in use. None until that is clear.

        A restart looks the same, unless it keeps its address, until the earlier process is heard again.
        """
        connection = self.connection
        if not connection or hello.incarnation == connection.peer.incarnation or sender == self._address:
            return False
        if self._rival[0] != hello.incarnation:
            self._rival = hello.incarnation, now
        return connection.liveness.fresh > self._rival[1] + connection.timing.patience + 0.1 or None

    def follows_another(self, hello: Hello, now: float) -> bool | None:
        """Whether the hello's sender follows a second source. None until ours has shown that it lives on."""
        followed = self._followed_session(now)
        if not followed or hello.source in (0, followed):
            return False
        if self._other_session[0] != hello.source:
            self._other_session = hello.source, now
        return self._host.pulse_time > self._other_session[1] + tuning.SOURCE_PATIENCE or None

    def is_answered_by(self, hello: Hello) -> bool:
        return hello.echo == self._offer

    def object_to(self, hello: Hello, objection: Objection, sender: Any, now: float) -> None:
        self._answer(self._greeting(hello.nonce, objection, now), sender)
        self.wake()

    def disconnect(self, now: float) -> None:
        if self.connection:
            self._exchange.close_channel(self.connection.own.channel)
            self.down_since = now
        self.connection = self.peer_notice = self.peer_clock = None
        self._call_time = now + tuning.FIRST_CALL_GAP if self.named else math.inf
        self._call_gap = tuning.FIRST_CALL_GAP
        self.wake()

    def transmit(self, now: float) -> list[Transmission]:
        sent = []
        if self._answers:
            sent = [self._sealed(hello, address) for hello, address in self._answers]
            self._answers.clear()
        if connection := self.connection:
            unheard = not connection.receiver.numbers.next
            if unheard and now >= self._call_time:
                sent.append(self._sealed(connection.own, self._address))
                self._call_time = now + self._next_call_gap(sent[-1].size, now)
            for burst in connection.transmit(now):
                sent.append(Transmission(self, burst.data, burst.size, self._address, burst))
            self.due = connection.next_time(now)
            if unheard:
                self.due = min(self.due, self._call_time)
            if self.on_busy and connection.sender.load:
                self.on_busy(*connection.sender.load, now)
                connection.sender.load = None
            return sent
        if now >= self._call_time:
            # In turn, where it was last heard and where it should be. Most often the two are the same.
            self._called = None if self._called else self._address
            sent.append(self._sealed(self._greeting(b"", "", now), self._called))
            self._call_time = now + self._next_call_gap(sum(each.size for each in sent), now)
        self.due = self._call_time if self.named else self.down_since + tuning.LEARNED_LIFETIME
        return sent

    def _followed_session(self, now: float) -> int:
        """0 on a link to the source itself: another process at its end is that source, restarted."""
        host, latest = self._host, self.latest_connection
        if self.peer == host.source and (self.named or (latest and latest.peer.source == host.session)):
            return 0
        return host.followed_session(now)

    def _next_call_gap(self, size: int, now: float) -> float:
        host, gap, bandwidth = self._host, self._call_gap, self.spec.shaping.bandwidth
        heard = self.latest_connection.liveness.fresh if self.latest_connection else self.down_since
        longest = tuning.LAST_CALL_GAP if now - heard < tuning.LONG_OUTAGE else tuning.SLOW_CALL_GAP
        self._call_gap = min(1.5 * gap, longest * host.crowding)
        if host.retired:
            return tuning.RETIRED_CALL_GAP
        return max(gap, 6 * 8 * size / bandwidth) if bandwidth else gap  # each brings two more hellos

    def _answer(self, hello: Hello, address: Any) -> None:
        if len(self._answers) < tuning.MAX_ANSWERS:
            self._answers.append((hello, address))

    def _greeting(self, echo: bytes, objection: Objection, now: float) -> Hello:
        host, settings = self._host, self._host.settings
        introduction = None
        if settings.topology.discover:
            introduction = Introduction(settings.name, self.outbound, self.ordinal, terms_of(self.stated))
        return Hello(
            self._offer,
            echo,
            self.channel,
            self._exchange.fingerprint,
            host.incarnation,
            self._followed_session(now),
            settings.clock_id,
            self._exchange.buffer_share(),
            host.largest,
            milliseconds_of(host.stall(now)),
            objection,
            introduction,
        )

    def _sealed(self, hello: Hello, address: Any) -> Transmission:
        data = self._host.keys.seal_hello(self._name, pack(hello))
        return Transmission(self, data, len(data), address, Burst(layout.HELLO, data, len(data)))
