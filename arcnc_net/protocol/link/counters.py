"""What one end of a link has counted, over all its connections."""

from dataclasses import dataclass


@dataclass
class LinkCounters:
    sent_datagrams: int = 0
    sent_bytes: int = 0
    received_datagrams: int = 0
    lost_datagrams: int = 0  # of those that the peer sent
    overflow_datagrams: int = 0  # missed while our own socket buffer was full; not in `lost_datagrams`
    retransmissions: int = 0
    fec_sent: int = 0
    fec_recovered: int = 0
