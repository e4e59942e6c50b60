"""A node's part in a session: it follows the source's notices, and does its duty in each epoch."""

import math
from collections import deque

from arcnc_net.errors import InputError
from arcnc_net.protocol.link.door import objection_line
from arcnc_net.protocol.link.end import Closure, LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.links import Links
from arcnc_net.protocol.link.survey import Survey
from arcnc_net.protocol.schemes.base import Scheme
from arcnc_net.protocol.schemes.chunks import BrokenCode
from arcnc_net.protocol.session.clocks import SourceClock
from arcnc_net.protocol.session.delivery import SinkSession
from arcnc_net.protocol.session.duty import Duty, EpochItem, Innovation
from arcnc_net.protocol.session.epoch_log import EpochLog
from arcnc_net.protocol.session.following import Following
from arcnc_net.protocol.session.neighbours import Neighbour
from arcnc_net.protocol.session.notices import Notices
from arcnc_net.protocol.session.records import Records, proven_loss
from arcnc_net.protocol.session.source import SourceSession
from arcnc_net.protocol.session.tuning import NOTABLE_LOSS
from arcnc_net.protocol.streams import Drain, Feed
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import (
    Clock,
    Lack,
    Notice,
    Part,
    Record,
    Refusal,
    pack_control,
)
from arcnc_net.protocol.wire.pieces import Piece
from arcnc_net.registry import SCHEMES
from arcnc_net.topology.spelling import quoted

MAX_EARLY_BYTES, ITEM_OVERHEAD = 1 << 26, 512


class Member:
    def __init__(self, host: Host, feed: Feed | None, drain: Drain | None, now: float) -> None:
        self._host = host
        self._settings = settings = host.settings
        self._journal = host.journal
        self.following = following = Following(host, now)
        self.group_for, self.is_of_another_group = following.group_for, following.is_of_another_group
        self._neighbours: dict[LinkEnd, Neighbour] = {}  # of the links that are up
        self.links = Links(host, self, now)
        self.survey = Survey()
        self.records = Records(host, self.links.by_index, self.survey, now)
        self.notices = Notices(self._neighbours, is_source=feed is not None)
        self.clock = SourceClock(self._neighbours, settings.clock_id, is_source=feed is not None)
        self.source = SourceSession(host, feed, self.records, following, self, now) if feed else None
        self.drain = drain
        self.sink: SinkSession | None = None
        self.notice: Notice | None = None  # the latest of the session that this node has joined
        self.duty: Duty | None = None
        self.innovation = Innovation()
        self.epoch_log = EpochLog(settings.name)
        self.over_time = math.inf
        self.refusal: str | None = None  # why this node cannot take part
        self._scheme: Scheme | None = None
        self._early: list[tuple[LinkEnd, EpochItem]] | None = None  # came before this node's part
        self._early_bytes = 0
        self._born = now
        self._past_sessions: deque[int] = deque(maxlen=16)

    def advance(self, now: float) -> None:
        try:
            if self.duty and not self.source:
                self.duty.advance(now)
            if self.sink and self.notice:
                self._advance_sink(self.sink, self.notice, now)
        except BrokenCode:
            self._abandon_duty(now)
        if now >= self.survey.due and self.survey.advance(now) and self.notice:
            self.records.on_survey(self.notice.survey, now)
            if self.duty:
                self.duty.limit_links(True)
        if now >= self.records.due:
            self.records.publish(now)
        if self.source:
            self.source.advance(now)
        if now >= self.clock.due:
            self.clock.share(now)
        if now >= self.notices.due:
            self.notices.trickle(now)

    def work(self, now: float) -> None:
        if self.duty:
            self.duty.advance(now)

    def date_releases(self, now: float) -> None:
        if (sink := self.sink) and (duty := self.epoch_log.duty) and duty.outflow:
            times = self.epoch_log.times
            if "first_decoding" not in times and duty.outflow.can_decode:
                times["first_decoding"] = now + self.clock.read(now).offset
            if sink.has_released:
                sink.has_released, times["last_release"] = False, now + self.clock.read(now).offset
                times.setdefault("first_release", times["last_release"])

    # What the links tell it

    def on_frames(self, link: LinkEnd, frames: list[Frame], now: float) -> None:
        neighbour = self._neighbours[link]
        try:
            for item in neighbour.read(frames):
                if type(item) is Piece and self.duty and neighbour.epoch == self.duty.epoch:
                    self.following.heard = now
                    self.duty.receive_piece(link, item)
                elif isinstance(item, Record):
                    self.records.receive(item, now)
                elif isinstance(item, Notice):
                    self._on_notice(link, neighbour, item, now)
                elif isinstance(item, Clock):
                    self.clock.hear(neighbour, item, now)
                elif isinstance(item, Refusal):
                    self.route(item, now)
                elif isinstance(item, Lack):
                    line = f"{link.peer} cannot run the scheme {quoted(item.scheme)}, and has left"
                    self._journal.complain(now, ("lack", link.peer), f"{line}. Give it the same --plugin.")
                elif self._is_current(neighbour, item):
                    self.following.heard = now
                    self._on_epoch_item(link, item, now)
                if not link.up:
                    return
        except BrokenCode:
            self._abandon_duty(now)

    def on_link_change(self, link: LinkEnd, closure: Closure | None, now: float) -> None:
        following = self.following
        if closure:
            left = {} if closure.departed is None else {"left": True}
            self._journal.note(now, "link_down", link=link.index, peer=link.peer, **left)
            del self._neighbours[link]
            if self.duty:
                self.duty.sever(link)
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
        loss = proven_loss(link) if link.outbound and not link.spec.shaping.loss else 0
        if not neighbour.estimates or abs(loss - neighbour.loss) >= NOTABLE_LOSS:
            self.records.touch(now, self._host.links)
            neighbour.loss = loss
        if self.survey.watch(link, now):
            self.records.touch(now)
        neighbour.estimates += 1
        if self.duty:
            self.duty.tell_estimate(link)

    def on_heartbeat(self, heartbeat: int, now: float) -> None:
        self.following.hear_heartbeat(heartbeat, now)
        self.records.on_heartbeat(now)

    # What the source says, here or elsewhere

    def announce(self, notice: Notice, now: float) -> None:
        """Pass a notice on, and act on it."""
        earlier = self.notice
        self.notices.post(notice, now)
        if self.duty:
            self.notices.tell(self.duty.channels)
        self.clock.follow(notice, now)
        # A restarted source starts above the heartbeat that it hears.
        self._host.heartbeat = max(self._host.heartbeat, notice.serial)
        is_new_session = earlier is None or earlier.session != notice.session
        # Old notices travel too, so that a restarted source can outbid them. They start nothing.
        if is_new_session and (notice.over or notice.session in self._past_sessions):
            return
        if not self._take_scheme(notice):
            return
        if is_new_session:
            self._join(notice, now)
        self.notice = notice
        self.following.follow(notice)
        if notice.over or earlier is None or earlier.key != notice.key:
            self._drop_duty()
        elif notice.survey > earlier.survey:
            self._start_survey(notice.ceiling, now)
        self.over_time = now if notice.over else math.inf
        if notice.over:
            self._journal.note(now, "over")
        elif earlier is None or earlier.key != notice.key:
            origin = self.source.epochs.origin if self.source else None
            cause = {"cause": origin.cause} if origin else {}
            self.epoch_log.begin(notice, origin)
            self._early, self._early_bytes = [], 0
            rate = None if SCHEMES[notice.scheme].layout == "links" else notice.rate
            self._journal.note(now, "epoch", epoch=notice.epoch, rate=rate, **cause)

    def route(self, message: Part | Refusal, now: float) -> None:
        if message.route:
            if link := self.links.by_connection.get(message.route[0]):
                self.notices.tell([link])
                link.send_control(pack_control(message._replace(route=message.route[1:])))
                if isinstance(message, Refusal) and len(message.route) == 1 and not self.source:
                    line = objection_line(message.objection, "the source", link.peer)
                    self._journal.complain(now, line, line)
        elif isinstance(message, Refusal):
            self.refusal = objection_line(message.objection or "full", "the source", self._settings.name)
        else:
            self._begin_duty(message, now)

    def _start_survey(self, ceiling: int, now: float) -> None:
        links = [link for link in self._neighbours if link.outbound and link.spec.shaping.bandwidth is None]
        if links and not self._settings.topology.node(self._settings.name).uplink:
            if self.duty:
                self.duty.limit_links(False)
            self.survey.start(links, ceiling, now)

    def _take_scheme(self, notice: Notice) -> bool:
        """Under `discover`, the source may name one that this node lacks."""
        try:
            if notice.scheme not in SCHEMES:
                raise InputError("this node lacks it. Give it the source's --plugin.")
            self._scheme = SCHEMES[notice.scheme](notice.options)
        except InputError as error:
            self.refusal = f"the source uses the scheme {quoted(notice.scheme)}, but {error}"
            for link in self._neighbours:
                link.send_control(pack_control(Lack(notice.scheme)))
            return False
        return True

    def _is_current(self, neighbour: Neighbour, item: object) -> bool:
        """Packets may overtake the neighbour's notice, and so carry a tag of their epoch."""
        ours, theirs = self.notice, neighbour.notice
        if ours is None or ours.over:
            return False
        return isinstance(item, Frame) or (theirs is not None and theirs.key == ours.key)

    def _on_epoch_item(self, link: LinkEnd, item: Part | EpochItem, now: float) -> None:
        if isinstance(item, Part):
            self.route(item, now)
        elif self.duty:
            self.duty.receive(link, item, now)
        elif self._early is not None:
            self._early_bytes += ITEM_OVERHEAD + _size_of(item)
            if self._early_bytes > MAX_EARLY_BYTES:
                raise PeerError("it sends for a code in which this node has no part")
            self._early.append((link, item))

    def _begin_duty(self, part: Part, now: float) -> None:
        notice, early, scheme = self.notice, self._early, self._scheme
        if not (notice and notice.rate and scheme) or early is None or bool(part.inlets) == bool(self.source):
            raise PeerError("a plan's part does not fit this node")
        intake, links = self.source.epochs.intake if self.source else None, self.links.by_connection
        ends = [inlet.connection for inlet in part.inlets] + [outlet.connection for outlet in part.outlets]
        self.notices.tell(filter(None, map(links.get, ends)))
        duty = Duty(self._host, scheme, notice, part, links, intake, self.sink is not None, self.innovation)
        self.duty = self.epoch_log.duty = duty
        self._early = None
        duty.limit_links(True)
        for link, item in early:
            # One that has since gone down has lost its place in the code. A bad item costs only its own link.
            try:
                if link in duty.channels:
                    duty.receive(link, item, now)
            except PeerError as error:
                self.links.reject(link, error, now)
        for link, neighbour in self._neighbours.items():
            self._open_channel(link, neighbour)
            if neighbour.estimates > 1:  # the plan was made with records, which may hold only the first
                duty.tell_estimate(link)

    def _open_channel(self, link: LinkEnd, neighbour: Neighbour) -> None:
        if self.duty and self._is_current(neighbour, None):
            self.duty.open(link)

    def _on_notice(self, link: LinkEnd, neighbour: Neighbour, notice: Notice, now: float) -> None:
        earlier, neighbour.notice = neighbour.notice, notice
        self._open_channel(link, neighbour)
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
        sink.advance(notice, self.duty.outflow if self.duty else None, now)
        if sink.finished:
            self.records.set_outcome(notice.session, sink.error, now)

    def _drop_duty(self) -> None:
        if self.duty:
            self.duty.limit_links(False)
        self.survey.stop()
        self.duty = self._early = None
        for link in self._neighbours:
            link.abandon()

    def _abandon_duty(self, now: float) -> None:
        self._journal.note(now, "warning", message="a decoded chunk is corrupt; asking for a new epoch")
        in_links = [link for link in self.duty.channels if not link.outbound] if self.duty else []
        self._drop_duty()
        for link in in_links:
            link.disconnect(now)


def _size_of(item: EpochItem) -> int:
    if isinstance(item, Piece):
        return len(item.symbols)
    return len(item.body if isinstance(item, Frame) else pack_control(item))
