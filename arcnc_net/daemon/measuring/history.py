"""Running totals over time, in bounded memory."""

import math

RESOLUTION = 128  # rows lie at most this part of the whole time apart, and of the whole volume
MAX_ROWS = 4 * RESOLUTION

Row = tuple[float, ...]  # the time, the volume until then, and any parts of it


class History:
    """Between two rows a total is taken to rise evenly."""

    def __init__(self) -> None:
        self._rows: list[Row] = []
        self._due_time = -math.inf
        self._due_volume = 0.0

    def is_due(self, now: float, volume: int) -> bool:
        return now >= self._due_time or volume >= self._due_volume

    def add(self, row: Row) -> None:
        self._rows.append(row)
        if len(self._rows) >= MAX_ROWS:
            self._rows = self.rows(self._rows.pop())
        self._due_time = row[0] + (row[0] - self._rows[0][0]) / RESOLUTION
        self._due_volume = row[1] + row[1] / RESOLUTION

    def rows(self, last: Row) -> list[Row]:
        """Without the rows that the resolution does not need."""
        rows = [*self._rows, last]
        time_step, volume_step = (last[0] - rows[0][0]) / RESOLUTION, last[1] / RESOLUTION
        kept = rows[:1]
        for row in rows[1:-1]:
            if row[0] - kept[-1][0] > time_step or row[1] - kept[-1][1] > volume_step:
                kept.append(row)
        return [*kept, last] if self._rows else kept


class IntakeHistory:
    """When the source has taken its input into the code."""

    def __init__(self) -> None:
        self.first_entry: float | None = None
        self.taken = 0
        self._history = History()
        self._last: Row | None = None

    def note(self, now: float, entered: bool, taken: int) -> None:
        if entered and self.first_entry is None:
            self.first_entry = now
        if taken > self.taken:
            if self._last and self._history.is_due(self._last[0], int(self._last[1])):
                self._history.add(self._last)
            self._last, self.taken = (now, self.taken), taken

    def rows(self) -> list[Row]:
        """Each has what was taken before its time. The last is of the end of the input."""
        return self._history.rows(self._last) if self._last else []
