"""What several parts of a link must agree on. A constant that tunes only one part stands in that part."""

import math

# Receipts, in seconds and in datagrams. One leaves when both the period and the least number are reached.
RECEIPT_PERIOD, MAX_RECEIPT_DELAY = 0.025, 0.08
MIN_RECEIPTED, MAX_RECEIPTED = 8, 256

MANY_LINKS = 32  # a node with more uses few of them, and saves keep-alives and probes on the others
LOSSY = 0.001  # a path that loses more is expected to lose again
FALSE_ALARM = 1e-7  # the chance, at most, that random loss alone makes a sound path look faulty


def tries_against(loss: float) -> float:
    """How many tries must fail in a row, before a loss with this chance no longer explains them."""
    return math.log(FALSE_ALARM, loss) if loss > FALSE_ALARM else 1.0
