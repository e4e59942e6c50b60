"""The source's steps in one epoch: takes chunks from the input, and pads when it pauses."""

from collections import deque
from dataclasses import dataclass

from arcnc_net.coding.history import Shape
from arcnc_net.protocol.chunks import HEAD_SIZE, Chunk
from arcnc_net.protocol.epoch import Epoch
from arcnc_net.protocol.streams import Feed
from arcnc_net.protocol.window import FIRST_LANES, Pace, Window

# Input that waits in the feed costs no latency; a link needs only enough to bridge one turn of the loop.
QUEUE_TIME = 0.025
MAX_STEPS_PER_TURN = 16
# A file ends with T_max steps of padding at full width. Its lanes keep that within this share of it.
MAX_PADDING = 0.25


@dataclass
class Volume:
    stream: int = 0
    heads: int = 0
    padding: int = 0


class Pump:
    def __init__(self, epoch: Epoch, feed: Feed, free_feedback: bool, volume: Volume) -> None:
        network = epoch.network
        self.epoch = epoch
        self.position = epoch.notice.position
        self.window = Window(network.rate * epoch.format.symbol_size, network.cyclic)
        self.lanes = 1
        self.was_held_by_links = False
        self._feed = feed
        self._volume = volume
        self._free_feedback = free_feedback
        self._links = list({edge.link.index: edge.link for edge in epoch.out_edges}.values())
        self._coding_edges = 1 + sum(len(edge.feeders) > 1 for edge in network.edges)
        self._unflushed: deque[tuple[int, Shape]] = deque()  # chunks that some sink cannot release yet

    def advance(self, read_limit: float, now: float) -> bool:
        """Send what may be sent, reading no input beyond `read_limit`. Return whether there is more."""
        steps = 0
        while steps < MAX_STEPS_PER_TURN and self._may_send() and self._send_step(read_limit, now):
            steps += 1
        return steps == MAX_STEPS_PER_TURN

    def confirm(self, steps: int, now: float) -> None:
        if self.window.confirm(steps, now) and (pace := self._pace()):
            self.window.resize(pace)

    def _may_send(self) -> bool:
        epoch = self.epoch
        self.was_held_by_links = False
        if not self.window.is_open(constructing=bool(epoch.verdicts.waiting)):
            return False
        if any(edge.last_step < epoch.steps for edge in epoch.out_edges):
            return False
        for link in self._links:
            if link.connection is None or link.index in epoch.severed:
                return False
            if link.backlog * epoch.format.symbol_size > QUEUE_TIME * link.connection.congestion.rate:
                self.was_held_by_links = True
                return False
        return True

    def _send_step(self, read_limit: float, now: float) -> bool:
        epoch, unflushed = self.epoch, self._unflushed
        step, verdicts = epoch.steps, epoch.verdicts
        # A chunk comes out T_r steps after its own, and needs its columns until then.
        while unflushed and not verdicts.waiting and unflushed[0][0] + verdicts.latest_step < step:
            unflushed.popleft()
        self.lanes = self.window.lanes(bool(verdicts.waiting), self._kept_steps())
        if (size := self._feed.content.size) and verdicts.latest_step:
            packets = (size - epoch.notice.position) / epoch.format.capacity(lanes=1)
            self.lanes = min(self.lanes, max(FIRST_LANES, int(MAX_PADDING * packets / verdicts.latest_step)))
        data = (
            self._feed.read(self.position, epoch.format.capacity(self.lanes))
            if self.position < read_limit
            else b""
        )
        chunk = None
        if data:
            chunk = Chunk(self.position, now, data)
            unflushed.append((step, epoch.format.shape(len(data))))
            self.position += len(data)
        elif not self._needs_padding():
            return False
        shapes = [shape for _, shape in unflushed] or [epoch.format.smallest]
        shape = Shape(max(shapes).lanes, max(shape.size for shape in shapes))
        message = epoch.format.write(chunk, shape)
        self._volume.stream += len(data)
        self._volume.heads += HEAD_SIZE * bool(data)
        self._volume.padding += message.size - len(data) - HEAD_SIZE * bool(data)
        for symbol, feeder in enumerate(epoch.messages):
            feeder.history.append(message[:, symbol])
        epoch.begin_step(shape)
        epoch.advance(now)
        self.window.sent(shape.lanes, now)
        return True

    def _needs_padding(self) -> bool:
        verdicts = self.epoch.verdicts
        if not verdicts.waiting:
            return bool(self._unflushed)
        return self._free_feedback or any(
            verdicts.needs[sink] >= self.epoch.steps for sink in verdicts.waiting
        )

    def _kept_steps(self) -> int:
        """A sink keeps every step until it closes, which takes about 1.5·δ of them."""
        verdicts = self.epoch.verdicts
        if not verdicts.open:
            return verdicts.depth
        terms = max(len(edge.kernel.terms) for edge in self.epoch.out_edges)
        return max(self.epoch.steps, 3 * self._coding_edges * (terms - 1) // 2)

    def _pace(self) -> Pace | None:
        connections = [link.connection for link in self._links if link.connection]
        measured = [each for each in connections if each.timing.known]
        if not measured:
            return None
        return Pace(
            rate=min(each.congestion.rate for each in measured) / self.epoch.format.symbol_size,
            burst=max(each.congestion.burst for each in measured),
            round_trip=max(each.timing.min_round_trip for each in measured),
            lossy=any(each.congestion.lossy for each in measured),
        )
