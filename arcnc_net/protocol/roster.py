"""Where each sink stands, as the source sees it, and when the source gives up on it."""

import math
from dataclasses import dataclass

from arcnc_net.protocol.messages import Progress, Record

MAX_BARREN_EPOCHS = 24  # so many that bring no sink a new byte, over a whole timeout, end the session
SLOWEST_STORING = 1e6  # bytes per second, at which a sink may sync a file or unpack a folder


@dataclass
class Standing:
    away_since: float | None  # None while the source can reach it
    advanced: float  # when it last made progress, or had nothing left to do
    incarnation: int | None = None
    position: int = 0
    steps: int = 0  # in this epoch
    finished: bool = False
    error: str | None = None

    def see(self, record: Record | None, session: int, now: float) -> None:
        if record is None:
            if self.away_since is None:
                self.away_since = now
            return
        if self.away_since is not None or record.incarnation != self.incarnation:
            self.away_since, self.advanced = None, now
        if record.incarnation != self.incarnation:  # a restarted sink gets a fresh chance
            self.incarnation, self.finished, self.error = record.incarnation, False, None
        if record.finished == session:
            self.finished, self.error = True, record.error

    def hear(self, progress: Progress, now: float) -> None:
        """Steps rise without the position while a code is built, or a sink that is behind catches up."""
        if progress.position > self.position or progress.steps > self.steps:
            self.advanced = now
        self.position, self.steps = progress.position, progress.steps

    def give_up(self, error: str) -> None:
        self.finished, self.error = True, error

    @property
    def wanted(self) -> bool:
        return self.away_since is None and not self.finished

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


class Watchdog:
    """For sinks that are within reach, and yet get nowhere."""

    def __init__(self, timeout: float, now: float) -> None:
        self._timeout = timeout
        self.reset(now)

    def reset(self, now: float) -> None:
        self.barren_epochs, self._barren_since = 0, now

    def check(
        self, sink: Standing, steps: int | None, final_size: int | None, cause: str, now: float
    ) -> bool:
        """Return whether it holds up the epoch, which has sent it `steps` steps.

        `final_size` is that of the stream, once all of it has been sent. `cause` is the epoch's.
        """
        timeout, silence = self._timeout, now - sink.advanced
        if (
            self.barren_epochs >= MAX_BARREN_EPOCHS
            and now - self._barren_since > timeout
            and not sink.finished
        ):
            sink.give_up(f"{self.barren_epochs} epochs in a row brought it nothing; the last: {cause}")
        if steps is not None and sink.steps < steps:
            stalled = silence > timeout and sink.away_since is None
            if stalled and not sink.finished:
                sink.give_up(
                    f"it made no progress for {timeout:g} s: is its output blocked, or mtu too large?"
                )
            return stalled
        if steps is None or final_size is None or not sink.wanted:
            sink.advanced = now
        elif silence > timeout + final_size / SLOWEST_STORING:
            sink.give_up("it received everything, but did not confirm that it was stored")
        return False
