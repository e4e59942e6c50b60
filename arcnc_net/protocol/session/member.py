"""A node's part in a session: it follows the source's notices, and keeps each epoch's code at work."""

import math
from collections import deque

from arcnc_net.protocol.flow.chunks import BrokenCode
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.sink_end import SinkEnd
from arcnc_net.protocol.link.connection import Connection
from arcnc_net.protocol.link.door import objection_line
from arcnc_net.protocol.link.end import Link
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.links import Links
from arcnc_net.protocol.session.clocks import SourceClock
from arcnc_net.protocol.session.delivery import Delivery
from arcnc_net.protocol.session.epoch_log import EpochLog
from arcnc_net.protocol.session.notices import Notices
from arcnc_net.protocol.session.records import Records
from arcnc_net.protocol.session.source import Source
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

MAX_EARLY_BYTES, ITEM_OVERHEAD = 1 << 26, 512


class Member:
    def __init__(self, host: Host, feed: Feed | None, drain: Drain | None, now: float) -> None:
        self._host = host
        self._settings = settings = host.settings
        self._journal = host.journal
        self.links = Links(host, self, now)
        self.records = Records(host, self.links.by_index, now)
        self.notices = Notices(self.links.by_index)
        self.clock = SourceClock(self.links.by_index, settings.clock_id, is_source=feed is not None)
        self.source = Source(host, feed, self.records, self, now) if feed else None
        self.drain = drain
        self.sink: Delivery | None = None
        self.notice: Notice | None = None  # the latest of the session that this node has joined
        self.code: Code | None = None
        self.epoch_log = EpochLog(settings.name)
        self.over_time = math.inf
        self.refusal: str | None = None  # why the source has turned this node away
        self._sink_end: SinkEnd | None = None
        self._early: list[tuple[Link, Piece | EpochMessage]] | None = None  # came before this node's part
        self._early_bytes = 0
        self._past_sessions: deque[int] = deque(maxlen=16)

    def advance(self, now: float) -> None:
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

    def date_releases(self, now: float) -> None:
        if (sink := self.sink) and (end := self._sink_end):
            times = self.epoch_log.times
            if "first_decoding" not in times and end.decoder.test.first_decoding_step is not None:
                times["first_decoding"] = now + self.clock.read(now).offset
            if sink.has_released:
                sink.has_released, times["last_release"] = False, now + self.clock.read(now).offset
                times.setdefault("first_release", times["last_release"])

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
                self._host.pulse_time = now
                self._on_epoch_item(link, item, now)

    def on_link_change(self, link: Link, earlier: Connection | None, now: float) -> None:
        if earlier:
            left = {"left": True} if earlier.peer_has_left else {}
            self._journal.note(now, "link_down", link=link.index, peer=link.peer, **left)
            if self.code:
                self.code.sever(link)
        if link.connection:
            self._journal.note(now, "link_up", link=link.index, peer=link.peer)
            if self.notice is None:
                self._host.pulse_time = now  # the network is still coming up
            # Under `discover`, word of a source that has fallen silent would keep the next one out.
            if self._host.followed_session(now) or self._host.retired or not self._settings.topology.discover:
                self.notices.greet(link)
            self.clock.due = now
        self.records.on_link_change(link, earlier, now)

    def on_link_timed(self, link: Link, now: float) -> None:
        self.records.touch(now)

    # What the source says, here or elsewhere

    def announce(self, notice: Notice, now: float) -> None:
        """Pass a notice on, and act on it."""
        earlier = self.notice
        self.notices.post(notice)
        self.clock.follow(notice, now)
        self._host.pulse = max(self._host.pulse, notice.serial)  # a restarted source starts above our pulse
        if earlier is None or earlier.session != notice.session:
            # Old notices travel too, so that a restarted source can outbid them. They start nothing.
            if notice.over or notice.session in self._past_sessions:
                return
            self._join(notice, now)
        self.notice, self._host.retired = notice, notice.over
        self._host.live = notice.kind == "datagrams"
        self._host.session, self._host.source = notice.session, notice.source
        if notice.over or earlier is None or earlier.key != notice.key:
            for link in self.links.by_index.values():
                link.on_busy = None
                if link.connection:
                    link.connection.sender.end_epoch(now)
            self.code = self._early = None
        elif notice.survey > earlier.survey:
            for link in self.links.by_index.values():
                if link.connection and link.outbound and link.spec.shaping.bandwidth is None:
                    sender = link.connection.sender
                    sender.gauge.start(notice.ceiling, sender.timing.round_trip, now)
                    link.wake()
        if notice.over:
            self.over_time = now
            self._journal.note(now, "over")
        elif earlier is None or earlier.key != notice.key:
            origin = self.source.epochs.origin if self.source else None
            cause = {"cause": origin.cause} if origin else {}
            self.epoch_log.begin(notice, origin)
            self._sink_end, self._early, self._early_bytes = None, [], 0
            self._journal.note(now, "epoch", epoch=notice.epoch, rate=notice.rate, **cause)

    def route(self, message: Part | Refusal, now: float) -> Code | None:
        if message.route:
            if link := self.links.by_connection.get(message.route[0]):
                link.send_control(pack_control(message._replace(route=message.route[1:])))
                if isinstance(message, Refusal) and len(message.route) == 1 and not self.source:
                    line = objection_line(message.objection, "the source", link.peer)
                    self._journal.complain(now, line, line)
            return None
        if isinstance(message, Refusal):
            self.refusal = objection_line(message.objection or "full", "the source", self._settings.name)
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
            self._early_bytes += ITEM_OVERHEAD + (0 if isinstance(item, EpochMessage) else len(item[5]))
            if self._early_bytes > MAX_EARLY_BYTES:
                raise PeerError("it sends for a code in which this node has no part")
            self._early.append((link, item))

    def _begin_code(self, part: Part, now: float) -> Code:
        notice, early = self.notice, self._early
        if notice is None or early is None or not notice.rate or bool(part.inlets) == bool(self.source):
            raise PeerError("a plan's part does not fit this node")
        self.code = self.epoch_log.code = code = Code(notice, part, self.links.by_connection, self._journal)
        self._early = None
        if part.sink is not None and self.sink:
            self._sink_end = SinkEnd(code, part.sink)
        for link, item in early:
            if type(item) is not tuple or link in code.in_links:
                self._on_epoch_item(link, item, now)
        return code

    def _on_notice(self, link: Link, notice: Notice, now: float) -> None:
        earlier, link.peer_notice = link.peer_notice, notice
        if self.source:
            if notice.session != self.source.session:
                self.source.hear_foreign(notice, now)
        elif self.notices.is_news(notice):
            if self._settings.topology.discover and self._is_of_a_rival(notice, earlier, now):
                self.links.disconnect(link, now)  # the next hello says why
            else:
                self.announce(notice, now)

    def _is_of_a_rival(self, notice: Notice, earlier: Notice | None, now: float) -> bool:
        """A neighbour whose `earlier` notice was of our source knows better than we that it has gone."""
        followed = self._host.followed_session(now)
        return followed not in (0, notice.session, earlier and earlier.session)

    def _join(self, notice: Notice, now: float) -> None:
        if self.notice:
            self._past_sessions.append(self.notice.session)
            self._journal.timeline.clear()
        self.epoch_log = EpochLog(self._settings.name)
        self._host.pulse_time = now
        self._journal.note(now, "session", session=notice.session)
        if self.drain:
            self.sink = Delivery(self.drain, notice)

    def _advance_sink(self, sink: Delivery, notice: Notice, now: float) -> None:
        sink.advance(notice, self._sink_end if self.code else None, now)
        if sink.finished:
            self.records.set_outcome(notice.session, sink.error, now)

    def _abandon_code(self, now: float) -> None:
        self._journal.note(now, "warning", message="a decoded chunk is corrupt; asking for a new epoch")
        in_links, self.code = list(self.code.in_links if self.code else ()), None
        for link in in_links:
            self.links.disconnect(link, now)
