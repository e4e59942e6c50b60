"""Floods the source's notices."""

from collections.abc import Mapping

from arcnc_net.protocol.link.end import Link
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.wire.messages import Notice, pack_control


class Notices:
    def __init__(self, links: Mapping[int, Link]) -> None:
        self.latest: Notice | None = None
        self._links = links

    def is_news(self, notice: Notice) -> bool:
        return self.latest is None or notice.rank > self.latest.rank

    def post(self, notice: Notice) -> None:
        """It goes back to where it came from too: on each link it marks where the new epoch begins."""
        self.latest = notice
        packed = pack_control(notice)
        for link in self._links.values():
            link.send_control(packed)

    def greet(self, link: Link) -> None:
        if self.latest:
            link.send_control(pack_control(self.latest))

    def all_know_the_end(self, elapsed: float, now: float) -> bool:
        informed = []
        for link in self._links.values():
            if connection := link.connection:
                knows = link.peer_notice is not None and link.peer_notice.over
                if knows and connection.sender.settled:
                    informed.append((link, connection))
                elif (
                    elapsed < (tuning.FAREWELL if knows else tuning.LINGER) + 4 * connection.timing.round_trip
                ):
                    return False
        for link, connection in informed:  # so that they can stop too
            connection.receiver.receipt_due = now
            link.wake()
        return True
