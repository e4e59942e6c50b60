"""The recent symbols of one edge.

A step's symbols are one *block*, with a row for each lane. Every column of every lane is an
independent stream through the same kernels. Blocks may differ in shape from step to step: a column
that one step leaves out loses its past, at every node alike, and starts afresh when it returns.
"""

from collections import deque
from typing import NamedTuple

from arcnc_net.coding.field import Symbols


class Shape(NamedTuple):
    lanes: int
    size: int  # bytes in a symbol


class History:
    def __init__(self, first_step: int = 0) -> None:
        self.steps = first_step  # how many have begun
        self.missing = 0  # lanes of the latest block that are not filled yet
        self.kept_bytes = 0
        self._blocks: deque[Symbols] = deque()

    @property
    def complete_steps(self) -> int:
        return self.steps - bool(self.missing)

    def append(self, block: Symbols, missing: int = 0) -> None:
        self._blocks.append(block)
        self.steps += 1
        self.missing = missing
        self.kept_bytes += block.size

    def block(self, step: int) -> Symbols:
        return self._blocks[step - self.steps]

    def lanes_ready(self, step: int, wanted: int) -> int:
        """How many of the first `wanted` lanes of `step` are settled. Lanes that it lacks are."""
        if step < self.steps - 1 or (step == self.steps - 1 and not self.missing):
            return wanted
        return 0 if step >= self.steps else min(wanted, len(self._blocks[-1]) - self.missing)

    def past(self, step: int, depth: int) -> list[Symbols]:
        """The blocks of step-1, step-2, … step-depth, each cut to the columns that ran ever since."""
        blocks = []
        lanes = size = 1 << 30
        for earlier in range(step - 1, max(step - depth, self.steps - len(self._blocks)) - 1, -1):
            block = self._blocks[earlier - self.steps]
            rows, columns = block.shape
            if rows > lanes or columns > size:
                block = block[:lanes, :size]
                rows, columns = block.shape
            lanes, size = rows, columns
            blocks.append(block)
        return blocks

    def forget_before(self, step: int) -> None:
        for _ in range(min(step, self.complete_steps) - (self.steps - len(self._blocks))):
            self.kept_bytes -= self._blocks.popleft().size


Tap = tuple[int, int, int]  # lag, which history, coefficient


def gather(taps: list[Tap], histories: list[History], step: int) -> tuple[list[Symbols], bytes]:
    """The blocks and coefficients of Σ coefficient · history[step − lag]. `taps` rise by lag."""
    depth = taps[-1][0] if taps else 0
    pasts = [history.past(step, depth) for history in histories] if depth else []
    blocks, coefficients = [], bytearray()
    for lag, place, coefficient in taps:
        if lag == 0:
            blocks.append(histories[place].block(step))
        elif lag <= len(pasts[place]):
            blocks.append(pasts[place][lag - 1])
        else:
            continue
        coefficients.append(coefficient)
    return blocks, bytes(coefficients)
