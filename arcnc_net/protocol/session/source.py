"""The source's side of a session: it listens to the sinks and the records, and tells `epochs` what it hears.

The session begins when every link is up, or when nothing new has appeared for `wait` seconds. It is over
when each sink has finished, failed, left, or stayed away past `timeout`.
"""

import math

from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.schemes.intake import Intake
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.epochs import Epochs, Herald
from arcnc_net.protocol.session.following import Following
from arcnc_net.protocol.session.policies import Live, Reliable
from arcnc_net.protocol.session.records import Records
from arcnc_net.protocol.session.rivals import Rivals
from arcnc_net.protocol.session.sinks import Sinks
from arcnc_net.protocol.session.view import read_view
from arcnc_net.protocol.streams import Feed
from arcnc_net.protocol.wire.fields import MAX_STAMP
from arcnc_net.protocol.wire.messages import Notice

REVIEW_PERIOD = 0.1  # seconds


class SourceSession:
    def __init__(
        self, host: Host, feed: Feed, records: Records, following: Following, herald: Herald, now: float
    ) -> None:
        settings = host.settings
        self.feed = feed
        self.sinks = Sinks(settings, now)
        self.epochs = Epochs(host, feed, self.sinks, herald)
        self.session = self.epochs.session
        following.session, following.source = self.session, settings.name
        self.left_behind: dict[str, str] = {}  # at some time, and why
        self.known_failures: list[str] = []  # of the input and of sinks, at the last review
        self.due = now
        self._host = host
        self._settings = settings
        self._records = records
        self._following = following
        self._herald = herald
        self._policy = (Live if feed.content.live else Reliable)(feed, self.sinks, self.epochs)
        self._rivals = Rivals(host, herald)
        self._stamp_origin = settings.first_stamp - int(1000 * now)
        self._grew = self._served = now  # when something new last came within reach, and any sink last was
        self._review_time = self._view_time = now
        self._setup_steps = 0

    @property
    def failures(self) -> dict[str, str]:
        notice = self.epochs.notice
        if not self.sinks and notice and not notice.epoch and not notice.rate:
            return {"": f"no sink joined within {self._settings.timeout:g} s"}
        if not self.sinks and not self.sinks.any_served and not self._is_past():
            return {"": "every sink left before the end"}
        return self.sinks.failures

    def hear_foreign(self, notice: Notice, now: float) -> None:
        """Nodes remember an earlier source's notice. Ours must outbid it."""
        self._following.hear_heartbeat(notice.serial, now)
        if self.epochs.notice and notice.key > self.epochs.notice.key:
            self.epochs.end_soon("an earlier session was still known", now)

    def advance(self, now: float) -> None:
        epochs = self.epochs
        self._beat(now)
        if epochs.notice and epochs.notice.over:
            self.due = math.inf
            return
        if epochs.intake and epochs.intake.progress:
            self._read_progress(epochs.intake, now)
        if self._records.changed and now >= self._view_time:
            self._read_records(now)
        if now >= self._review_time or now >= epochs.due:
            self._review(now)
        self.due = min(self._review_time, epochs.due, self._view_time if self._records.changed else math.inf)
        if (notice := epochs.notice) and not notice.over:
            self._herald.work(now)
            if not notice.ending and (ending := self.feed.ending):
                epochs.publish(notice._replace(ending=ending), now)

    def end_if_spent(self, now: float) -> None:
        """This node is stopping. If it has only been waiting for newcomers, that is the session's end."""
        if self.epochs.notice and not self.epochs.notice.over and self._is_spent():
            self._end_session(now)

    def _beat(self, now: float) -> None:
        """The heartbeat counts milliseconds, above any of an earlier source. Serials come from it."""
        host, elapsed = self._host, int(1000 * now)
        heard = min(host.heartbeat, MAX_STAMP // 2)  # a false one must leave room to count on
        self._stamp_origin = max(self._stamp_origin, heard - elapsed)
        host.heartbeat, self._following.heard = self._stamp_origin + elapsed, now

    def _read_progress(self, intake: Intake, now: float) -> None:
        names = intake.network.sinks
        for index, progress in intake.progress.items():
            if sink := self.sinks.get(names[index]) if index < len(names) else None:
                if progress.position > sink.position:
                    self.sinks.note_progress(now)
                elif progress.volume == sink.volume:
                    self.sinks.excuse(now)
                sink.hear(progress, now)
                if sink.wanted and sink.position < self.epochs.position and not self.feed.content.datagrams:
                    self.epochs.end_soon(f"{names[index]} is behind", now)
        intake.progress.clear()
        volumes = [sink.volume for name in names if (sink := self.sinks.get(name)) and not sink.error]
        if intake.window:
            intake.window.confirm(self._policy.leading_volume(volumes or [intake.window.sent]), now)
        self._policy.release(now)

    def _read_records(self, now: float) -> None:
        records, earlier, wanted = self._records, self.epochs.view, set(self.sinks.wanted)
        view = read_view(self._settings.topology, records.known, records.own, earlier)
        records.changed, self._review_time = False, now
        self._view_time = now + tuning.GATHER_TIME / 2 + 1e-5 * len(view.links)  # a few times what it costs
        for name in self.sinks.see(view, records.known, self.session, now):
            self._host.journal.note(now, "sink_left", sink=name)
        if not wanted.issuperset(self.sinks.wanted):
            self.epochs.consider_growth(tuning.MAX_GROWTH_PAUSE, now)
        if view.connections - earlier.connections:
            self._grew = now
        self.epochs.see(view, now)

    def _review(self, now: float) -> None:
        epochs = self.epochs
        self._review_time = now + REVIEW_PERIOD
        self._watch_sinks(now)
        self._list_failures(now)
        self._rivals.review(epochs.view, now)
        for name, reason in self._policy.review(now).items():
            self._leave_behind(name, reason, now)
        if self.feed.error or not self._is_awaiting(now):
            self._end_session(now)
            return
        if epochs.notice is None and self._is_ready(now):
            epochs.begin(now)
        elif epochs.notice and epochs.is_ending and self._is_spent():
            epochs.spare()
        epochs.start_if_due(now)
        epochs.watch_goodput(now)
        self._policy.release(now)

    def _list_failures(self, now: float) -> None:
        timeout = self._settings.timeout
        self.known_failures = [self.feed.error] if self.feed.error else []
        for name, sink in self.sinks.items():
            has_ended = sink.finished or not (self._settings.stay or self.sinks.awaits(sink, now))
            if has_ended and (failure := sink.failure(timeout)):
                self.known_failures.append(f"{name}: {failure}")

    def _is_past(self) -> bool:
        """Datagrams that have ended hold nothing for a newcomer."""
        return self.feed.content.datagrams and self.feed.ending is not None

    def _has_read_all(self) -> bool:
        return self.feed.ending is not None and self.epochs.read_end >= self.feed.ending.size

    def _is_spent(self) -> bool:
        return self._has_read_all() and all(sink.finished for sink in self.sinks.values())

    def _is_ready(self, now: float) -> bool:
        settings, wanted = self._settings, self.sinks.wanted
        wait = settings.wait if settings.stay else min(settings.wait, settings.timeout - 0.5)
        # Under `discover`, nothing tells of a node that has yet to call.
        settled = not settings.topology.discover or now >= self._grew + tuning.GROWTH_PAUSE
        complete = self.epochs.view.complete and settled and self.sinks.named.issubset(wanted)
        return bool(wanted) and (complete or now >= self._grew + wait)

    def _is_awaiting(self, now: float) -> bool:
        settings, feed = self._settings, self.feed
        patience = math.inf if settings.stay else settings.timeout
        read_all = self._has_read_all()
        if self.sinks.wanted:
            self._served = now
        if any(sink.awaited_until(patience) > now for sink in self.sinks.values()):
            return True
        if self.epochs.notice is None:
            return now < self._grew + patience  # nodes are still appearing
        if not settings.topology.discover or self._is_past():
            return False
        if read_all and (feed.content.size is None or settings.expect):
            return False
        return settings.stay or now < (self._grew + settings.wait if read_all else self._served + patience)

    def _watch_sinks(self, now: float) -> None:
        epochs, intake, feed, sinks = self.epochs, self.epochs.intake, self.feed, self.sinks
        sent = intake.window.sent if intake and intake.window else None
        if intake and intake.window and not intake.window.in_flight:
            sinks.note_progress(now)  # it is the input that has nothing
        if intake and intake.setup_steps > self._setup_steps:
            sinks.excuse(now)
        self._setup_steps = intake.setup_steps if intake else 0
        final_size = feed.ending.size if feed.ending and self._has_read_all() else None
        in_epoch = set(epochs.origin.sinks)
        for name, sink in sinks.items():
            may_retry = now >= (sink.retry_time or 0.0) and not self._policy.is_catching_up
            if sink.retry_time is not None and (may_retry or not sinks.wanted):
                sink.retry_time = None
                epochs.consider_growth(0.0, now)
            owes = (sent is None or sink.volume < sent) if name in in_epoch and not sink.error else None
            if sinks.stalls(sink, owes, final_size, epochs.origin.cause, now):
                epochs.end_soon(f"{name} has stalled", now)

    def _leave_behind(self, name: str, reason: str, now: float) -> None:
        if (sink := self.sinks.get(name)) and sink.wanted:
            sink.leave_behind(now)
            self.left_behind = {key: why for key, why in self.left_behind.items() if key in self.sinks}
            self.left_behind[name] = reason
            message = f"{name} is left behind, so that the others lose nothing: {reason}. It may rejoin."
            self._host.journal.complain(now, ("left behind", name), message)
            self.epochs.end_soon(f"{name} was left behind", now)

    def _end_session(self, now: float) -> None:
        epochs = self.epochs
        if epochs.notice is None:
            epochs.start_empty(now)  # nodes heed the end only of a session that they have joined
        assert epochs.notice is not None
        epochs.publish(epochs.notice._replace(over=True), now)
