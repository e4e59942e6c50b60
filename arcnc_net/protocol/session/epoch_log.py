"""What a node's report says of each epoch."""

from collections import deque
from typing import Any

from arcnc_net.coding.network import ROUTING
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.flow.sink_end import SinkEnd
from arcnc_net.protocol.session.epochs import Origin
from arcnc_net.protocol.wire.messages import Notice

LATEST_EPOCHS = 62  # kept between the first and the current one


def milliseconds(time: float | None, origin: float) -> float | None:
    return None if time is None else round(1000 * (time - origin), 3)


class EpochLog:
    def __init__(self, name: str) -> None:
        self.times: dict[str, float] = {}  # of the current epoch, on the source's clock
        self.code: Code | None = None
        self.first_origin: Origin | None = None
        self._name = name
        self._first: list[dict[str, Any]] = []
        self._later: deque[dict[str, Any]] = deque(maxlen=LATEST_EPOCHS)
        self._notice: Notice | None = None
        self._origin: Origin | None = None

    def begin(self, notice: Notice, origin: Origin | None) -> None:
        if self._notice:
            (self._later if self._first else self._first).append(self._describe(self._notice))
        self._notice, self._origin, self.code, self.times = notice, origin, None, {}
        self.first_origin = self.first_origin or origin

    def entries(self) -> list[dict[str, Any]]:
        """Only the source's list all links and sinks. Others list their own part."""
        return [*self._first, *self._later, self._describe(self._notice)] if self._notice else []

    def _describe(self, notice: Notice) -> dict[str, Any]:
        code, origin, times, start = self.code, self._origin, self.times, notice.session_started
        edges = code.out_edges if code else []
        end = code.reader if code and isinstance(code.reader, SinkEnd) else None
        entry: dict[str, Any] = {
            "epoch": notice.epoch,
            "rate": notice.rate,
            "links": origin.links if origin else code.link_indices if code else [],
            "sinks": origin.sinks if origin else [self._name] * bool(end),
            "position": notice.position,
            "symbol_size": code.row if code else None,
            "started_ms": milliseconds(notice.started, start),
            "cause": origin and origin.cause,
            "fault_ms": milliseconds(origin.fault_time if origin else None, start),
            "steps": code.lead.steps if code else 0,
            "edges": [
                {
                    "edge": edge.index,
                    "link": edge.kernel.edge.link,
                    "last_drawn_step": edge.kernel.last_drawn_step,
                    "terms": len(edge.kernel.terms),
                    "growing": edge.kernel.growing,
                    "headers": edge.headers,
                    "header_steps": 0 if notice.scheme in ROUTING else edge.steps,
                }
                for edge in edges
            ],
        }
        if end:
            entry |= {
                "rank": end.decoder.test.rank_gain,
                "first_decoding_step": end.decoder.test.first_decoding_step,
                "first_decoding_ms": milliseconds(times.get("first_decoding"), notice.started),
                "closed_step": end.decoder.closed_step,
                "singular": end.decoder.singular,
                "first_release_ms": milliseconds(times.get("first_release"), start),
                "last_release_ms": milliseconds(times.get("last_release"), start),
            }
        return entry
