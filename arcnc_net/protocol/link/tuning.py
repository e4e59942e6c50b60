"""The constants that tune a link. The two ends need not agree on them. Times are in seconds."""

# Calling
FIRST_CALL_GAP, LAST_CALL_GAP = 0.03, 0.5  # nodes that start together meet at once; later ones call us
FIRST_REPEAT_GAP = 0.15  # of the last hello; on most paths the peer has been heard by then
LONG_OUTAGE, SLOW_CALL_GAP = 10.0, 1.5  # by then, calls must not fill even a link of 1 kbit/s
RETIRED_CALL_GAP = 5.0  # after a session: a new source makes its own calls
MAX_ANSWERS = 4  # per turn, so that a flood of calls gets no flood back
FAILURES_BY_DESIGN = 4  # so many bad hellos, and no good one, are no accident
SOURCE_SILENCE = 5.0  # then another source may take the network over
SOURCE_PATIENCE = 1.0  # in which word of a restarted source gets round
LEARNED_LIFETIME = 30.0  # a link that only the peer names is forgotten after this long down

# Receipts. One costs its two ends as much as a batch of data, so steady traffic gets few.
RECEIPT_PERIOD, MAX_RECEIPT_DELAY = 0.025, 0.08
MIN_RECEIPTED, MAX_RECEIPTED = 8, 256  # datagrams
EAGER_RECEIPTS = 100  # so many first datagrams get one at once, so that the peer's window opens
IDLE_RECEIPT_GAP = 1.0  # carries the pulse and the clock's stamps against the flow of receipts
PULSES_PER_TIMEOUT = 6  # at least, on a slow link too

# Liveness
PROBE_DELAY = 0.005  # beyond the round trip: the time for a node to wake
MAX_PROBE_GAP = 0.25  # a lost tail waits no longer than this, unless the round trip is longer
KEEP_ALIVE, BUSY_KEEP_ALIVE, RETIRED_KEEP_ALIVE = 0.5, 0.15, 4.0
BUSY_TIME = 2.0  # a link counts as busy for so long after data; its death then costs a stream
# The tail's last effort is some 35 probes, which random loss does not stop.
URGENT_TIME, URGENT_GAP, URGENT_COPIES = 0.36, 0.04, 4
HEAD_PATIENCE = 1.3  # the source believes the tail, so the head need not hurry
IDLE_PATIENCE = 1.0  # more, where a death costs nothing yet
YOUNG_TIME = (
    1.0  # no last effort begins sooner after a handshake: hosts that start have yet to show their stalls
)
UNTIMED_PATIENCE = 5.0  # until the first round trip; no plan uses the link before that
STALL_PATIENCE, MAX_STALL_PATIENCE = 6.0, 15.0  # times the longest stall seen; the next may be longer
MAX_LIVE_STALL_PATIENCE = 1.0  # live traffic does better to go round a host that stalls
STALL_HALF_LIFE = 30.0
SLOWEST_DATAGRAM = 1.5  # until a link has shown its speed: 8 kbit/s. A slower one keeps to small ones
# Nodes on one host share its processors. With more links for each, keep-alives alone would overload it.
LINKS_PER_PROCESSOR, MAX_CROWDING = 24, 6.0
CROWDED_PATIENCE = 1.5  # for each further LINKS_PER_PROCESSOR; the first stall comes without warning
CROWDED_JITTER = 0.02  # likewise; a node may lose its processor between stamping a datagram and sending it

# RFC 8084: after so many receipts that report losses and confirm no data, each repeat waits twice as long.
FRUITLESS_RECEIPTS, FIRST_TRICKLE_GAP, MAX_TRICKLE_GAP = 4, 0.01, 2.0
BLACK_HOLE_RECEIPTS = 10  # after so many, the path's MTU has fallen
# On a slow link, after fewer: once their number times the seconds that they took comes to this.
BLACK_HOLE_PATIENCE, FEWEST_RECEIPTS = 24.0, 3
HOPELESS_RECEIPTS = 16  # after so many the connection ends, even if its datagrams cannot be smaller

# RFC 8899
SUSPECT_PROBES, CONCLUSIVE_PROBES = 3, 12  # failures that steer the search, and that end it
MTU_RETRY = 600.0
HEAD_PROBES_AFTER = 2048  # datagrams; only then might its receipts need more room

# A link that has had a backlog for so long, and so many datagrams an edge, is what holds the stream back.
LOAD_PERIOD, LOAD_DATAGRAMS = 0.06, 4
LOAD_NOISE = 0.001  # a shorter queue in the path may be the hosts' doing
LOAD_TARGET = 0.001  # of backlog that never drains; more is needless
LOAD_ROUND_TRIPS = 8  # more where there is loss, to bridge the time in which other links repair theirs

BULK_VOLUME = 400_000  # bytes of a file; what went through before says little of the link
STALE_RATE = 1.5  # a link that an epoch has left idle for so long may have become faster

MAX_REORDERING = 0.5  # beyond declared jitter; round trips that vary by more are a slow link's queue
REPEAT_ADVANCE = 0.006  # all behind a lost datagram waits for it, so it need not wait for the next burst

# Measuring a speed
GAUGE_TIME, GAUGE_ROUND_TRIPS = 2.0, 6  # together, the longest that filler is sent
GAUGE_PERIOD, GAUGE_DATAGRAMS = 0.2, 6  # the least for one reading
GAUGE_RISE = 1.04  # readings that differ by less count as one, so that a steady link keeps its figure
GAUGE_BURST = 0.005

# A piece waits at each hop for all that shares its datagram, and on a cycle a late step makes the next late.
# So a datagram takes no further piece once it is worth its framing and takes this long to send.
MIN_PACKED, PACKED_TIME = 400, 0.001
LONG_BACKLOG = 8  # datagrams; it drains sooner in full ones

# Forward repair
REPAIR_WINDOW = 48  # frames in one combination; solving costs their square
REPAIR_RUN = 4  # the most frames sent between two chances to repair
MIN_PROTECTED_ROOM = 400  # bytes; holds any step of the lead block with its header
USUAL_RISE = 4  # bytes for each piece, so that one small message is soon forgotten
REPAIRS_PER_LOSS, REPAIR_MARGIN, MAX_REPAIR_SHARE = 2.0, 0.45, 0.6  # the margin is times √loss

# A link ends when more than this waits for it: bytes of messages, and pieces. No window allows that.
MAX_CONTROL, MAX_PIECES = 1 << 26, 1 << 22

MAX_JOINED = 1 << 16  # bytes; to copy more costs more than a send of their own
BUFFER_PER_BYTE = 1.7  # what the kernel charges a socket's buffer for a full datagram
