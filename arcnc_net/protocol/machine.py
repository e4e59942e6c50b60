"""One node, as a machine with no socket and no clock. Its driver repeats:

1. `receive`, for each batch that has arrived.
2. `advance`, which codes, decodes, and acts on timers.
3. `due_links`, and for each of them `transmit`, which gives the datagrams to send.
4. `end_turn`, after which `next_time` says when to come back if nothing arrives.

From 3 on, each call needs a fresh time. A send may cost the node its processor, and a link would take a
stale time for a queue.
"""

import math
from collections import deque

from arcnc_net.protocol.flow.chunks import BrokenCode
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.sink_end import SinkEnd
from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link.connection import Connection
from arcnc_net.protocol.link.door import objection_line
from arcnc_net.protocol.link.end import Link
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.links import Links
from arcnc_net.protocol.link.naming import source_name
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.clocks import SourceClock
from arcnc_net.protocol.session.delivery import Delivery
from arcnc_net.protocol.session.epoch_log import EpochLog
from arcnc_net.protocol.session.notices import Notices
from arcnc_net.protocol.session.records import Records
from arcnc_net.protocol.session.source import Source
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.streams import Drain, Feed
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import (
    Clock,
    EpochMessage,
    Message,
    Notice,
    Part,
    Record,
    Refusal,
    pack_control,
)
from arcnc_net.protocol.wire.pieces import Piece

NOTICEABLE_STALL = 0.01
STOP_CHECK_PERIOD = 0.05
OVERFLOW_ECHO = 0.05  # a gap shows only with the next datagram of its link
MAX_EARLY_ITEMS = 1 << 17


class Machine:
    def __init__(
        self, settings: Settings, now: float, feed: Feed | None = None, drain: Drain | None = None
    ) -> None:
        self.settings = settings
        self.journal = Journal()
        self.host = host = Host(settings, self.journal, now)
        host.source = source_name(settings.name) if feed else 0
        self._links = Links(host, self, now)
        self.links = self._links.by_index
        self.link_of = self._links.link_of
        self.receive = self._links.receive
        self.records = Records(host, self.links, now)
        self.clock = SourceClock(self.links, settings.clock_id, is_source=feed is not None)
        self.source_clock = self.clock.read
        self.source = Source(host, feed, self.records, self, now) if feed else None
        self.sink: Delivery | None = None
        self.notice: Notice | None = None  # the latest of the session that this node has joined
        self.code: Code | None = None
        self.epoch_log = EpochLog(settings.name)
        self.next_time = now
        self.stopped = False
        self._drain = drain
        self._notices = Notices(self.links)
        self._sink_end: SinkEnd | None = None
        self._early: list[tuple[Link, Piece | EpochMessage]] | None = None  # came before this node's part
        self._past_sessions: deque[int] = deque(maxlen=16)
        self._over_time = self._leave_time = math.inf
        self._failure: str | None = None  # of this node alone

    @property
    def idle(self) -> bool:
        """The source can never reach this node, so it has nothing to wait for."""
        return not self.links and not self.settings.topology.discover

    @property
    def over(self) -> bool:
        return self._failure is not None or self.idle or (self.notice is not None and self.notice.over)

    @property
    def error(self) -> str | None:
        """Why this node has failed. None is a success only once the transfer is `over`."""
        if self.sink and self.sink.finished:
            return self.sink.error
        if not self.over or self.idle:
            return None
        if self.source:
            failures = [f"{name}: {why}" if name else why for name, why in self.source.failures.items()]
            problem = self._failure or self.source.feed.error or "; ".join(failures)
        elif self._failure:
            problem = self._failure
        else:
            problem = "the source ended the transfer before this sink had everything" if self._drain else ""
        hints = [hint for hint in self.journal.complaints.values() if hint != problem]
        return "; ".join([problem, *hints[:1]]) if problem else None

    def session_start(self, now: float) -> float | None:
        """When the first epoch started, on this node's clock."""
        clock = self.clock.read(now)
        return self.notice.session_started - clock.offset if self.notice and clock.error < math.inf else None

    def note_overflow(self, now: float) -> None:
        """Call it before `receive`, when the socket's own count of drops has risen."""
        self.host.overflow_until = now + OVERFLOW_ECHO

    def leave(self, now: float) -> None:
        """Tell the neighbours not to wait for this node. One more round of `transmit` sends it."""
        for link in self.links.values():
            if link.connection and not self.stopped:
                link.connection.say_goodbye(now)
                link.wake()
        self.stopped = True

    def advance(self, now: float) -> None:
        if now - self.next_time > NOTICEABLE_STALL:
            self.host.note_stall(now - self.next_time, now)
        self._links.advance(now)
        try:
            if self.code:
                self.code.advance(now)
            if self.sink and self.notice:
                self._advance_sink(self.sink, self.notice, now)
        except BrokenCode:
            self._abandon_code(now)
        if now >= self.records.due:
            self.records.publish(now)
        if self.source:
            self.source.advance(now)
        if now >= self.clock.due:
            self.clock.share(now)
        if not self.settings.stay:
            self._check_stop(now)

    def due_links(self, now: float) -> list[Link]:
        """It also dates what was decoded, with a time read after the work."""
        if (sink := self.sink) and (end := self._sink_end):
            times = self.epoch_log.times
            if "first_decoding" not in times and end.decoder.test.first_decoding_step is not None:
                times["first_decoding"] = now + self.clock.read(now).offset
            if sink.has_released:
                sink.has_released, times["last_release"] = False, now + self.clock.read(now).offset
                times.setdefault("first_release", times["last_release"])
        return self._links.take_awake()

    def end_turn(self, sent: bool, now: float) -> None:
        time = min(self._links.next_time(), self.records.due, self.clock.due)
        if source := self.source:
            end = source.epochs.end
            time = now if sent and end and end.is_starved else min(time, source.due)
        elif not self.settings.stay:
            time = min(time, self.host.pulse_time + self.settings.timeout, self._leave_time)
        if self.sink:
            time = min(time, self.sink.due)
        if not self.settings.stay and self.over:
            time = min(time, now + STOP_CHECK_PERIOD)
        self.next_time = max(now, time)

    # What the links tell it

    def on_items(self, link: Link, items: list[Piece | Message], now: float) -> None:
        for item in items:
            if isinstance(item, Record):
                self.records.receive(item, now)
            elif isinstance(item, Notice):
                self._on_notice(link, item, now)
                if link.connection is None:
                    return
            elif isinstance(item, Clock):
                self.clock.hear(link, item, now)
            elif isinstance(item, Refusal):
                self.route(item, now)
            elif (
                (theirs := link.peer_notice)
                and (ours := self.notice)
                and theirs[:2] == ours[:2]
                and not ours.over
            ):
                self.host.pulse_time = now
                self._on_epoch_item(link, item, now)

    def on_link_change(self, link: Link, earlier: Connection | None, now: float) -> None:
        if earlier:
            self.journal.note(now, "link_down", link=link.index, peer=link.peer)
            if self.code:
                self.code.sever(link)
        if link.connection:
            self.journal.note(now, "link_up", link=link.index, peer=link.peer)
            if self.notice is None:
                self.host.pulse_time = now  # the network is still coming up
            self._notices.greet(link)
            self.clock.due = now
        self.records.on_link_change(link, earlier, now)

    def on_link_timed(self, link: Link, now: float) -> None:
        self.records.touch(now)

    # What the source says, here or elsewhere

    def announce(self, notice: Notice, now: float) -> None:
        """Pass a notice on, and act on it."""
        earlier = self.notice
        self._notices.post(notice)
        self.clock.follow(notice, now)
        if earlier is None or earlier.session != notice.session:
            # Old notices travel too, so that a restarted source can outbid them. They start nothing.
            if notice.over or notice.session in self._past_sessions:
                return
            self._join(notice, now)
        self.notice, self.host.retired = notice, notice.over
        if notice.over or earlier is None or earlier.key != notice.key:
            for link in self.links.values():
                link.on_busy = None
                if link.connection:
                    link.connection.sender.backlog.clear()
            self.code = self._early = None
        if notice.over:
            self._over_time = now
            self.journal.note(now, "over")
        elif earlier is None or earlier.key != notice.key:
            origin = self.source.epochs.origin if self.source else None
            cause = {"cause": origin.cause} if origin else {}
            self.epoch_log.begin(notice, origin)
            self._sink_end, self._early = None, []
            self.journal.note(now, "epoch", epoch=notice.epoch, rate=notice.rate, **cause)

    def route(self, message: Part | Refusal, now: float) -> Code | None:
        if message.route:
            if link := self._links.by_connection.get(message.route[0]):
                link.send_control(pack_control(message._replace(route=message.route[1:])))
                if isinstance(message, Refusal) and len(message.route) == 1 and not self.source:
                    line = objection_line(message.objection, "the source", link.peer)
                    self.journal.complain(now, line, line)
            return None
        if isinstance(message, Refusal):
            self._failure = objection_line(message.objection or "full", "the source", self.settings.name)
            self.journal.complain(now, self._failure, self._failure)
            self.leave(now)
            return None
        return self._begin_code(message, now)

    def _on_epoch_item(self, link: Link, item: Piece | Part | EpochMessage, now: float) -> None:
        if isinstance(item, Part):
            self.route(item, now)
        elif code := self.code:
            if isinstance(item, EpochMessage):
                code.receive_message(item)
            else:
                code.receive_piece(link, item)
        elif self._early is not None:
            if len(self._early) >= MAX_EARLY_ITEMS:
                raise PeerError("it sends for a code in which this node has no part")
            self._early.append((link, item))

    def _begin_code(self, part: Part, now: float) -> Code:
        notice, early = self.notice, self._early
        if notice is None or early is None or not notice.rate or bool(part.inlets) == bool(self.source):
            raise PeerError("a plan's part does not fit this node")
        self.code = self.epoch_log.code = code = Code(notice, part, self._links.by_connection, self.journal)
        self._early = None
        if part.sink is not None and self.sink:
            self._sink_end = SinkEnd(code, part.sink)
        for link, item in early:
            if type(item) is not tuple or link in code.in_links:
                self._on_epoch_item(link, item, now)
        return code

    def _on_notice(self, link: Link, notice: Notice, now: float) -> None:
        followed = self.host.followed_source(now)
        if (
            followed not in (0, source_name(notice.source))
            and self.settings.topology.discover
            and not notice.over
        ):
            self._links.disconnect(link, now)  # the next hello says why
            return
        link.peer_notice = notice
        if self.source:
            if notice.session != self.source.session:
                self.source.hear_foreign(notice, now)
        elif self._notices.is_news(notice):
            self.announce(notice, now)

    def _join(self, notice: Notice, now: float) -> None:
        if self.notice:
            self._past_sessions.append(self.notice.session)
            self.journal.timeline.clear()
        self.epoch_log = EpochLog(self.settings.name)
        self.host.source, self.host.pulse_time = source_name(notice.source), now
        self._leave_time = math.inf
        self.journal.note(now, "session", session=notice.session)
        if self._drain:
            self.sink = Delivery(self._drain, notice)

    def _advance_sink(self, sink: Delivery, notice: Notice, now: float) -> None:
        sink.advance(notice, self._sink_end if self.code else None, now)
        if sink.finished:
            self.records.set_outcome(notice.session, sink.error, now)
            if self.settings.topology.discover and self._leave_time == math.inf:
                self._leave_time = now + tuning.LEAF_LINGER

    def _abandon_code(self, now: float) -> None:
        self.journal.note(now, "warning", message="a decoded chunk is corrupt; asking for a new epoch")
        in_links, self.code = list(self.code.in_links if self.code else ()), None
        for link in in_links:
            self._links.disconnect(link, now)

    def _check_stop(self, now: float) -> None:
        if self.over:
            self.stopped |= self.idle or self._notices.all_know_the_end(now - self._over_time, now)
        elif not self.source and now >= self.host.pulse_time + self.settings.timeout:
            self._failure, self.stopped = f"no sign of the source for {self.settings.timeout:g} s", True
        elif now >= self._leave_time:
            self._leave_time = now + tuning.LEAF_LINGER
            links = self.links.values()
            if all(not link.outbound and link.connection.sender.settled for link in links if link.connection):
                self.leave(now)
