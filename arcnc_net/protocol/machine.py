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

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.bulletin import Bulletin
from arcnc_net.protocol.chunks import CorruptChunk
from arcnc_net.protocol.connection import Connection
from arcnc_net.protocol.context import Context, Settings
from arcnc_net.protocol.directory import Directory
from arcnc_net.protocol.epoch import Epoch
from arcnc_net.protocol.epoch_log import EpochLog
from arcnc_net.protocol.layout import PAYLOAD_AT, VERSION, VERSION_AT, Batch
from arcnc_net.protocol.link import Link
from arcnc_net.protocol.messages import Clock, Message, Notice, Record
from arcnc_net.protocol.sink import Sink
from arcnc_net.protocol.source import Source
from arcnc_net.protocol.streams import Drain, Feed
from arcnc_net.protocol.switchboard import Switchboard
from arcnc_net.protocol.wire import DataFrame, read_address

NOTICEABLE_STALL = 0.05
OVERFLOW_ECHO = 0.05  # a gap shows only with the next datagram of its link


class Machine:
    def __init__(
        self, settings: Settings, now: float, feed: Feed | None = None, drain: Drain | None = None
    ) -> None:
        self.context = context = Context(settings, now)
        self.switchboard = Switchboard(context, self._on_item, self._on_link_change, now)
        self.links = self.switchboard.links
        self.bulletin = Bulletin(context, self.links)
        self.directory = Directory(context, self.links, now)
        self.source = Source(context, feed, self.directory, self._announce, now) if feed else None
        self.sink: Sink | None = None
        self.notice: Notice | None = None  # the latest of the session that this node has joined
        self.epoch: Epoch | None = None
        self.epoch_log = EpochLog()
        self.next_time = now
        self.stopped = False
        self._drain = drain
        self._past_sessions: deque[int] = deque(maxlen=16)
        self._over_time = math.inf
        self._timed_out = False

    @property
    def over(self) -> bool:
        """A node that the source can never reach has nothing to wait for."""
        return self._timed_out or not self.links or (self.notice is not None and self.notice.over)

    @property
    def error(self) -> str | None:
        """Why this node has failed. None is a success only once the transfer is `over`."""
        if self.sink and self.sink.finished:
            return self.sink.error
        if not self.over or not self.links:
            return None
        if self.source:
            failures = [f"{name}: {error}" for name, error in self.source.failures.items()]
            problem = self.source.feed.error or "; ".join(failures)
        elif self._timed_out:
            problem = f"no sign of the source for {self.context.settings.timeout:g} s"
        else:
            problem = "the source ended the transfer before this sink had everything" if self._drain else ""
        return "; ".join([problem, *list(self.switchboard.complaints.values())[:1]]) if problem else None

    def session_start(self, now: float) -> float | None:
        """When the first epoch started, on this node's clock."""
        clock = self.bulletin.clock(now)
        return self.notice.session_started - clock.offset if self.notice and clock.error < math.inf else None

    def source_clock(self, now: float) -> Clock:
        return self.bulletin.clock(now)

    def link_of(self, batch: Batch) -> Link | None:
        """The link that a batch says it came by. Nothing is verified yet."""
        if batch.size < PAYLOAD_AT or batch.data[VERSION_AT] != VERSION:
            return None
        return self.links.get(read_address(batch.data)[1] >> 1)

    def receive(self, batch: Batch, now: float) -> None:
        self.switchboard.receive(batch, now)

    def note_overflow(self, now: float) -> None:
        """Call it before `receive`, when the socket's own count of drops has risen."""
        self.context.overflow_until = now + OVERFLOW_ECHO

    def advance(self, now: float) -> None:
        if now - self.next_time > NOTICEABLE_STALL:
            self.context.note_stall(now - self.next_time, now)
        self.switchboard.drop_dead(now)
        if self.sink and self.notice:
            self._advance_sink(self.sink, self.notice, now)
        if now >= self.directory.due:
            self.directory.publish()
        if self.epoch:
            self.epoch.advance(now)
        if self.source:
            self.source.advance(now)
        if self.epoch:
            self.epoch.forget()
        if now >= self.bulletin.due:
            self.bulletin.share_clock(now)
        if not self.context.settings.stay:
            self._check_stop(now)

    def due_links(self, now: float) -> list[Link]:
        if self.sink and self.sink.undated:
            times = self.epoch_log.times
            times.pop("last_release" if "last_release" in self.sink.undated else "", None)
            while self.sink.undated:
                times.setdefault(self.sink.undated.pop(), now + self.bulletin.clock(now).offset)
        return self.switchboard.due_links(now)

    def end_turn(self, sent: bool, now: float) -> None:
        role = self.source or self.sink
        times = [link.due for link in self.links.values()]
        times += self.directory.due, self.bulletin.due, role.due if role else math.inf
        if self.over and not self.context.settings.stay:
            times.append(now + NOTICEABLE_STALL)
        if sent and self.source and self.source.pump and self.source.pump.was_held_by_links:
            times.append(now)
        self.next_time = max(now, min(times))

    def _advance_sink(self, sink: Sink, notice: Notice, now: float) -> None:
        try:
            sink.advance(notice, self.epoch, now)
        except CorruptChunk:
            self.context.note(now, "warning", message="a decoded chunk is corrupt; asking for a new epoch")
            assert self.epoch is not None
            in_links = {edge.link for edge in self.epoch.in_edges.values()}
            self.epoch = None
            for index in sorted(in_links):
                self.switchboard.disconnect(self.links[index], now)
        if sink.finished:
            self.directory.set_outcome(notice.session, sink.error, now)

    def _check_stop(self, now: float) -> None:
        if (
            not self.over
            and not self.source
            and now - self.context.pulse_time > self.context.settings.timeout
        ):
            self._timed_out = True
        if self.over:
            self.stopped = self._timed_out or self.bulletin.all_know_the_end(now - self._over_time)

    def _on_item(self, link: Link, item: DataFrame | Message, now: float) -> None:
        if isinstance(item, DataFrame):
            if epoch := self._epoch_on(link, now):
                epoch.receive_data(link, item)
        elif isinstance(item, Record):
            self.directory.receive(link, item, now)
        elif isinstance(item, Notice):
            self._on_notice(link, item, now)
        elif isinstance(item, Clock):
            self.bulletin.hear_clock(link, item, now)
        elif epoch := self._epoch_on(link, now):
            epoch.receive_message(item)

    def _epoch_on(self, link: Link, now: float) -> Epoch | None:
        """This node's epoch, if what the link now brings belongs to it. That is a sign of the source, too."""
        epoch, theirs = self.epoch, link.peer_notice
        if epoch is None or theirs is None or link.index in epoch.severed:
            return None
        if theirs.serial != epoch.notice.serial or theirs.session != epoch.notice.session:
            return None
        self.context.pulse_time = now
        return epoch

    def _on_notice(self, link: Link, notice: Notice, now: float) -> None:
        link.peer_notice = notice
        if self.source:
            if notice.session != self.source.session:
                self.source.hear_foreign(notice, now)
        elif self.bulletin.is_news(notice):
            self._announce(notice, self.bulletin.plan(notice, self.notice), now)

    def _announce(self, notice: Notice, network: CodingNetwork | None, now: float) -> Epoch | None:
        """Pass a notice on, and act on it. `network` is its code, if it starts an epoch that has one."""
        earlier = self.notice
        self.bulletin.post(notice, now)
        if earlier is None or earlier.session != notice.session:
            # Old notices travel too, so that a restarted source can outbid them. They start nothing.
            if notice.over or notice.session in self._past_sessions:
                return None
            self._join(notice, now)
        self.notice = notice
        if notice.over:
            self._over_time = now
            self.context.note(now, "over")
            for link in self.links.values():
                if link.connection:
                    link.connection.outbox.drop_backlog()
        elif earlier is None or earlier.key != notice.key:
            self._begin_epoch(notice, network, now)
        return self.epoch

    def _join(self, notice: Notice, now: float) -> None:
        if self.notice:
            self._past_sessions.append(self.notice.session)
            self.context.timeline.clear()
        self.epoch_log = EpochLog()
        self.context.pulse_time = now
        self.context.note(now, "session", session=notice.session)
        if self._drain:
            self.sink = Sink(self.context, self._drain, notice)

    def _begin_epoch(self, notice: Notice, network: CodingNetwork | None, now: float) -> None:
        for link in self.links.values():
            if link.connection:
                link.connection.outbox.drop_backlog()
        cause = {"cause": self.source.cause} if self.source else {}
        self.context.note(now, "epoch", epoch=notice.epoch, rate=network.rate if network else 0, **cause)
        self.epoch = Epoch(self.context, notice, network, self.links, now) if network else None
        self.epoch_log.begin(notice, self.epoch, self.source)
        if self.sink:
            self.sink.begin_epoch()

    def _on_link_change(self, link: Link, earlier: Connection | None, now: float) -> None:
        if earlier:
            self.context.note(now, "link_down", link=link.index, peer=link.peer)
            if self.epoch:
                self.epoch.severed.add(link.index)
        if link.connection:
            self.context.note(now, "link_up", link=link.index, peer=link.peer)
            if self.notice is None:
                self.context.pulse_time = now  # the network is still coming up
            self.bulletin.greet(link, now)
        self.directory.on_link_change(link, now)
