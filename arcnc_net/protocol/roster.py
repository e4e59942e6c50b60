"""Where each sink stands, as the source sees it."""

import math
from dataclasses import dataclass

from arcnc_net.protocol.messages import Progress, Record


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
