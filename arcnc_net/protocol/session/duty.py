"""A node's work in one epoch: it joins the scheme's coder to the links, and to the input or the output."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.schemes.base import Scheme
from arcnc_net.protocol.schemes.channel import Channel
from arcnc_net.protocol.schemes.coder import Coder
from arcnc_net.protocol.schemes.dispatch import Dispatch
from arcnc_net.protocol.schemes.intake import Intake
from arcnc_net.protocol.schemes.outflow import Outflow
from arcnc_net.protocol.schemes.seat import Seat
from arcnc_net.protocol.wire import packets
from arcnc_net.protocol.wire.datagrams import Frame, payload_room
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import EpochMessage, Notice, Part, PathNews, SchemeMessage
from arcnc_net.protocol.wire.pieces import Piece
from arcnc_net.protocol.wire.schema import checked
from arcnc_net.registry import fault

EpochItem = Piece | Frame | EpochMessage  # a frame holds packets


@dataclass
class Innovation:
    """The packets that told this node something new, over all epochs."""

    packets: int = 0
    symbol_bytes: int = 0


class Duty:
    def __init__(
        self,
        host: Host,
        scheme: Scheme,
        notice: Notice,
        part: Part,
        links: Mapping[int, LinkEnd],
        intake: Intake | None,
        is_sink: bool,
        innovation: Innovation,
    ) -> None:
        """Raises PeerError."""
        size = payload_room(host.largest, host.keys.check_size) - packets.FRAMING
        self.seat = seat = Seat(host.settings.name, notice, part, links, scheme.messages, size, host.journal)
        self.channels = {links[connection]: channel for connection, channel in seat.channels.items()}
        self.epoch = notice.key
        self.intake = intake
        self.outflow = Outflow(seat, part.sink) if is_sink and part.sink is not None else None
        self.has_trips = part.cyclic and scheme.layout != "links"  # each step must go round the cycles
        self._scheme = scheme
        self._innovation = innovation
        self._tag = (notice.session + notice.epoch) % packets.TAGS
        self._readers = {channel: packets.PacketReader(self._tag) for channel in seat.in_channels}
        self._dispatches: dict[Channel, Dispatch] = {}
        self._first_edges = {outlet.connection: outlet.edge for outlet in reversed(part.outlets)}
        allowed = dict(part.allowances)
        self._allowances = {
            link: allowed[link.connection_id] for link in self.channels if link.connection_id in allowed
        }
        seat.on_told = self._hear_own
        self.coder = self._make_coder()

    @property
    def due(self) -> float:
        return min(self.coder.due, self.intake.due) if self.intake else self.coder.due

    def open(self, link: LinkEnd) -> None:
        """Its peer has heard of this epoch. Packets could otherwise overtake the notice."""
        channel = self.channels.get(link)
        if channel and channel.outbound and not channel.is_streaming and channel not in self._dispatches:
            self._dispatches[channel] = Dispatch(link, channel, self.coder, self._tag)

    def receive(self, link: LinkEnd, item: EpochItem, now: float) -> None:
        """Raises PeerError and BrokenCode."""
        if isinstance(item, Piece):
            self.receive_piece(link, item)
        elif (channel := self.channels.get(link)) is None:
            return
        elif isinstance(item, Frame):
            self._receive_packets(channel, item, now)
        elif isinstance(item, SchemeMessage) and (self.intake or not item.climbs):
            if item.kind >= len(self._scheme.messages):
                raise PeerError("a message is of no type that the scheme knows")
            self.coder.on_message(channel, checked(self._scheme.messages[item.kind], item.fields), now)
        else:
            self.seat.climb(item)

    def receive_piece(self, link: LinkEnd, piece: Piece) -> None:
        if link not in self.channels:
            raise PeerError("a piece is for an edge that this link does not carry")
        self.coder.receive_piece(self.channels[link], piece)

    def advance(self, now: float) -> None:
        """Raises BrokenCode."""
        if self.intake:
            self.intake.due = math.inf
        self.coder.advance(now)
        if self._dispatches:
            for dispatch in self._dispatches.values():
                dispatch.poll(now)

    def sever(self, link: LinkEnd) -> None:
        if channel := self.channels.pop(link, None):
            channel.up = False
            self._dispatches.pop(channel, None)
            (self.seat.out_channels if channel.outbound else self.seat.in_channels).remove(channel)
            self.coder.on_down(channel)

    def limit_links(self, limited: bool) -> None:
        """Hold them to the plan's allowances, or let them go."""
        for link, allowance in self._allowances.items():
            link.limit(allowance if limited and link in self.channels else math.inf)

    def tell_estimate(self, link: LinkEnd) -> None:
        """Let the source know the link's latest summary, if the plan sends on it."""
        if link.summary and (edge := self._first_edges.get(link.connection_id)) is not None:
            self.seat.climb(PathNews(edge, link.summary))

    def _make_coder(self) -> Coder:
        scheme, seat = self._scheme, self.seat
        if self.intake:
            method, coder = "source", scheme.source(seat, self.intake)
        elif self.outflow:
            method, coder = "sink", scheme.sink(seat, self.outflow)
        else:
            method, coder = "relay", scheme.relay(seat)
        if not isinstance(coder, Coder):
            raise fault(getattr(scheme, method), f"must return a Coder, not {type(coder).__name__}")
        return coder

    def _receive_packets(self, channel: Channel, frame: Frame, now: float) -> None:
        if channel.outbound:
            raise PeerError("a packet has come against its link's direction")
        receive, innovation = self.coder.receive, self._innovation
        before = innovation.packets
        for packet in self._readers[channel].read(frame):
            if receive(channel, packet, now):
                innovation.packets += 1
                innovation.symbol_bytes += len(packet.symbols)
        if self.outflow and innovation.packets > before:
            self.outflow.has_arrivals = True

    def _hear_own(self, message: EpochMessage) -> None:
        if isinstance(message, SchemeMessage):
            raise TypeError("the source cannot tell the source")
        if self.intake:
            self.intake.hear(message)
