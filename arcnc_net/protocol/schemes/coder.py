"""One node's share of a scheme."""

import math
from typing import Any

from arcnc_net.protocol.schemes.channel import Channel
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.packets import Packet
from arcnc_net.protocol.wire.pieces import Piece


class Coder:
    """A source, a relay or a sink, for one epoch. Each method is optional, and times are in seconds.

    It touches no socket and no clock, and takes its chance from `seat.random`. A method that meets nonsense
    from a peer raises PeerError, which ends that link's connection.
    """

    due: float = math.inf  # when `advance` must be called, if nothing happens before

    def next_packet(self, channel: Channel, now: float) -> Packet | None:
        """The link has room. After a None, it asks again in every turn of the node."""
        return None

    def receive(self, channel: Channel, packet: Packet, now: float) -> bool:
        """Return whether the packet told this node something new."""
        raise PeerError("a packet has come, and this scheme sends none")

    def on_fate(self, channel: Channel, token: Any, arrived: bool, now: float) -> None:
        """A packet that had a token has arrived, or has been declared lost."""

    def on_message(self, channel: Channel, message: Any, now: float) -> None:
        """One of the scheme's `messages`, from a neighbour or by way of `seat.tell_source`."""

    def advance(self, now: float) -> None:
        """Once in every turn, after all that has arrived."""

    def on_down(self, channel: Channel) -> None:
        """The channel is gone for this epoch. The source will soon begin another."""

    def receive_piece(self, channel: Channel, piece: Piece) -> None:
        """For a scheme that uses the links' ordered streams in place of packets. See `Channel.draw_from`."""
        raise PeerError("a piece has come, and this scheme sends none")

    def describe(self) -> dict[str, Any]:
        """For this epoch's entry in the node's report, as JSON can hold it."""
        return {}
