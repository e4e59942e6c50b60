"""What several parts of a session rely on. Nodes need not agree on it. Times are in seconds."""

GATHER_TIME = 0.01  # links come up together, and then share one record
GROWTH_PAUSE, MAX_GROWTH_PAUSE = 0.1, 0.8  # doubles with each recent epoch, so that joins share one
WORTHWHILE_GAIN = 1.1  # of planned rate, for which a new epoch starts where speeds are known
FINDINGS_PAUSE = 0.5  # after one node's findings, for those of the others
NOTABLE_LOSS = 50  # thousandths. Plans take no notice of less, nor of a smaller change
