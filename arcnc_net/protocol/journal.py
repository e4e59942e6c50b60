"""What a node has to tell: its events, its complaints, and the datagrams that it dropped."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

DROP_KINDS = ("malformed", "version", "check", "stranger", "replay", "send_error")
TIMELINE_LENGTH = 2000
MAX_COMPLAINTS = 1000  # strangers must not fill the memory or the log

Event = dict[str, Any]


class Journal:
    def __init__(self) -> None:
        self.drops: Counter[str] = Counter(dict.fromkeys(DROP_KINDS, 0))
        self.timeline: list[Event] = []
        self.complaints: dict[Hashable, str] = {}
        self.listener: Callable[[Event], None] = lambda event: None

    def note(self, now: float, event: str, **details: Any) -> None:
        entry = {"time": now, "event": event, **details}
        if len(self.timeline) < TIMELINE_LENGTH:
            self.timeline.append(entry)
        self.listener(entry)

    def mention(self, now: float, event: str, **details: Any) -> None:
        """For whoever watches. It is too frequent for the timeline."""
        self.listener({"time": now, "event": event, **details})

    def complain(self, now: float, subject: Hashable, message: str) -> None:
        """Warn, once for each subject."""
        if subject not in self.complaints and len(self.complaints) < MAX_COMPLAINTS:
            self.complaints[subject] = message
            self.note(now, "warning", message=message)
