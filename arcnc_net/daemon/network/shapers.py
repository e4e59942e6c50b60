"""What one direction of a link, or a host's network card, does to the datagrams that cross it.

A datagram waits in the queue, takes its time on the wire, may be lost there, and is then delayed: so a lost
datagram has used bandwidth too.
"""

import math
import random
from collections.abc import Collection, Sequence
from functools import cached_property

from arcnc_net.protocol.link.pacer import BURST_TIME
from arcnc_net.protocol.wire.layout import FRAME_OVERHEAD, Batch
from arcnc_net.topology.model import Shaping
from arcnc_net.topology.traces.trace import Trace

QUEUE_SECONDS = 0.05  # where the link states no queue
MIN_QUEUE_FRAMES = 5  # on a slow link, 50 ms would not hold one datagram
MIN_HOST_QUEUE_FRAMES = 32  # several links may each send at the same moment
# Datagrams of one batch that arrive within this time wake the node once, with the last of them. So a
# pacer's burst stays together from hop to hop, as it does behind a network card that gathers interrupts.
GRAIN = BURST_TIME


class Shaper:
    def __init__(
        self, shaping: Shaping, mtu: int, seed: str | None, least_frames: int = MIN_QUEUE_FRAMES
    ) -> None:
        self.shaping = shaping
        self._min_queue_bits = 8 * least_frames * (mtu + FRAME_OVERHEAD)
        self._seed = seed
        self._busy_until = -math.inf
        self._losing: bool | None = None  # Gilbert's state: whether the last datagram was lost

    # A generator each, so that the n-th datagram's fate does not depend on how they were batched.
    @cached_property
    def _losses(self) -> random.Random:
        return random.Random(self._seed and f"{self._seed} loss")

    @cached_property
    def _jitters(self) -> random.Random:
        return random.Random(self._seed and f"{self._seed} jitter")

    def enqueue(self, count: int, size: int, time: float) -> tuple[int, float, float]:
        """How many of them fit the queue, when the first starts to leave, and how long each takes."""
        if not (bandwidth := self.shaping.bandwidth):
            return count, time, 0.0
        spacing = 8 * (size + FRAME_OVERHEAD) / bandwidth
        start = self._busy_until if self._busy_until > time else time
        if count > 1 or start > time:  # an idle link takes one datagram, however small its queue
            room = self._queue_time(bandwidth) - (start - time)
            count = min(count, max(int(start == time), int(room / spacing + 1e-6)))
        self._busy_until = start + count * spacing
        return count, start, spacing

    def carry(self, batch: Batch) -> tuple[Batch, list[float]]:
        """The datagrams that get through, in their order of arrival, and when they arrive."""
        shaping, offered = self.shaping, len(batch.data) // batch.size
        count, start, spacing = self.enqueue(offered, batch.size, batch.time)
        delay = shaping.delay
        kept = self._survivors(count, shaping.loss) if shaping.loss else None
        is_whole = (count if kept is None else len(kept)) == offered
        if is_whole and not shaping.jitter and (count - 1) * spacing < GRAIN:
            return batch, [start + count * spacing + delay]
        places = range(count) if kept is None else kept
        times = [start + (index + 1) * spacing + delay for index in places]
        if shaping.jitter:
            times = [time + self._draw_jitter(delay) for time in times]
        return _in_order(batch, places, times)

    def _draw_jitter(self, delay: float) -> float:
        return max(-delay, self.shaping.jitter * (2 * self._jitters.random() - 1))

    def _queue_time(self, bandwidth: float) -> float:
        if self.shaping.queue_time is not None:
            return self.shaping.queue_time
        if self.shaping.queue_bytes is not None:
            return 8 * self.shaping.queue_bytes / bandwidth
        return max(QUEUE_SECONDS, self._min_queue_bits / bandwidth)

    def _survivors(self, count: int, loss: float) -> list[int]:
        """Gilbert's model: a run of losses ends with chance 1/burst, and starts as often as `loss` needs."""
        burst, draw = self.shaping.burst, self._losses.random
        if not burst or not 0 < loss < 1:
            return [index for index in range(count) if draw() >= loss]
        ends = min(1 / burst, (1 - loss) / loss)  # a high loss needs longer runs
        chances = {None: loss, True: 1 - ends, False: ends * loss / (1 - loss)}
        kept = []
        for index in range(count):
            self._losing = draw() < chances[self._losing]
            if not self._losing:
                kept.append(index)
        return kept


class TracedShaper(Shaper):
    """Until it has an `origin`, and in what the trace does not set, it is as `shaping` says."""

    def __init__(
        self, shaping: Shaping, mtu: int, seed: str | None, trace: Trace, effects: Collection[str]
    ) -> None:
        super().__init__(shaping, mtu, seed)
        self.origin: float | None = None  # when the trace starts
        self._service = trace.service if "bandwidth" in effects else None
        self._delays = trace.delays if "delay" in effects else None
        self._loss_steps = trace.losses if "loss" in effects else None
        self._taken = 0.0  # of the service, by the datagrams so far and by the time in which there were none

    def carry(self, batch: Batch) -> tuple[Batch, list[float]]:
        if (origin := self.origin) is None:
            return super().carry(batch)
        shaping, kept, times = self.shaping, [], []
        for index, left in enumerate(self._departures(batch, origin)):
            loss = self._loss_steps.at(left - origin) if self._loss_steps else shaping.loss
            if not loss or self._survivors(1, loss):
                delay = self._delays.at(left - origin) if self._delays else shaping.delay
                kept.append(index)
                times.append(left + delay + (shaping.jitter and self._draw_jitter(delay)))
        return _in_order(batch, kept, times)

    def _departures(self, batch: Batch, origin: float) -> list[float]:
        """A queue that is given as a time holds that time's worth at the mean speed."""
        count, service, mean = len(batch.data) // batch.size, self._service, self.shaping.bandwidth
        if service is None or mean is None:
            count, start, spacing = self.enqueue(count, batch.size, batch.time)
            return [start + (index + 1) * spacing for index in range(count)]
        offered, cost = (
            service.offered(max(0.0, batch.time - origin)),
            service.cost(batch.size + FRAME_OVERHEAD),
        )
        first = max(self._taken, offered)
        room = self._queue_time(mean) * mean / 8 - (first - offered)
        count = min(count, max(int(first == offered), int(room / cost)))
        self._taken = first + count * cost
        return [max(batch.time, origin + service.time_of(first + (n + 1) * cost)) for n in range(count)]


def _in_order(batch: Batch, kept: Sequence[int], times: list[float]) -> tuple[Batch, list[float]]:
    """The datagrams at the places `kept`, sorted by their `times`."""
    size, arrivals = batch.size, sorted(times)
    if arrivals != times:
        kept = [index for _, index in sorted(zip(times, kept, strict=True))]
    elif len(kept) * size == len(batch.data):
        return batch, times
    view = memoryview(batch.data)
    data = bytearray().join([view[at * size : (at + 1) * size] for at in kept])
    return Batch(data, size, batch.sender, batch.time), arrivals
