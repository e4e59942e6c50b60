"""A sink's end of one code: it gives its verdicts, and decodes each block."""

from typing import Any

from arcnc_net.coding.convolution import recur
from arcnc_net.coding.decoder import Decoder
from arcnc_net.coding.kernel import KernelRule
from arcnc_net.protocol.schemes.arcnc.blocks import Block
from arcnc_net.protocol.schemes.arcnc.chunks import MAX_SPAN, SPAN_SIZE, read_chunk
from arcnc_net.protocol.schemes.arcnc.code import TRIM_SIZE, Code
from arcnc_net.protocol.schemes.arcnc.lead import first_closing_steps
from arcnc_net.protocol.schemes.arcnc.messages import Closed, Needs, Verdict
from arcnc_net.protocol.schemes.chunks import BrokenCode
from arcnc_net.protocol.schemes.interface import Channel, Outflow, Seat
from arcnc_net.protocol.wire.pieces import Piece

SINGULAR = "its matrix is singular, so it can never decode: try a larger field or another seed"


class SinkEnd(Code):
    def __init__(self, seat: Seat, rule: KernelRule, outflow: Outflow) -> None:
        super().__init__(seat, rule)
        self.decoder = Decoder(self.field, self.notice.rate, len(self.in_edges))
        self._outflow = outflow
        self._index = seat.sink or 0
        self._asked = 0  # steps of the lead block that will come
        outflow.builds_code = True  # so that every sink has a T_r to report

    def receive_piece(self, channel: Channel, piece: Piece) -> None:
        self._outflow.has_arrivals = True
        super().receive_piece(channel, piece)

    def describe(self) -> dict[str, Any]:
        decoder = self.decoder
        return super().describe() | {
            "rank": decoder.test.rank_gain,
            "first_decoding_step": decoder.test.first_decoding_step,
            "closed_step": decoder.closed_step,
            "singular": decoder.singular,
        }

    def _advance_lead(self, now: float) -> None:
        if self._read_lead(now):
            self._changed = dict(self.blocks)
        super()._advance_lead(now)

    def _decode(self, block: Block, now: float) -> tuple[int, bool]:
        return self._read(block), block.decoded == block.total

    def _read_lead(self, now: float) -> bool:
        """Return whether other blocks can now be decoded further."""
        decoder = self.decoder
        if not decoder.needs_headers:
            return False
        steps = decoder.steps
        if self.degree_bound is not None and not self._asked:
            self._asked = first_closing_steps(self.degree_bound)
            decoder.bound_degree(self.degree_bound)
        arrived = min(len(edge.terms) for edge in self.in_edges)
        while decoder.needs_headers and decoder.steps < arrived:
            self._read_headers(now)
        if decoder.singular:
            self._outflow.failure = SINGULAR
            self.spread_verdict(Verdict(self._index, decoder.steps - 1, "singular"))
        elif decoder.steps > steps and not self.lead.block.cursor:
            self._read(self.lead.block)
        if not decoder.needs_headers:
            self.seat.note(now, "closed", step=decoder.steps - 1)
            self.spread_verdict(Closed(self._index))
        elif self._asked and decoder.steps > (bound := self.degree_bound or 0):
            self._ask(decoder.closing_steps, bound)
        return decoder.steps > steps or not decoder.needs_headers

    def _read(self, block: Block) -> int:
        """Decode what has come. Return the offset before which it needs no symbols."""
        decoder, width, delay = self.decoder, block.width, self.decoder.test.first_decoding_step
        limit = min(block.ends)
        limit -= limit % self.unit
        if decoder.needs_headers or not block.number:
            limit = 0 if delay is None else min(limit, (decoder.steps if block.number else delay + 1) * width)
        start = block.decoded
        if limit > start:
            block.decoded = limit
            self._outflow.volume += (limit - start) * bool(block.number)
        if delay is None or limit <= delay * width:
            return limit if decoder.singular else 0
        taps, depth = decoder.taps()
        inlets = len(block.ends)
        if start <= delay * width:
            start = block.cursor = delay * width
            block.bases[inlets:] = [start] * len(taps)
        if limit > start:
            recur(self.field, width, start, limit, block.streams, block.bases, taps)
            self._read_chunks(block)
        oldest = 0 if decoder.needs_headers else limit - depth * width
        oldest = min(oldest, block.cursor)  # the in-edges' too, so that what bounds them bounds the outputs
        if oldest - block.bases[inlets] > TRIM_SIZE:
            block.trim(oldest, inlets, len(block.streams))
        return oldest

    def _ask(self, needed: int, degree_bound: int) -> None:
        if needed > self._asked:
            self._asked = needed + (needed - degree_bound) // 4  # the need still rises
            self._tell_source(Needs(self._asked))

    def _read_headers(self, now: float) -> None:
        decoder = self.decoder
        step, was_decodable = decoder.steps, decoder.test.first_decoding_step is not None
        decoder.add_headers([edge.terms[step] for edge in self.in_edges])
        if decoder.test.first_decoding_step is None:
            if not decoder.singular:
                self.seat.note(now, "verdict", step=step, rank=decoder.test.rank_gain)
                self.spread_verdict(Verdict(self._index, step, "not yet"))
        elif not was_decodable:
            self._outflow.can_decode = True
            self.seat.note(now, "ack", step=step)
            self.spread_verdict(Verdict(self._index, step, "decodable"))

    def _read_chunks(self, block: Block) -> None:
        inlets = len(block.ends)
        outputs, base = block.streams[inlets:], block.bases[inlets]
        at, end = block.cursor - base, block.decoded - base
        while at + SPAN_SIZE <= end:
            span = int.from_bytes(outputs[0][at : at + SPAN_SIZE])
            if span > MAX_SPAN or span % self.unit:
                raise BrokenCode
            if at + (span or block.width) > end:
                break
            if span:
                parts = b"".join([memoryview(stream)[at : at + span] for stream in outputs])
                self._outflow.add(read_chunk(parts, self._outflow.position), len(parts))
            at += span or block.width
        block.cursor = base + at
