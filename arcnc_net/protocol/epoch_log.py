"""What a node's report says of each epoch."""

from collections import deque
from typing import Any

from arcnc_net.protocol.epoch import Epoch
from arcnc_net.protocol.messages import Notice, from_bitmap
from arcnc_net.protocol.source import Source

LATEST_EPOCHS = 62  # kept between the first and the current one


def milliseconds(time: float | None, origin: float) -> float | None:
    return None if time is None else round(1000 * (time - origin), 3)


class EpochLog:
    def __init__(self) -> None:
        self.times: dict[str, float] = {}  # of the current epoch, on the source's clock
        self._first: list[dict[str, Any]] = []
        self._later: deque[dict[str, Any]] = deque(maxlen=LATEST_EPOCHS)
        self._notice: Notice | None = None
        self._epoch: Epoch | None = None
        self._cause: str | None = None

    def begin(self, notice: Notice, epoch: Epoch | None, source: Source | None) -> None:
        if self._notice:
            (self._later if self._first else self._first).append(self._describe(self._notice))
        self._notice, self._epoch, self.times = notice, epoch, {}
        if source:
            self._cause = source.cause
            if source.fault_time is not None:
                self.times["fault"] = source.fault_time

    def entries(self, names: list[str]) -> list[dict[str, Any]]:
        entries = [*self._first, *self._later, self._describe(self._notice)] if self._notice else []
        return [{**entry, "sinks": [names[i] for i in entry["sinks"] if i < len(names)]} for entry in entries]

    def _describe(self, notice: Notice) -> dict[str, Any]:
        epoch, times, origin = self._epoch, self.times, notice.session_started
        entry: dict[str, Any] = {
            "epoch": notice.epoch,
            "rate": epoch.network.rate if epoch else 0,
            "links": from_bitmap(notice.links),
            "sinks": from_bitmap(notice.sinks),
            "position": notice.position,
            "symbol_size": epoch.format.symbol_size if epoch else None,
            "started_ms": milliseconds(notice.started, origin),
            "cause": self._cause,
            "fault_ms": milliseconds(times.get("fault"), origin),
            "steps": epoch.steps if epoch else 0,
            "edges": [
                {
                    "edge": edge.index,
                    "link": edge.link.index,
                    "last_drawn_step": edge.kernel.last_drawn_step,
                    "terms": len(edge.kernel.terms),
                    "growing": edge.kernel.growing,
                    "headers": edge.headers,
                    "header_steps": edge.header_steps,
                }
                for edge in (epoch.out_edges if epoch else ())
            ],
        }
        if epoch and (decoder := epoch.decoder):
            entry |= {
                "rank": decoder.test.rank_gain,
                "first_decoding_step": decoder.test.first_decoding_step,
                "first_decoding_ms": milliseconds(times.get("first_decoding"), notice.started),
                "closed_step": decoder.closed_step,
                "singular": decoder.singular,
                "first_release_ms": milliseconds(times.get("first_release"), origin),
                "last_release_ms": milliseconds(times.get("last_release"), origin),
            }
        return entry
