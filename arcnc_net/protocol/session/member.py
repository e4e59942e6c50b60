"""A node's part in a session: it follows the source's notices, and keeps each epoch's code at work."""

import math
from collections import deque

from arcnc_net.protocol.flow.chunks import BrokenCode
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.sink_end import SinkEnd
from arcnc_net.protocol.link.door import objection_line
from arcnc_net.protocol.link.end import Closure, LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.links import Links
from arcnc_net.protocol.session.clocks import SourceClock
from arcnc_net.protocol.session.delivery import SinkSession
from arcnc_net.protocol.session.epoch_log import EpochLog
from arcnc_net.protocol.session.following import Following
from arcnc_net.protocol.session.neighbours import Neighbour
from arcnc_net.protocol.session.notices import Notices
from arcnc_net.protocol.session.records import Records
from arcnc_net.protocol.session.source import SourceSession
from arcnc_net.protocol.streams import Drain, Feed
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import (
    Clock,
    EpochMessage,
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
        self.following = following = Following(host, now)
        self.on_heartbeat = following.hear_heartbeat
        self.group_for, self.is_of_another_group = following.group_for, following.is_of_another_group
        self._neighbours: dict[LinkEnd, Neighbour] = {}  # of the links that are up
        self.links = Links(host, self, now)
        self.records = Records(host, self.links.by_index, now)
        self.notices = Notices(self._neighbours)
        self.clock = SourceClock(self._neighbours, settings.clock_id, is_source=feed is not None)
        self.source = SourceSession(host, feed, self.records, following, self, now) if feed else None
        self.drain = drain
        self.sink: SinkSession | None = None
        self.notice: Notice | None = None  # the latest of the session that this node has joined
        self.code: Code | None = None
        self.epoch_log = EpochLog(settings.name)
        self.over_time = math.inf
        self.refusal: str | None = None  # why the source has turned this node away
        self._sink_end: SinkEnd | None = None
        self._early: list[tuple[LinkEnd, Piece | EpochMessage]] | None = None  # came before this node's part
        self._early_bytes = 0
        self._born = now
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

    def on_frames(self, link: LinkEnd, frames: list[Frame], now: float) -> None:
        neighbour = self._neighbours[link]
        try:
            for item in neighbour.read(frames):
                if isinstance(item, Record):
                    self.records.receive(item, now)
                elif isinstance(item, Notice):
                    self._on_notice(link, neighbour, item, now)
                elif isinstance(item, Clock):
                    self.clock.hear(neighbour, item, now)
                elif isinstance(item, Refusal):
                    self.route(item, now)
                elif (
                    (theirs := neighbour.notice)
                    and (ours := self.notice)
                    and theirs.key == ours.key
                    and not ours.over
                ):
                    self.following.heard = now
                    self._on_epoch_item(link, item, now)
                if not link.up:
                    return
        except BrokenCode:
            self._abandon_code(now)

    def on_link_change(self, link: LinkEnd, closure: Closure | None, now: float) -> None:
        following = self.following
        if closure:
            left = {} if closure.departed is None else {"left": True}
            self._journal.note(now, "link_down", link=link.index, peer=link.peer, **left)
            del self._neighbours[link]
            if self.code:
                self.code.sever(link)
        if link.up:
            self._journal.note(now, "link_up", link=link.index, peer=link.peer)
            self._neighbours[link] = Neighbour()
            following.on_link_up(link)
            if self.notice is None:
                following.heard = now  # the network is still coming up
            # Under `discover`, word of a source that has fallen silent would keep the next one out.
            if following.living_session(now) or self._host.resting or not self._settings.topology.discover:
                self.notices.greet(link)
            self.clock.due = now
        self.records.on_link_change(link, closure, now)

    def on_estimate(self, link: LinkEnd, now: float) -> None:
        """What the source plans with goes into this node's record. Later news climbs the epoch's tree."""
        neighbour = self._neighbours[link]
        if not neighbour.estimates or link.speed != neighbour.speed:
            self.records.touch(now)
        neighbour.estimates += 1
        neighbour.speed = link.speed
        if self.code:
            self.code.tell_estimate(link)

    def tell_estimates(self) -> None:
        """A code has begun. It was planned with records, which may hold only the first estimates."""
        for link, neighbour in self._neighbours.items():
            if self.code and neighbour.estimates > 1:
                self.code.tell_estimate(link)

    # What the source says, here or elsewhere

    def announce(self, notice: Notice, now: float) -> None:
        """Pass a notice on, and act on it."""
        earlier = self.notice
        self.notices.post(notice)
        self.clock.follow(notice, now)
        # A restarted source starts above the heartbeat that it hears.
        self._host.heartbeat = max(self._host.heartbeat, notice.serial)
        if earlier is None or earlier.session != notice.session:
            # Old notices travel too, so that a restarted source can outbid them. They start nothing.
            if notice.over or notice.session in self._past_sessions:
                return
            self._join(notice, now)
        self.notice = notice
        self.following.follow(notice)
        if notice.over or earlier is None or earlier.key != notice.key:
            self._drop_code()
        elif notice.survey > earlier.survey:
            for link in self._neighbours:
                if link.outbound and link.spec.shaping.bandwidth is None:
                    link.measure(notice.ceiling, now)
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

    def _on_epoch_item(self, link: LinkEnd, item: Piece | Part | EpochMessage, now: float) -> None:
        if isinstance(item, Part):
            self.route(item, now)
        elif code := self.code:
            if isinstance(item, Piece):
                code.receive_piece(link, item)
            else:
                code.receive_message(item)
        elif self._early is not None:
            self._early_bytes += ITEM_OVERHEAD + (len(item.symbols) if isinstance(item, Piece) else 0)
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
            # One that has since gone down has lost its place in the code. A bad item costs only its own link.
            try:
                if not isinstance(item, Piece) or link in code.in_links:
                    self._on_epoch_item(link, item, now)
            except PeerError as error:
                self.links.reject(link, error, now)
        if not self.source:
            self.tell_estimates()
        return code

    def _on_notice(self, link: LinkEnd, neighbour: Neighbour, notice: Notice, now: float) -> None:
        earlier, neighbour.notice = neighbour.notice, notice
        if self.source:
            if notice.session != self.source.session:
                self.source.hear_foreign(notice, now)
        elif self.notices.is_news(notice):
            if self._settings.topology.discover and self._is_of_a_rival(notice, earlier, now):
                link.disconnect(now)  # the next hello says why
            else:
                self.announce(notice, now)

    def _is_of_a_rival(self, notice: Notice, earlier: Notice | None, now: float) -> bool:
        """A neighbour whose `earlier` notice was of our source knows better than we that it has gone."""
        followed = self.following.living_session(now)
        return followed not in (0, notice.session, earlier and earlier.session)

    def _join(self, notice: Notice, now: float) -> None:
        if self.notice:
            self._past_sessions.append(self.notice.session)
            self._journal.timeline.clear()
        self.epoch_log = EpochLog(self._settings.name)
        self.following.heard = now
        self._journal.note(now, "session", session=notice.session)
        if self.drain:
            self.sink = SinkSession(self.drain, notice)

    def _advance_sink(self, sink: SinkSession, notice: Notice, now: float) -> None:
        if notice.ending and (clock := self.clock.read(now)).error < math.inf:
            sink.was_there = self._born + clock.offset <= notice.session_started
        sink.advance(notice, self._sink_end if self.code else None, now)
        if sink.finished:
            self.records.set_outcome(notice.session, sink.error, now)

    def _drop_code(self) -> None:
        self.code = self._early = None
        for link in self._neighbours:
            link.abandon()

    def _abandon_code(self, now: float) -> None:
        self._journal.note(now, "warning", message="a decoded chunk is corrupt; asking for a new epoch")
        in_links = list(self.code.in_links if self.code else ())
        self._drop_code()
        for link in in_links:
            link.disconnect(now)
