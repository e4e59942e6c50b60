"""How large a topology may be. Past these, commands refuse at once instead of running out of memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

MAX_FILE_BYTES = 4 * 2**20
MAX_TRACE_BYTES = 512 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 300_000  # keys, values, lists and mappings, with every alias expanded
MAX_GRAPH_VALUES = 100_000  # GML values or XML elements in an imported file
MAX_ITEMS = 16_384  # in one list or mapping
MAX_SCALAR = 4096  # characters in one value; the longest path

MAX_NODES = 4096
MAX_EDGES = 16_384  # the sum of all capacities, so it bounds the links too
MAX_CAPACITY = 128
MAX_RATE = 128  # set by the wire format
MAX_PAIRS = 500_000  # each adjacent pair of edges has a local kernel
MAX_EVENTS = 10_000
MAX_KEYWORD = 64  # characters in the name of a scheme, of an option or of a congestion controller
MAX_SETTING = 200  # characters in the value of a scheme's option
FIELD_SIZES = tuple(2**bits for bits in range(1, 9))
MAX_NAME_BYTES = 200  # leaves room for a suffix within a file name's 255

MIN_MTU = 576
MAX_MTU = 9000
MIN_BANDWIDTH = 1000.0
MAX_DELAY = 60.0
MAX_BURST = 1_000_000
MAX_QUEUE_BYTES = 10**9
MAX_COORDINATE = 1e12


@contextmanager
def collector_paused() -> Iterator[None]:
    """While a parser builds a large tree, Python's cycle collector scans it again and again for nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
