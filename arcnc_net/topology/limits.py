"""How large a topology may be. Past these, commands refuse at once instead of running out of memory."""

MAX_FILE_BYTES = 8 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 300_000  # keys, values, lists and mappings, with every alias expanded

MAX_NODES = 4096
MAX_EDGES = 16_384  # the sum of all capacities, so it bounds the links too
MAX_CAPACITY = 128
MAX_RATE = 128  # set by the wire format
MAX_PAIRS = 500_000  # each adjacent pair of edges has a local kernel
MAX_EVENTS = 10_000
MAX_NAME_BYTES = 200  # leaves room for a suffix within a file name's 255

MIN_MTU = 576
MAX_MTU = 9000
MIN_BANDWIDTH = 1000.0
MAX_DELAY = 60.0
MAX_COORDINATE = 1e12
