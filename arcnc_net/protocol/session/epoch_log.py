"""What a node's report says of each epoch."""

from collections import deque
from typing import Any

from arcnc_net.protocol.session.duty import Duty
from arcnc_net.protocol.session.epochs import Origin
from arcnc_net.protocol.wire.messages import Notice
from arcnc_net.registry import SCHEMES

LATEST_EPOCHS = 62  # kept between the first and the current one


def milliseconds(time: float | None, origin: float) -> float | None:
    return None if time is None else round(1000 * (time - origin), 3)


class EpochLog:
    def __init__(self, name: str) -> None:
        self.times: dict[str, float] = {}  # of the current epoch, on the source's clock
        self.duty: Duty | None = None
        self.first_origin: Origin | None = None
        self._name = name
        self._first: list[dict[str, Any]] = []
        self._later: deque[dict[str, Any]] = deque(maxlen=LATEST_EPOCHS)
        self._notice: Notice | None = None
        self._origin: Origin | None = None

    def begin(self, notice: Notice, origin: Origin | None) -> None:
        if self._notice:
            (self._later if self._first else self._first).append(self._describe(self._notice))
        self._notice, self._origin, self.duty, self.times = notice, origin, None, {}
        self.first_origin = self.first_origin or origin

    def entries(self) -> list[dict[str, Any]]:
        """Only the source's list all links and sinks. Others list their own part."""
        return [*self._first, *self._later, self._describe(self._notice)] if self._notice else []

    def _describe(self, notice: Notice) -> dict[str, Any]:
        duty, origin, times, start = self.duty, self._origin, self.times, notice.session_started
        channels, is_sink = duty.seat.channels.values() if duty else (), bool(duty and duty.outflow)
        window = duty.intake.window if duty and duty.intake else None
        has_steps = SCHEMES[notice.scheme].layout != "links"
        entry: dict[str, Any] = {
            "epoch": notice.epoch,
            "rate": notice.rate if has_steps else None,
            "links": origin.links if origin else sorted(channel.index for channel in channels),
            "sinks": origin.sinks if origin else [self._name] * is_sink,
            "position": notice.position,
            "symbol_size": window.pace.row if window else None,
            "started_ms": milliseconds(notice.started, start),
            "cause": origin and origin.cause,
            "fault_ms": milliseconds(origin.fault_time if origin else None, start),
        }
        if is_sink:
            entry |= {
                "first_decoding_ms": milliseconds(times.get("first_decoding"), notice.started),
                "first_release_ms": milliseconds(times.get("first_release"), start),
                "last_release_ms": milliseconds(times.get("last_release"), start),
            }
        defaults: dict[str, Any] = {"steps": 0 if has_steps else None, "edges": []}
        return {**entry, **defaults, **(duty.coder.describe() if duty else {}), **entry}
