"""What a node knows of one epoch, and all that its coder can reach."""

import random
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

from arcnc_net.coding.field import MODULI, field_of
from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.schemes.channel import Channel
from arcnc_net.protocol.wire.fields import from_bitmap
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import Notice, Part, SchemeMessage, pack_control


class Seat:
    def __init__(
        self,
        name: str,
        notice: Notice,
        part: Part,
        links: Mapping[int, LinkEnd],
        messages: tuple[type, ...],
        packet_size: int,
        journal: Journal,
    ) -> None:
        """`links` are by connection. One that is not there stays out until the next epoch."""
        if notice.field not in MODULI:
            raise PeerError("a notice names no known field")
        self.name = name
        self.notice = notice  # the source's word on the epoch
        self.part = part  # this node's edges in the plan
        self.field = field_of(notice.field)
        self.packet_size = packet_size  # the bytes of header and symbols that one datagram holds
        self.sink = part.sink  # this node's number among the epoch's sinks, or None
        self.note = partial(journal.note, epoch=notice.epoch)  # (now, event, **details), for the trace
        self.mention = partial(journal.mention, epoch=notice.epoch)  # the same, but not for the report
        self.on_told: Callable[[Any], None] = lambda message: None  # at the source
        self._kinds = {kind: index for index, kind in enumerate(messages)}

        ends = [inlet.connection for inlet in part.inlets] + [outlet.connection for outlet in part.outlets]
        self.channels = {end: Channel(links[end], self._pack) for end in dict.fromkeys(ends) if end in links}
        self.in_channels = [channel for channel in self.channels.values() if not channel.outbound]
        self.out_channels = [channel for channel in self.channels.values() if channel.outbound]
        self.sinks = 0 if part.sink is None else 1 << part.sink  # as a mask: this node, and those below it
        for outlet in part.outlets:
            channel, below = self.channels.get(outlet.connection), from_bitmap(outlet.sinks)
            if not below or (channel and not channel.outbound):
                raise PeerError("a plan's edge is wrong")
            self.sinks |= below
            if channel:
                channel.sinks |= below
        self._parent = None if part.parent is None else links.get(part.parent)

    @cached_property
    def random(self) -> random.Random:
        """The run's seed decides it, and it differs from node to node and from epoch to epoch."""
        return random.Random(f"{self.notice.seed} {self.notice.epoch} {self.name}")

    def tell_source(self, message: Any) -> None:
        """One of the scheme's `messages`. The nodes on its way pass it on unread."""
        self.climb(self._wrap(message, climbs=True))

    def climb(self, message: Any) -> None:
        """Send one of the session's own messages up the epoch's tree."""
        if not self.part.inlets:
            self.on_told(message)
        elif self._parent and self._parent.connection_id == self.part.parent:
            self._parent.send_control(pack_control(message))

    def _pack(self, message: Any) -> bytes:
        return pack_control(self._wrap(message, climbs=False))

    def _wrap(self, message: Any, climbs: bool) -> SchemeMessage:
        if type(message) not in self._kinds:
            raise TypeError(f"{type(message).__name__} is not among the scheme's `messages`")
        return SchemeMessage(self._kinds[type(message)], climbs, tuple(message))
