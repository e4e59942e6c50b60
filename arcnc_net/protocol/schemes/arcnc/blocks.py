"""A block is one run of the code from zero history, with a step counter and a step width of its own.

The code is linear and does not change with time, so any number of blocks go through the same kernels at
once, and none waits for another. `coding/convolution` says how a stream holds steps.
"""

SPENT_SHARE = 0.2  # of what a stream keeps. Less is not worth moving the rest for


class Block:
    """What one node holds of it. Every stream of a block has the same length in the end."""

    __slots__ = (
        "bases",
        "cursor",
        "decoded",
        "ends",
        "number",
        "open",
        "sent",
        "streams",
        "total",
        "trimmed",
        "width",
    )

    def __init__(self, number: int, width: int, inlets: int, outputs: int, groups: int, stored: int) -> None:
        self.number = number
        self.width = width
        self.total = -1  # the length, once a stream has ended
        self.streams = [bytearray() for _ in range(inlets + outputs)]  # at a sink, what it decodes comes last
        self.bases = [0] * (inlets + outputs)
        self.ends = [0] * inlets
        self.open = stored  # inlets that have not ended
        self.sent = [0] * groups  # past `total` once the last piece has left
        self.trimmed = self.decoded = 0
        self.cursor = 0  # where the sink's next chunk starts

    def trim(self, oldest: int, first: int, last: int) -> int:
        """Forget what lies before offset `oldest` in these streams. Return how many bytes that was."""
        freed = 0
        for place in range(first, last):
            stream = self.streams[place]
            size = min(oldest - self.bases[place], len(stream))
            kept = len(stream) - size
            if size > 0 and size >= SPENT_SHARE * kept:
                # The rest moves to the front. A stream that only lost its head would soon need a new
                # allocation, and many such streams scatter a sink's heap over twice their size.
                with memoryview(stream) as view:
                    view[:kept] = view[size:]
                del stream[kept:]
                self.bases[place] += size
                freed += size
        return freed
