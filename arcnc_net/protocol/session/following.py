"""Which source a node follows, and whether that source still lives.

A source's *heartbeat* is a count that rises for as long as it lives. Links carry it in their receipts.
"""

from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.wire.messages import Notice

SOURCE_SILENCE = 5.0  # seconds, after which another source may take the network over
SOURCE_PATIENCE = 1.0  # in which word of a restarted source gets round
# The most seconds that a stalled neighbour is waited for. Live traffic does better to go round it.
STALL_LIMIT, LIVE_STALL_LIMIT = 15.0, 1.0


class Following:
    def __init__(self, host: Host, now: float) -> None:
        self.session, self.source = 0, ""  # and the name of its source
        self.heard = now  # the last sign of that source
        self._host = host
        self._others: dict[int, tuple[int, float]] = {}  # by link: a caller's other session, and since when
        host.stall_limit = STALL_LIMIT

    def follow(self, notice: Notice) -> None:
        self.session, self.source = notice.session, notice.source
        self._host.resting = notice.over
        self._host.stall_limit = LIVE_STALL_LIMIT if notice.live else STALL_LIMIT

    def hear_heartbeat(self, heartbeat: int, now: float) -> None:
        if heartbeat > self._host.heartbeat:
            self._host.heartbeat, self.heard = heartbeat, now

    def living_session(self, now: float) -> int:
        """0 once its source has finished, or has fallen silent."""
        return 0 if self._host.resting or now - self.heard > SOURCE_SILENCE else self.session

    def group_for(self, link: LinkEnd, now: float) -> int:
        """0 on a link to the source itself: another process at its end is that source, restarted."""
        hello = link.peer_hello
        if link.peer == self.source and (link.named or (hello and hello.group == self.session)):
            return 0
        return self.living_session(now)

    def is_of_another_group(self, link: LinkEnd, group: int, now: float) -> bool | None:
        """Whether a caller follows a second source. None until ours has shown that it lives on."""
        followed = self.group_for(link, now)
        if not followed or group in (0, followed):
            return False
        other, since = self._others.get(link.index, (0, now))
        if other != group:
            self._others[link.index] = group, (since := now)
        return self.heard > since + SOURCE_PATIENCE or None

    def on_link_up(self, link: LinkEnd) -> None:
        """Under `discover`, a peer of another session gets in only if ours seems over."""
        self._others.pop(link.index, None)
        settings, group = self._host.settings, link.peer_hello.group if link.peer_hello else 0
        if settings.topology.discover and group not in (0, self.session) and self.source != settings.name:
            self.session = 0  # or the new source's heartbeat would pass for the old one's
