"""When a node stops by itself, and whether it has succeeded."""

import math

from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.session.member import Member

STOP_CHECK_PERIOD = 0.05  # seconds
LEAF_LINGER = 1.0  # under `discover`, a sink that has finished and feeds nobody then leaves


class Lifetime:
    def __init__(self, host: Host, member: Member) -> None:
        self.stopped = False
        self._host = host
        self._settings = host.settings
        self._member = member
        self._links = member.links.by_index
        # The source can never reach this node, so it has nothing to wait for.
        self.idle = not self._links and not host.settings.topology.discover
        self._leave_time = math.inf
        self._failure: str | None = None  # of this node alone

    @property
    def over(self) -> bool:
        return self._member.over_time < math.inf or self.idle or self._failure is not None

    @property
    def error(self) -> str | None:
        """Why this node has failed. None is a success only once the transfer is `over`."""
        member = self._member
        if member.sink and member.sink.finished:
            return member.sink.error
        if not self.over or self.idle:
            return None
        if source := member.source:
            failures = [f"{name}: {why}" if name else why for name, why in source.failures.items()]
            problem = source.feed.error or "; ".join(failures)
        elif self._failure:
            problem = self._failure
        else:
            problem = "the source ended the transfer before this sink had everything" if member.drain else ""
        hints = [hint for hint in self._host.journal.complaints.values() if hint != problem]
        return "; ".join([problem, *hints[:1]]) if problem else None

    def next_time(self, now: float) -> float:
        if self._settings.stay:
            return math.inf
        if self.over:
            return now + STOP_CHECK_PERIOD
        if self._member.source:
            return math.inf
        silent = self._member.following.heard + self._settings.timeout
        return silent if silent < self._leave_time else self._leave_time

    def advance(self, now: float) -> bool:
        """Return whether the node has stopped."""
        member, settings = self._member, self._settings
        if member.refusal:
            self._failure = member.refusal
            self.leave(now)
        elif settings.stay:
            return self.stopped
        elif self.over:
            self.stopped |= self.idle or member.notices.all_know_the_end(now - member.over_time, now)
        elif not member.source and now >= member.following.heard + settings.timeout:
            self._failure, self.stopped = f"no sign of the source for {settings.timeout:g} s", True
        elif not (settings.topology.discover and member.sink and member.sink.finished):
            self._leave_time = math.inf
        elif now >= self._leave_time and self._is_spare():
            self.leave(now)
        elif not now < self._leave_time < math.inf:
            self._leave_time = now + LEAF_LINGER
        return self.stopped

    def leave(self, now: float) -> None:
        if self.stopped:
            return
        self.stopped = True
        if source := self._member.source:
            source.end_if_spent(now)
        self._member.records.publish(now)  # those who have just left by way of this node
        for link in self._links.values():
            link.leave(now)

    def _is_spare(self) -> bool:
        """Those it fed have taken their leave, and are not merely away. The others have had its last word."""
        return all(link.peer_has_left if link.outbound else link.settled for link in self._links.values())
