"""One process of a node, as the lines of its chronicle show it."""

from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from arcnc_net.protocol.wire.datagrams import WIRE_KINDS
from arcnc_net.testbed.report.links import LinkName
from arcnc_net.topology.model import Role

Line = dict[str, Any]

# Lines come from other machines and other releases, and any of their values may be amiss.
UNREADABLE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, RecursionError)
KEPT_READINGS = 64


class LinkCounts(NamedTuple):
    up: bool
    sent_bytes: int
    received_datagrams: int
    lost_datagrams: int


class Delivered(NamedTuple):
    size: int = 0
    releases: int = 0
    latency_sum_ms: float = 0.0


@dataclass(frozen=True)
class Reading:
    ms: float | None
    wire_bytes: tuple[int, ...]  # by kind
    links: dict[LinkName, LinkCounts]
    delivered: Delivered

    @classmethod
    def of(cls, line: Line) -> Self:
        links = {
            LinkName(str(link["tail"]), str(link["head"]), int(link["ordinal"])): LinkCounts(
                bool(link["up"]), *(int(link[key]) for key in LinkCounts._fields[1:])
            )
            for link in line["links"]
        }
        delivered = Delivered()
        if own := line.get("delivered"):
            delivered = Delivered(int(own["bytes"]), int(own["count"]), finite(own["latency_sum_ms"]))
        wire_bytes = tuple(int(line["wire_bytes"][kind]) for kind in WIRE_KINDS)
        return cls(None if line["ms"] is None else finite(line["ms"]), wire_bytes, links, delivered)


class Interval(NamedTuple):
    before: Reading
    after: Reading
    seconds: float


class Witness:
    def __init__(self, is_live: bool) -> None:
        self.is_live = is_live  # or else its lines come from a trace
        self.name = ""
        self.role: Role = "relay"
        self.state = "waiting"
        self.session: int | None = None
        self.is_running = True  # as far as is known. A trace does not tell of its own end
        self.is_silent = False
        self.applies_delay = True
        self.latest: Reading | None = None
        self._dated: deque[Reading] = deque(maxlen=KEPT_READINGS)

    def hear(self, line: Line) -> None:
        """Raises one of UNREADABLE."""
        self.name = str(line["node"])
        if line["event"] == "session":
            self.session = int(line["session"])
        elif line["event"] == "reading":
            reading = Reading.of(line)
            self.role = line["role"] if line["role"] in ("source", "sink") else "relay"
            self.state = str(line["state"])
            self.session = None if line["session"] is None else int(line["session"])
            earlier, self.latest = self.latest, reading
            if earlier and (
                sum(reading.wire_bytes) < sum(earlier.wire_bytes) or reading.delivered < earlier.delivered
            ):
                self._dated.clear()  # a restart, or a new session, has reset its counters
            if reading.ms is not None:
                self._dated.append(reading)

    def interval(self, seconds: float) -> Interval | None:
        """Up to the latest reading, and at least so long if there are readings enough."""
        after, found = self.latest, None
        if after is None or after.ms is None:
            return None
        for before in reversed(self._dated):
            if before.ms is not None and before.ms < after.ms:
                found = Interval(before, after, (after.ms - before.ms) / 1000)
                if found.seconds >= seconds:
                    break
        return found


def finite(value: Any) -> float:
    if not abs(number := float(value)) < 1e18:
        raise ValueError(value)
    return number
