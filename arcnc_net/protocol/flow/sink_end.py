"""A sink's end of one code: gives its verdicts, decodes each block, and puts the chunks in order."""

import math
from collections import deque
from typing import NamedTuple

from arcnc_net.coding.convolution import recur
from arcnc_net.coding.decoder import Decoder
from arcnc_net.protocol.flow import tuning
from arcnc_net.protocol.flow.blocks import Block
from arcnc_net.protocol.flow.chunks import MAX_SPAN, SPAN_SIZE, BrokenCode, Chunk, read_chunk
from arcnc_net.protocol.flow.code import TRIM_SIZE, Code
from arcnc_net.protocol.flow.lead import first_closing_steps
from arcnc_net.protocol.wire.messages import Closed, Needs, Progress, Verdict

CHUNK_OVERHEAD = 512  # bytes of Python's objects
EAGER_PROGRESS = 24  # so many first reports leave at once, so that the window opens
MAX_UNREPORTED = 512 << 10  # bytes


class _Early(NamedTuple):
    chunk: Chunk
    memory: int  # that it holds


class SinkEnd:
    def __init__(self, code: Code, index: int) -> None:
        self.code = code
        self.decoder = Decoder(code.field, code.notice.rate, len(code.in_edges))
        self.ready: list[Chunk] = []  # in order; the owner takes them
        self.position = code.notice.position  # of the next chunk
        self.due = math.inf
        self._index = index
        self._early: dict[int, _Early] = {}  # by position
        self._early_bytes = 0
        self._asked = 0  # steps of the lead block that will come
        self._volume = 0
        self._unwritten: deque[Progress] = deque()  # what it can report once the output has caught up
        self._written_volume = 0
        self._reported: Progress | None = None
        self._reports = 0
        self._report_time = -math.inf
        code.reader = self

    def read_lead(self, now: float) -> bool:
        code, decoder = self.code, self.decoder
        if not decoder.needs_headers:
            return False
        steps = decoder.steps
        if code.degree_bound is not None and not self._asked:
            self._asked = first_closing_steps(code.degree_bound)
            decoder.bound_degree(code.degree_bound)
        arrived = min(len(edge.terms) for edge in code.in_edges)
        while decoder.needs_headers and decoder.steps < arrived:
            self._read_headers(now)
        if decoder.singular:
            code.receive_message(Verdict(self._index, decoder.steps - 1, "singular"))
        elif decoder.steps > steps and not code.lead.block.cursor:
            self.read(code.lead.block, now)
        if not decoder.needs_headers:
            code.note(now, "closed", step=decoder.steps - 1)
            code.receive_message(Closed(self._index))
        elif self._asked and decoder.steps > (bound := code.degree_bound or 0):
            self._ask(decoder.closing_steps, bound)
        return decoder.steps > steps or not decoder.needs_headers

    def read(self, block: Block, now: float) -> int:
        decoder, width, delay = self.decoder, block.width, self.decoder.test.first_decoding_step
        limit = min(block.ends)
        limit -= limit % self.code.unit
        if decoder.needs_headers or not block.number:
            limit = 0 if delay is None else min(limit, (decoder.steps if block.number else delay + 1) * width)
        start = block.decoded
        if limit > start:
            block.decoded = limit
            self._volume += (limit - start) * bool(block.number)
        if delay is None or limit <= delay * width:
            return limit if decoder.singular else 0
        taps, depth = decoder.taps()
        inlets = len(block.ends)
        if start <= delay * width:
            start = block.cursor = delay * width
            block.bases[inlets:] = [start] * len(taps)
        if limit > start:
            recur(self.code.field, width, start, limit, block.streams, block.bases, taps)
            self._read_chunks(block)
        oldest = 0 if decoder.needs_headers else limit - depth * width
        oldest = min(oldest, block.cursor)  # the in-edges' too, so that what bounds them bounds the outputs
        if oldest - block.bases[inlets] > TRIM_SIZE:
            block.trim(oldest, inlets, len(block.streams))
        return oldest

    def report(self, taken: int, written: int, now: float) -> None:
        """Symbols count once their bytes are out, which is how a slow reader slows the source.

        The output has been given the stream up to `taken`, and has `written` of it safely out.
        """
        unwritten = self._unwritten
        if written >= taken:
            self._written_volume = self._volume
            unwritten.clear()
        else:
            if not unwritten or unwritten[-1].volume < self._volume:
                unwritten.append(Progress(self._index, self._volume, taken))
            while unwritten and unwritten[0].position <= written:
                self._written_volume = unwritten.popleft().volume
        progress = Progress(self._index, self._written_volume, written)
        self.due = math.inf
        # The same word again says that symbols do come, too slowly to decode any yet.
        waits = self.code.has_arrivals and not unwritten and now >= self._report_time + tuning.WAITING_PERIOD
        if progress == self._reported and not waits:
            return
        unreported = progress.volume - (self._reported.volume if self._reported else 0)
        light = unreported < tuning.LIGHT_VOLUME
        due = self._report_time + (tuning.LIGHT_PROGRESS_PERIOD if light else tuning.PROGRESS_PERIOD)
        if now >= due or unreported >= MAX_UNREPORTED or self._reports < EAGER_PROGRESS:
            self.code.climb(progress)
            self._reported, self._report_time = progress, now
            self._reports += 1
            self.code.has_arrivals = False
        else:
            self.due = due

    def _ask(self, needed: int, degree_bound: int) -> None:
        if needed > self._asked:
            self._asked = needed + (needed - degree_bound) // 4  # the need still rises
            self.code.climb(Needs(self._asked))

    def _read_headers(self, now: float) -> None:
        code, decoder = self.code, self.decoder
        step, was_decodable = decoder.steps, decoder.test.first_decoding_step is not None
        decoder.add_headers([edge.terms[step] for edge in code.in_edges])
        if decoder.test.first_decoding_step is None:
            if not decoder.singular:
                code.note(now, "verdict", step=step, rank=decoder.test.rank_gain)
                code.receive_message(Verdict(self._index, step, "not yet"))
        elif not was_decodable:
            code.note(now, "ack", step=step)
            code.receive_message(Verdict(self._index, step, "decodable"))

    def _read_chunks(self, block: Block) -> None:
        inlets = len(block.ends)
        outputs, base = block.streams[inlets:], block.bases[inlets]
        at, end = block.cursor - base, block.decoded - base
        while at + SPAN_SIZE <= end:
            span = int.from_bytes(outputs[0][at : at + SPAN_SIZE])
            if span > MAX_SPAN or span % self.code.unit:
                raise BrokenCode
            if at + (span or block.width) > end:
                break
            if span:
                parts = b"".join([memoryview(stream)[at : at + span] for stream in outputs])
                self._put_in_order(read_chunk(parts, self.position), len(parts) + CHUNK_OVERHEAD)
            at += span or block.width
        block.cursor = base + at

    def _put_in_order(self, chunk: Chunk, memory: int) -> None:
        if chunk.position != self.position:
            self._early[chunk.position] = _Early(chunk, memory)
            self._early_bytes += memory
            if chunk.position < self.position or self._early_bytes > 4 * tuning.MAX_KEPT_BYTES:
                raise BrokenCode
            return
        while True:
            self.ready.append(chunk)
            self.position += len(chunk.data)
            if self.position not in self._early:
                return
            chunk, memory = self._early.pop(self.position)
            self._early_bytes -= memory
