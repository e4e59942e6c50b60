"""The constants that tune the data path. Nodes need not agree on them. Times are in seconds.

A *row* is the symbols of one full datagram. Sizes are in bytes of one edge.
"""

# The lead block
LEAD_WIDTH = 32  # holds a chunk's head at rate 1. Wider steps would only delay the ACKs
FREE_LEAD = 64  # under free feedback, an edge stays within so many steps of the slowest verdict
FREE_STEP_TIME = 0.001  # and the source takes a step this often

# Chunks
CHUNK_TIME = 0.005  # a sink releases a chunk when all of it is there
MAX_CHUNK_ROWS = 176  # four offloaded sends; more would leave the processor's cache
SOURCE_QUEUE = 0.008  # input that waits in the feed costs no latency, so a link gets little more than a burst
SOURCE_TURNS = 1.5  # or enough for so many turns, if that is more
MAX_CHUNKS_PER_TURN = 64  # receipts must get their turn

# Blocks without a cycle
STEPS_PER_PADDING = 12  # a lone message spends 1/12 of its size on padding
WIDENING = 4  # a block is replaced when steps so many times wider would do; decoding is serial in steps

# Blocks on a cycle
HOP_TIME = 0.002  # that a busy hop adds to its delay: with less, the cycles and not the links set the pace
EXPLAINED = 1.5  # times the calm round trip. A longer one shows slow hosts, or loss that nobody declared
POOL_SHARE = 4  # a new block takes this part of the width that a trip needs
MAX_NARROW_BLOCKS = 96  # live traffic gets blocks of one datagram a step, unless it would need more of them
MAX_PADDING = 0.15  # of a file's size, for the T_max steps of zeros that end each block
LIVE_EXCESS, FILE_EXCESS = (
    1.5,
    3.0,
)  # times the needed width, at which a block closes and so costs its padding
FIT = 0.7  # a step is spent on a chunk only if the chunk fills this much of it
CATCH_UP = 0.04  # of a trip, between chunks: a block that a queue has once made late would else stay so
SHARED_WAIT = 0.055  # of the floor: so long a chunk may wait for the step before it, to save padding
CROWDED = 0.5  # of the slowest link's capacity; above it, padding that is not saved makes a queue
CROWDED_STEPS = 2.0  # a chunk may then wait for the time to send so many steps, in which the next one comes
RETIRING = 0.1  # of that capacity, for the padding of blocks that close because they are late
FULL = 0.85  # of that capacity, for the steps of all open blocks
TIMER_SLACK = 0.001  # a timer may be so late, so padding leaves so much earlier
HISTORY_BYTES = 96 << 20  # that a sink may have to keep for all blocks together
LOCAL_HISTORY_BYTES = 12 << 20  # where the cycles' links take next to no time, and width would only queue
DEGREE_PER_DELAY = 5  # a guess at δ from T_max

# The window
FIRST_ROWS, FIRST_LIVE_ROWS, MIN_ROWS = 400, 128, 3
MAX_WINDOW_BYTES = 32 << 20  # of the stream; this bounds every node's queues
MAX_CHUNKS = 16384  # in flight, so that block numbers cannot wrap
WINDOW_SLACK = 0.03  # beyond the round trip: the period of progress, and a burst on each hop
MAX_ROUND_TRIPS = 4  # calm ones, at the rate that it brings. More would only wait for a slow host or reader
SPARE_ROWS, SPARE_TIME = 8, 0.01  # of backlog, whichever is less: the window moves in whole rows and bursts
REPEAT_TIME = 0.006  # that a repeat takes beyond its link's round trip: a burst's wait in the queue
RARE_STALL = 0.001  # of datagrams; the window bridges all longer runs of repeats but these
LIVE_SLACK = 0.125  # live traffic gets twice its rate for a round trip and this, so repairs never hold it
GROWTH, GROWTH_DOUBLING = 0.05, 0.25  # each round trip, doubling for as long as no link is busy
CAPACITY_MEMORY = 10.0  # for so long a busy link's rate counts as the network's limit

# Progress. Light traffic gets fewer reports, which would wake every node on their way.
PROGRESS_PERIOD, LIGHT_PROGRESS_PERIOD = 0.015, 0.1
WAITING_PERIOD = 1.0
EAGER_PROGRESS = 24  # so many first ones leave at once, so that the window opens
MAX_UNREPORTED = 512 << 10

# A source that keeps to its window stays far below these.
MAX_KEPT_BYTES = 1 << 28
MAX_LEAD_STEPS = 1 << 17
MAX_STREAMS = 1 << 23  # of all open blocks; even an empty one takes memory
