"""The constants that tune a session. Nodes need not agree on them. Times are in seconds."""

# Records
GATHER_TIME = 0.01  # links come up together, and then share one record
REFRESH_PERIOD, RECORD_LIFETIME = 30.0, 95  # so that nodes that have gone are forgotten
REMEMBERED_LOSSES = 16  # silences, in each record
DEPARTURE_MEMORY = 5.0  # a record tells of a departure for so long, or until it is next renewed
SMALL_RECORD, MAX_ENTRIES = 64, 1 << 19  # entries. Once all records hold so many, only small ones get in
RIVAL_PATIENCE = 3.0  # a restarted node looks like a second one until its old links have died
RESTART_PATIENCE = 10.0  # more, once some of them have: the last may be slow

# Epochs
REVIEW_PERIOD = 0.1
FAULT_PAUSE = 0.03  # a node's death shows on several links, not quite at once
GROWTH_PAUSE, MAX_GROWTH_PAUSE = 0.1, 0.8  # doubles with each recent epoch, so that joins share one
MAX_LINK_PAUSE = 5.0  # a link that merely raises the rate can wait longer; it may be flapping
RECENT = 10.0
WORTHWHILE_GAIN = 1.1  # of planned rate, where speeds are known

# Measured speeds
FIRST_SURVEY, SURVEY_PERIOD = 0.8, 5.0  # after an epoch's start, and after the survey before
SURVEY_CEILING = 6.0  # times the stream's rate, which is all that one link can be asked to carry
SURVEY_PATIENCE = 3.5  # for the slowest link's first result
SURVEY_PAUSE = 0.5  # after a result, for those of the other links

# Sinks
MAX_BARREN_EPOCHS = 24  # so many that bring no sink a new byte, over a whole timeout, end the session
SLOWEST_STORING = 1e6  # bytes per second, at which a sink may sync a file or unpack a folder
MAX_LAG = 2.0  # behind the fastest sink, of traffic that cannot wait; a dead link on its way shows sooner
RETRY_ANSWER_TIME = 1.0  # for which a sink that was left behind before may hold up a new code
OVERLOAD_WAIT = 0.2  # at the entrance, which starts to drop at 0.5
URGENT_WAIT = 3.0  # there, while a code is built: it drops at 5, so no sink's distance excuses it longer
FIRST_RETRY, LAST_RETRY = 2.0, 16.0  # a sink that was left behind; each try costs the others an epoch
LEAF_LINGER = 1.0  # under `discover`, a sink that has finished and feeds nobody then leaves

# Notices and clocks
CLOCK_PERIOD = 2.0
# After the end: how long a peer that knows it gets to learn that we do, and one that does not, to learn it.
FAREWELL, LINGER = 0.2, 2.0
STOP_CHECK_PERIOD = 0.05
