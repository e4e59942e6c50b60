"""One end of a link, as its user sees it. It calls until the peer answers, and after each death.

    A → B   hello(a)            a call
    B → A   hello(b, echo a)    A connects: only a live B can know a
    A → B   hello(a, echo b)    B connects

A repeats the third until it hears from B, which may not be calling: its file need not name A.
A nonce serves one connection and is then replaced, so a replayed hello opens nothing.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from arcnc_net.protocol.link.congestion import CONTROLLERS, Controller
from arcnc_net.protocol.link.connection import Connection
from arcnc_net.protocol.link.counters import LinkCounters
from arcnc_net.protocol.link.estimate import PathEstimate
from arcnc_net.protocol.link.gauge import Gauge
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.naming import link_name, terms_of
from arcnc_net.protocol.link.peer_clock import PeerClock
from arcnc_net.protocol.link.supply import Supply
from arcnc_net.protocol.link.tally import Tally
from arcnc_net.protocol.link.transmission import Transmission
from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.fields import NONCE_SIZE, milliseconds_of
from arcnc_net.protocol.wire.schema import pack
from arcnc_net.protocol.wire.signals import Hello, Introduction, Objection, PathSummary
from arcnc_net.topology import model

FIRST_CALL_GAP, LAST_CALL_GAP = 0.03, 0.5  # nodes that start together meet at once; later ones call us
FIRST_REPEAT_GAP = 0.15  # of the last hello; on most paths the peer has been heard by then
LONG_OUTAGE, SLOW_CALL_GAP = 10.0, 1.5  # by then, calls must not fill even a link of 1 kbit/s
RESTING_CALL_GAP = 5.0
MAX_ANSWERS = 4  # in one turn, so that a flood of calls gets no flood back
LEARNED_LIFETIME = 30.0  # a link that only the peer names is forgotten after this long down


class Closure(NamedTuple):
    """How a connection ended."""

    connection: int
    silence: float  # for how long the peer had not been heard
    departed: int | None  # the incarnation of the peer, if it said that it was stopping


class Exchange(Protocol):
    """What a link needs of the node's other links."""

    awake: dict["LinkEnd", None]  # those that have something to send
    fingerprint: bytes

    def buffer_share(self) -> int: ...
    def open_channel(self, link: "LinkEnd") -> int: ...
    def close_channel(self, channel: int) -> None: ...
    def group_for(self, link: "LinkEnd", now: float) -> int: ...
    def changed(self, link: "LinkEnd", closure: Closure | None, now: float) -> None: ...


class LinkEnd:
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
        self.up = False
        self.has_news = False  # the latest batch brought more than frames, and `transmit` is due

        # These describe the latest connection, and outlast it.
        self.connection_id = 0
        self.peer_hello: Hello | None = None
        self.peer_has_left = False
        self.path = PathEstimate(layout.BASE_SIZE)
        self.summary: PathSummary | None = None  # None until a round trip has been timed
        self.gauge = Gauge(self.path)
        self.peer_clock = PeerClock()
        self._controller: Controller | None = None

        self.due = self.scheduled = math.inf  # when `transmit` has something to do, and when it is woken
        self.channel = exchange.open_channel(self)  # for the next connection
        self._connection: Connection | None = None
        self._host = host
        self._exchange = exchange
        self._awake = exchange.awake
        self._name = link_name(spec, ordinal, from_head=not self.outbound)
        self._address: Any = None  # where the peer was last heard from
        self._called: Any = None
        self._offer = host.settings.random_bytes(NONCE_SIZE)
        self._answers: list[Transmission] = []
        self._rival, self._rival_time = 0, now  # another process that claims the peer's name, and since when
        self._heard = self._down_since = now
        self._enforced: float | None = None  # the speed that an event has set
        self._allowance = math.inf
        self._call_time, self._call_gap = now if named else math.inf, FIRST_CALL_GAP
        self.wake()

    # For the link's user. While the link is down, what it is given goes nowhere.

    def wake(self) -> None:
        """It has something to send."""
        self._awake[self] = None

    def send_control(self, data: bytes) -> None:
        if self._connection:
            self._connection.sender.control += data
            self._awake[self] = None

    def draw_from(self, supply: Supply) -> None:
        """Until `abandon`, or the end of the connection."""
        if self._connection:
            self._connection.sender.supply = supply

    def abandon(self) -> None:
        """Give up the data stream and its supply. The peer gets an empty frame for each that was lost."""
        if self._connection:
            self._connection.sender.abandon()

    def measure(self, ceiling: float, now: float) -> None:
        """Have `gauge` find its speed, with filler of at most `ceiling` bytes a second."""
        if self._connection and self.path.timed:
            self.gauge.start(ceiling, now)
            self.wake()

    def offer(self, rate: float, tally: Tally) -> None:
        """See `Gauge.offer`."""
        if self._connection and self.path.timed:
            self.gauge.offer(rate, tally)
            self.wake()

    def forget_loss(self) -> None:
        if self._connection:
            self._connection.sender.estimator.forget_loss(self.spec.shaping.loss)

    def limit(self, allowance: float) -> None:
        """Keep to so many bytes a second. Infinity lifts that."""
        self._allowance = allowance
        if self._connection:
            self._connection.sender.estimator.limit(min(allowance, self._enforced_rate))

    def acknowledge(self, now: float) -> None:
        """Send a receipt at once."""
        if self._connection:
            self._connection.receiver.receipt_due = now
            self.wake()

    def enforce(self, bandwidth: float) -> None:
        """The testbed has changed the link's speed. That matters only where the topology declares one."""
        self._enforced = bandwidth
        if self._connection:
            self._set_ceiling(self._connection)

    def leave(self, now: float) -> None:
        """Tell the peer that this node is stopping."""
        if connection := self._connection:
            self._answers += self._addressed(connection.transmit(now) + connection.close(layout.GOODBYE, now))
            self.wake()

    def disconnect(self, now: float) -> None:
        if connection := self._connection:
            if not connection.peer_has_given_up:
                self._answers += self._addressed(connection.close(layout.DOWN, now))
            self._exchange.changed(self, self._close(connection, now), now)

    @property
    def settled(self) -> bool:
        """All that was put into its streams has arrived."""
        return self._connection is None or self._connection.sender.settled

    @property
    def room(self) -> int:
        """The bytes of cargo that a datagram is likely to hold, once the path has been probed."""
        return self._connection.sender.likely_room if self._connection else 0

    @property
    def datagram_room(self) -> int:
        """The bytes that a frame of kind DATAGRAM can hold now. It never shrinks within a connection."""
        return self._connection.sender.datagram_room if self._connection else 0

    @property
    def has_waiting_control(self) -> bool:
        return bool(self._connection and self._connection.sender.control)

    @property
    def pacing_rate(self) -> float:
        return self._controller.pacing_rate() if self._controller else 0.0

    # For the rest of this room, and for the node's driver

    def receive(self, batch: layout.Batch, now: float) -> list[Frame]:
        """Only while it is up."""
        connection = self._connection
        assert connection
        numbers = connection.receiver.numbers
        newest = numbers.next
        frames = connection.receive(batch, now)
        if numbers.next > newest:  # neither forged nor replayed, so the peer may have moved
            self._address = batch.sender
        self.has_news = connection.has_news or connection.receiver.receipt_due < self.due
        if self.has_news:
            self._awake[self] = None
            self.summary = connection.sender.estimator.summary
        return frames

    @property
    def peer_heartbeat(self) -> int:
        return self._connection.peer_heartbeat if self._connection else 0

    @property
    def is_given_up(self) -> bool:
        """By the peer."""
        return self._connection is not None and self._connection.peer_has_given_up

    def is_dead(self, now: float) -> bool:
        return self._connection is not None and self._connection.is_dead(now)

    def is_forgotten(self, now: float) -> bool:
        return not (self.up or self.named) and now >= self._down_since + LEARNED_LIFETIME

    def receive_hello(self, hello: Hello, sender: Any, now: float) -> None:
        connection = self._connection
        self.wake()
        if connection and hello.nonce == connection.peer.nonce:
            connection.receiver.receipt_due = now
            if not self.path.timed:  # on a slow link, the calls may have built a queue of seconds
                connection.liveness.hear(now)
            if not hello.echo:
                self._answer(connection.own, sender)
        elif self.is_answered_by(hello):
            closure = self._close(connection, now) if connection else None
            self._connect(hello, sender, now)
            self._exchange.changed(self, closure, now)
        elif not hello.echo:
            self._answer(self._greeting(hello.nonce, "", now), sender)
        else:
            self._host.journal.drops["replay"] += 1

    def rivalry(self, hello: Hello, sender: Any, now: float) -> bool | None:
        """Whether the hello's sender claims a name that is in use. None until that is clear.

        A restart looks the same, unless it keeps its address, until the earlier process is heard again.
        """
        connection = self._connection
        if not connection or hello.incarnation == connection.peer.incarnation or sender == self._address:
            return False
        if self._rival != hello.incarnation:
            self._rival, self._rival_time = hello.incarnation, now
        on_its_way = 2 * self.path.smoothed_rtt + FIRST_REPEAT_GAP
        return connection.liveness.heard > self._rival_time + on_its_way or None

    def is_answered_by(self, hello: Hello) -> bool:
        return hello.echo == self._offer

    def object_to(self, hello: Hello, objection: Objection, sender: Any, now: float) -> None:
        self._answer(self._greeting(hello.nonce, objection, now), sender)
        self.wake()

    def transmit(self, now: float) -> list[Transmission]:
        connection = self._connection
        if connection and connection.receiver.numbers.next and not self._answers:
            sent = self._addressed(connection.transmit(now))
            self.due = connection.due
            return sent
        sent, self._answers = self._answers, []
        if connection:
            unheard = not connection.receiver.numbers.next
            if unheard and now >= self._call_time:
                sent.append(self._sealed(connection.own, self._address))
                self._call_time = now + self._next_call_gap(sent[-1].size, now)
            sent += self._addressed(connection.transmit(now))
            self.due = min(connection.due, self._call_time) if unheard else connection.due
            return sent
        if now >= self._call_time:
            # In turn, where it was last heard and where it should be. Most often the two are the same.
            self._called = None if self._called else self._address
            sent.append(self._sealed(self._greeting(b"", "", now), self._called))
            self._call_time = now + self._next_call_gap(sum(each.size for each in sent), now)
        self.due = self._call_time if self.named else self._down_since + LEARNED_LIFETIME
        return sent

    def _connect(self, hello: Hello, sender: Any, now: float) -> None:
        own = self._greeting(hello.nonce, "", now)
        self._connection = connection = Connection(
            self._host, self._usable_spec(now), own, hello, self.counters, now
        )
        self.up, self.connection_id, self.peer_hello, self.peer_has_left = True, connection.id, hello, False
        self.path, self.peer_clock = connection.sender.path, connection.sender.recovery.clock
        self.summary, self.gauge, self._controller = (
            None,
            connection.sender.gauge,
            connection.sender.controller,
        )
        self._allowance = math.inf
        self._set_ceiling(connection)
        self._address = sender
        self._answers.insert(0, self._sealed(own, sender))
        self._offer = self._host.settings.random_bytes(NONCE_SIZE)
        self.channel = self._exchange.open_channel(self)
        self._call_time, self._call_gap = now + FIRST_REPEAT_GAP, FIRST_REPEAT_GAP

    def _close(self, connection: Connection, now: float) -> Closure:
        self._exchange.close_channel(connection.own.channel)
        self._connection, self.up, self.peer_has_left = None, False, connection.peer_has_left
        self._heard, self._down_since = connection.liveness.heard, now
        self._call_time = now + FIRST_CALL_GAP if self.named else math.inf
        self._call_gap = FIRST_CALL_GAP
        self.wake()
        departed = connection.peer.incarnation if connection.peer_has_left else None
        return Closure(connection.id, connection.silence(now), departed)

    def _usable_spec(self, now: float) -> model.Link:
        """Under `discover`, the peer may ask for a controller that cannot run here."""
        spec = self.spec
        if spec.congestion in CONTROLLERS and (spec.congestion != "fixed" or spec.shaping.bandwidth):
            return spec
        message = f"{self.peer} asks for `congestion: {spec.congestion}`, which cannot run here; using auto"
        self._host.journal.complain(now, ("congestion", self.peer), message)
        return replace(spec, congestion="auto")

    @property
    def _enforced_rate(self) -> float:
        """In bytes a second. Nodes are not told what a trace does to a link."""
        declared = self.spec.shaping.bandwidth
        if declared and self._host.settings.enforced and not self.stated.trace:
            return (self._enforced or declared) / 8
        return math.inf

    def _set_ceiling(self, connection: Connection) -> None:
        if self._enforced_rate < math.inf:
            connection.sender.estimator.set_ceiling(self._enforced_rate)
            self.limit(self._allowance)

    def _addressed(self, transmissions: list[Transmission]) -> list[Transmission]:
        for transmission in transmissions:
            transmission.address = self._address
        return transmissions

    def _next_call_gap(self, size: int, now: float) -> float:
        host, gap, bandwidth = self._host, self._call_gap, self.spec.shaping.bandwidth
        heard = self._connection.liveness.heard if self._connection else self._heard
        longest = LAST_CALL_GAP if now - heard < LONG_OUTAGE else SLOW_CALL_GAP
        self._call_gap = min(1.5 * gap, longest * host.crowding)
        if host.resting:
            return RESTING_CALL_GAP
        return max(gap, 6 * 8 * size / bandwidth) if bandwidth else gap  # each brings two more hellos

    def _answer(self, hello: Hello, address: Any) -> None:
        if len(self._answers) < MAX_ANSWERS:
            self._answers.append(self._sealed(hello, address))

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
            self._exchange.group_for(self, now),
            settings.clock_id,
            self._exchange.buffer_share(),
            host.largest,
            milliseconds_of(host.stall(now)),
            objection,
            introduction,
        )

    def _sealed(self, hello: Hello, address: Any) -> Transmission:
        data = self._host.keys.seal_hello(self._name, pack(hello))
        return Transmission(layout.HELLO, data, len(data), address=address)
