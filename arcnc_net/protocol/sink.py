"""The sink's machine: decodes each step, gives its verdicts, and releases chunks to the output."""

import math
from collections import deque

from arcnc_net.coding.decoder import Decoder
from arcnc_net.coding.network import ROUTING
from arcnc_net.protocol.chunks import Chunk, CorruptChunk
from arcnc_net.protocol.context import Context
from arcnc_net.protocol.epoch import Epoch
from arcnc_net.protocol.messages import Closed, Notice, Progress, Verdict
from arcnc_net.protocol.streams import Content, Drain, Ending
from arcnc_net.protocol.window import MAX_WINDOW_BYTES

# Well inside the window's slack. Light traffic gets fewer reports, which would wake every node on its way.
PROGRESS_PERIOD, LIGHT_PROGRESS_PERIOD = 0.05, 0.15
LIGHT_PACKETS, MAX_UNREPORTED_PACKETS = 16, 512
SINGULAR = "its matrix is singular, so it can never decode: try a larger field or another seed"


class Sink:
    """Lives for one session."""

    def __init__(self, context: Context, drain: Drain, notice: Notice) -> None:
        content = Content(notice.kind, notice.name.decode(errors="surrogateescape"), notice.size)
        drain.open(notice.session, content)
        self.drain = drain
        self.undated: set[str] = set()  # the epoch's times that this turn sets
        self.due = math.inf
        self._index = context.indices[context.name]
        self._tree = context.topology.scheme in ROUTING
        self._live = content.live
        self._taken: int | None = None  # how much of the stream the drain has been given
        self._singular = False
        self._finishing = False
        self.begin_epoch()

    def begin_epoch(self) -> None:
        self._unwritten: deque[tuple[int, int]] = deque()  # by step: its lanes, and the position it reached
        self._written_steps = 0
        self._unreported_packets = 0
        self._reported: Progress | None = None
        self._report_time = -math.inf

    @property
    def error(self) -> str | None:
        return SINGULAR if self._singular else self.drain.error

    @property
    def finished(self) -> bool:
        return self.error is not None or (self._finishing and self.drain.complete)

    def advance(self, notice: Notice, epoch: Epoch | None, now: float) -> None:
        """Raises CorruptChunk, and then nothing more of this epoch can be trusted."""
        self.due = math.inf
        if self._taken is None:
            self._taken = self.drain.position if not self.error else 0
            if self._taken is None:
                return
        decoder = epoch.decoder if epoch else None
        if epoch and decoder:
            if self._live and self._taken < notice.position and not self.error:
                self._taken = notice.present
                self.drain.skip_to(notice.present)
            while decoder.ready() and self._taken - self._written() < 4 * MAX_WINDOW_BYTES:
                self._decode_step(epoch, decoder, now)
            self._report(epoch, now)
        # Even an empty file waits for the code, so that every sink has a T_r to report.
        decodable = decoder is None or decoder.test.first_decoding_step is not None
        if notice.ending and self._taken >= notice.ending[0] and decodable and not self._finishing:
            self._finishing = True
            self.drain.finish(Ending(*notice.ending))

    def _decode_step(self, epoch: Epoch, decoder: Decoder, now: float) -> None:
        lanes = epoch.shapes[decoder.step].lanes
        if decoder.needs_headers:
            self._read_headers(epoch, decoder, now)
        message = decoder.decode()
        if message is not None and (chunk := epoch.format.read(message)):
            self._release(chunk)
        self._unwritten.append((lanes, self._taken or 0))

    def _read_headers(self, epoch: Epoch, decoder: Decoder, now: float) -> None:
        step, was_decodable = decoder.step, decoder.test.first_decoding_step is not None
        if self._tree:
            terms = [int(step == 0) << 8 * epoch.network.edges[index].symbol for index in epoch.in_edges]
        elif all(step in edge.terms for edge in epoch.in_edges.values()):
            terms = [edge.terms[step] for edge in epoch.in_edges.values()]
        else:
            raise CorruptChunk
        decoder.add_headers(terms)
        if decoder.singular:
            self._singular = True
            epoch.receive_message(Verdict(self._index, step, "singular"))
        elif decoder.test.first_decoding_step is None:
            epoch.note(now, "verdict", step=step, rank=decoder.test.rank_gain)
            epoch.receive_message(Verdict(self._index, step, "not yet"))
        elif not was_decodable:
            self.undated.add("first_decoding")
            epoch.note(now, "ack", step=step)
            epoch.receive_message(Verdict(self._index, step, "decodable"))
        if not decoder.needs_headers:
            epoch.note(now, "closed", step=step)
            epoch.receive_message(Closed(self._index, decoder.depth))

    def _release(self, chunk: Chunk) -> None:
        """An epoch starts from the slowest sink, so others meet bytes again that they have already."""
        assert self._taken is not None
        known = self._taken - chunk.position
        if 0 <= known < len(chunk.data) and not self.error and not self._finishing:
            data = chunk.data[known:]
            self._taken += len(data)
            self.drain.write(data, chunk.taken)
            self.undated |= {"first_release", "last_release"}

    def _written(self) -> int:
        """A failed output holds nobody up: the sink goes on relaying, and discards what it decodes."""
        return (self._taken if self.error else self.drain.position) or 0

    def _report(self, epoch: Epoch, now: float) -> None:
        """A step counts once its bytes are out, which is how a slow reader slows the source."""
        written, unwritten = self._written(), self._unwritten
        while unwritten and unwritten[0][1] <= written:
            self._unreported_packets += unwritten.popleft()[0]
            self._written_steps += 1
        progress = Progress(self._index, self._written_steps, written)
        if progress == self._reported:
            return
        packets = self._unreported_packets
        due = self._report_time + (PROGRESS_PERIOD if packets >= LIGHT_PACKETS else LIGHT_PROGRESS_PERIOD)
        # A cycle has few steps in flight, and the source waits for each.
        if now >= due or packets >= (1 if epoch.network.cyclic else MAX_UNREPORTED_PACKETS):
            epoch.receive_message(progress)
            self._reported, self._unreported_packets = progress, 0
            if self._written_steps > 1:  # the source times its round trip by the first two
                self._report_time = now
        else:
            self.due = due
