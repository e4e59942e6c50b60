"""Takes chunks from the input, and writes them and their padding into blocks."""

from dataclasses import dataclass

from arcnc_net.protocol.schemes.arcnc.chunks import HEAD_SIZE, span_for, write_chunk
from arcnc_net.protocol.schemes.arcnc.code import Code
from arcnc_net.protocol.schemes.intake import Intake
from arcnc_net.protocol.wire.pieces import MAX_BLOCK


@dataclass(slots=True, eq=False)
class OpenBlock:
    number: int
    width: int
    owed: int = 0  # steps of padding until every sink can decode its chunks
    slot: float = 0.0  # when the cycles can take its next step
    due: float = 0.0  # when its next step of padding must leave


class Writer:
    def __init__(self, code: Code, intake: Intake) -> None:
        self.intake = intake
        self._code = code
        self._rate = code.notice.rate
        self._number = 0

    @property
    def usual_span(self) -> int:
        """Of a chunk that holds one datagram of live traffic, or 0."""
        size = self.intake.feed.usual_size
        return size and self.span_for(size)

    def capacity(self, span: int) -> int:
        return self._rate * span - HEAD_SIZE

    def span_for(self, length: int) -> int:
        return span_for(length, self._rate, self._code.unit)

    def peek(self, span: int) -> bytes | memoryview:
        """As much of the input as there is, and as fits."""
        return self.intake.peek(self.capacity(span))

    def open(self, width: int) -> OpenBlock:
        self._number = self._number % MAX_BLOCK + 1
        while self._number in self._code.blocks:
            self._number = self._number % MAX_BLOCK + 1
        return OpenBlock(self._number, width)

    def parts(
        self, data: bytes | memoryview, span: int, padding: int, now: float
    ) -> list[bytes | memoryview]:
        """For each message stream: a chunk of `span` bytes if there is `data`, and then zeros."""
        volume, zeros = self.intake.volume, bytes(padding)
        volume.padding += self._rate * padding
        if not data:
            return [zeros] * self._rate
        flat = memoryview(write_chunk(self.intake.position, now, data, self._rate, span))
        self.intake.consume(len(data), HEAD_SIZE)
        volume.padding += len(flat) - HEAD_SIZE - len(data)
        parts = [flat[at : at + span] for at in range(0, len(flat), span)]
        return [b"".join((part, zeros)) for part in parts] if padding else [*parts]

    def write(
        self, block: OpenBlock, data: bytes | memoryview, span: int, padding: int, last: bool, now: float
    ) -> int:
        """Return the bytes that it adds to each edge."""
        parts = self.parts(data, span, padding, now)
        for place, part in enumerate(parts):
            self._code.append(block.number, block.width, place, last, part)
        return len(parts[0])
