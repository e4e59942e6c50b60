"""What all schemes rely on. Nodes need not agree on it. Times are in seconds."""

# A sink reports its progress this often, or less often while it has fewer than LIGHT_VOLUME bytes to report.
# Each report wakes every node on its way.
PROGRESS_PERIOD, LIGHT_PROGRESS_PERIOD, LIGHT_VOLUME = 0.02, 0.1, 16 << 10
MAX_REPORT_RATE = 500  # a second, of all sinks together: their reports meet at the nodes next to the source
WAITING_PERIOD = 1.0  # so often it says that symbols still come, if they come too slowly to decode any

FIRST_RATE = 1.25e6  # bytes a second, which is assumed until some link has shown its limit
MAX_WINDOW_BYTES = 32 << 20  # of the stream; this bounds every node's queues
MAX_KEPT_BYTES = 1 << 28  # a source that keeps to its window stays far below this
