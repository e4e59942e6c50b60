"""Where each sink stands, as the source sees it, and when the source gives up on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from arcnc_net.protocol.session.records import Identity
from arcnc_net.protocol.session.view import View
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.wire.messages import Progress, Record
from arcnc_net.topology.limits import MAX_NODES

MAX_BARREN_EPOCHS = 24  # so many that bring no sink a new byte, over a whole timeout, end the session
SLOWEST_STORING = 1e6  # bytes per second, at which a sink may sync a file or unpack a folder
FIRST_RETRY, LAST_RETRY = 2.0, 16.0  # seconds until a sink that was left behind is tried again


@dataclass
class Standing:
    away_since: float | None  # None while the source can reach it
    advanced: float  # when it last made progress, or had nothing left to do
    incarnation: int | None = None
    position: int = 0
    volume: int = 0  # in this epoch
    served: bool = False  # this incarnation has been in an epoch
    finished: bool = False
    error: str | None = None
    retry_time: float | None = None  # while it is left behind
    weak_since: float = -math.inf  # when it was first left behind, of the times that followed closely
    left_time: float = -math.inf

    def see(self, record: Record | None, now: float) -> None:
        if record is None:
            if self.away_since is None:
                self.away_since = now
            return
        if self.away_since is not None or record.incarnation != self.incarnation:
            self.away_since, self.advanced, self.retry_time = None, now, None
        if record.incarnation != self.incarnation:  # a restarted sink gets a fresh chance
            self.incarnation, self.served, self.finished, self.error = record.incarnation, False, False, None

    def hear(self, progress: Progress, now: float) -> None:
        """The volume rises without the position while a sink that is ahead waits for the others."""
        if progress.position > self.position or progress.volume > self.volume:
            self.advanced = now
        self.position, self.volume = progress.position, progress.volume

    def leave_behind(self, now: float) -> None:
        """It is tried again after half of the time for which it has been too weak."""
        if now > self.left_time + 2 * LAST_RETRY:
            self.weak_since = now
        self.left_time = now
        self.retry_time = now + min(max((now - self.weak_since) / 2, FIRST_RETRY), LAST_RETRY)

    def give_up(self, error: str | None) -> None:
        self.finished, self.error = True, error

    @property
    def wanted(self) -> bool:
        return self.away_since is None and not self.finished and self.retry_time is None

    def awaited_until(self, timeout: float) -> float:
        if self.finished:
            return -math.inf
        return math.inf if self.away_since is None else self.away_since + timeout

    def failure(self, timeout: float) -> str | None:
        if self.finished:
            return self.error
        if self.away_since is None:
            return "the transfer ended before it had everything"
        if self.incarnation is None:
            return f"it was not reached within {timeout:g} s"
        return f"it stayed out of reach for {timeout:g} s"


class Sinks(dict[str, Standing]):
    """Under `discover` they come and go, except for those that the user has named."""

    def __init__(self, settings: Settings, now: float) -> None:
        topology = settings.topology
        named = settings.expect if topology.discover else topology.sinks
        super().__init__({name: Standing(now, now) for name in named})
        self.named = frozenset(named)
        self.any_served = False  # some sink has had everything, though it may have left since
        self._timeout = settings.timeout
        self._barren_epochs, self._barren_since = 0, now

    @property
    def failures(self) -> dict[str, str]:
        return {name: error for name, sink in self.items() if (error := sink.failure(self._timeout))}

    @property
    def wanted(self) -> list[str]:
        return [name for name, sink in self.items() if sink.wanted]

    def see(self, view: View, known: Mapping[Identity, Record], session: int, now: float) -> list[str]:
        """Return those that have taken their leave."""
        for name in view.topology.sinks:
            self.setdefault(name, Standing(now, now))
        departed = {each for record in known.values() for each in record.departed}
        gone = []
        for name, sink in self.items():
            record = view.records.get(name)
            sink.see(record if record and record.role == "sink" else None, now)
            # Its last word counts even if it has gone since.
            if (record := known.get((name, sink.incarnation or 0))) and record.finished == session:
                sink.give_up(record.error)
                self.any_served |= record.error is None
            left = sink.away_since is not None and (sink.finished or sink.incarnation in departed)
            if left and name not in self.named and not sink.error:
                gone.append(name)
        away = [name for name, sink in self.items() if sink.away_since is not None and name not in self.named]
        for name in {*gone, *away[: max(0, len(self) - MAX_NODES)]}:
            del self[name]
        return gone

    def awaits(self, sink: Standing, now: float) -> bool:
        return sink.awaited_until(self._timeout) > now

    def note_epoch(self, served: list[str], position: int, present: int, now: float) -> None:
        """The epoch starts at `position`. A newcomer to datagrams that is behind that starts at `present`."""
        self._barren_epochs += 1
        for sink in self.values():
            sink.volume, sink.advanced = 0, now
        for sink in filter(None, map(self.get, served)):
            if not sink.served and sink.position < position <= present:
                sink.position = present
            sink.served = True

    def excuse(self, now: float) -> None:
        """The code is being built, or a slow link is at work. No sink is to blame for the wait."""
        for sink in self.values():
            sink.advanced = now

    def note_progress(self, now: float) -> None:
        """A sink has had a new byte, or the input has none."""
        self._barren_epochs, self._barren_since = 0, now

    def stalls(
        self, sink: Standing, owes: bool | None, final_size: int | None, cause: str, now: float
    ) -> bool:
        """For a sink that is within reach, and yet gets nowhere. Return whether it holds up the epoch.

        It `owes` a word on something that it was sent; None if it is not in the epoch. `final_size` is that
        of the stream, once all of it has been sent. `cause` is the epoch's.
        """
        timeout, silence = self._timeout, now - sink.advanced
        barren = self._barren_epochs >= MAX_BARREN_EPOCHS and now - self._barren_since > timeout
        if barren and not sink.finished:
            sink.give_up(f"{self._barren_epochs} epochs in a row brought it nothing; the last: {cause}")
        if owes:
            stalled = silence > timeout and sink.away_since is None
            if stalled and not sink.finished:
                sink.give_up(f"it made no progress for {timeout:g} s: is its output blocked?")
            return stalled
        if owes is None or final_size is None or not sink.wanted:
            sink.advanced = now
        elif silence > timeout + final_size / SLOWEST_STORING:
            sink.give_up("it received everything, but did not confirm that it was stored")
        return False
