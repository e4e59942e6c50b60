"""Every node sends fresh combinations of what it holds.

A generation is *useful* to a neighbour while a sink below that neighbour still needs it, and the neighbour
may lack more of it than the packets in flight should bring. A link serves the useful ones in turn. Oldest
first would not do: each of a node's links would then carry every generation whole.

The link's receipts tell which packets arrived, and the tail presumes that those were innovative. The head
speaks up only if one was not, or once it has all there is.
"""

from collections import deque
from collections.abc import Mapping
from typing import Any

from arcnc_net.protocol.schemes.generations.holder import Generation, Holder
from arcnc_net.protocol.schemes.generations.messages import Ranks, Standing
from arcnc_net.protocol.schemes.interface import Channel, Intake, Outflow, Packet, Seat

# The shortfall, in packets, that is worth another one. An idle link also sends those that may well be spare.
BUSY_SHORTFALL, IDLE_SHORTFALL = 0.5, 0.05

_UNTOLD = Standing(0, 0, 0, 0, 0)


class _Account:
    """What a node and one neighbour have exchanged of one generation, on all links between them."""

    __slots__ = ("arrived", "expected", "flying", "generation", "innovative", "queued", "received", "told")

    def __init__(self, generation: Generation) -> None:
        self.generation = generation
        self.queued = False
        self.flying = self.arrived = 0  # packets to it
        self.expected = 0.0  # the innovative ones among those in flight
        self.told = _UNTOLD
        self.received = self.innovative = 0  # packets from it

    def shortfall(self) -> float:
        """The most that the neighbour can lack of what this node holds, once all in flight has landed."""
        space, told, expected = self.generation.space, self.told, self.expected
        presumed = self.arrived - told.received
        if presumed < 0:  # its word has overtaken the receipts
            expected *= max(0.0, 1 + presumed / self.flying) if self.flying else 0.0
            presumed = 0
        unshared = space.rank - told.innovative - self.innovative
        if told is not _UNTOLD:
            unshared = min(unshared, max(space.span, told.span) - told.rank)
        return unshared - presumed - expected


class _Head:
    def __init__(self) -> None:
        self.sinks = 0  # below it
        self.queue: deque[_Account] = deque()  # of the generations that may be useful

    def consider(self, account: _Account) -> None:
        if not account.queued:
            account.queued = True
            self.queue.append(account)


class Recoder(Holder):
    def __init__(
        self,
        seat: Seat,
        settings: Mapping[str, Any],
        intake: Intake | None = None,
        outflow: Outflow | None = None,
    ) -> None:
        super().__init__(seat, settings, intake, outflow)
        self._heads: dict[str, _Head] = {}
        for channel in seat.out_channels:
            self._heads.setdefault(channel.peer, _Head()).sinks |= channel.sinks
        self._least_chance = 1 - 1 / seat.field.order  # that a useful packet is innovative
        self._unreported: dict[str, dict[int, _Account]] = {tail: {} for tail in self._tails}

    def next_packet(self, channel: Channel, now: float) -> Packet | None:
        head = self._heads[channel.peer]
        queue = head.queue
        while queue:
            account = queue.popleft()
            generation, least = account.generation, BUSY_SHORTFALL if queue else IDLE_SHORTFALL
            if head.sinks & ~generation.finished and account.shortfall() > least:
                queue.append(account)
                worth = (1 - channel.path.loss) * self._least_chance
                account.flying += 1
                account.expected += worth
                return Packet(generation.number, *self._mix(generation), (account, worth))
            account.queued = False
        return None

    def on_fate(self, channel: Channel, token: tuple[_Account, float], arrived: bool, now: float) -> None:
        account, worth = token
        account.flying -= 1
        account.arrived += arrived
        account.expected = account.expected - worth if account.flying else 0.0
        self._heads[channel.peer].consider(account)

    def receive(self, channel: Channel, packet: Packet, now: float) -> bool:
        if (generation := self._generation(packet.number)) is None:
            return False
        sender, space = channel.peer, generation.space
        account = _account(generation, sender)
        account.received += 1
        if not self._absorb(generation, packet):
            self._report(sender, account)
            return False
        account.innovative += 1
        if generation.finished != self._seat.sinks:
            self._offer(generation)
            if space.rank == space.span:
                for tail in self._tails:
                    if tail != sender:
                        self._report(tail, _account(generation, tail))
        return True

    def on_message(self, channel: Channel, message: Any, now: float) -> None:
        super().on_message(channel, message, now)
        if isinstance(message, Ranks) and (head := self._heads.get(channel.peer)):
            for standing in message.standings:
                if generation := self._open.get(standing.generation):
                    account = _account(generation, channel.peer)
                    account.told = max(account.told, standing)  # parallel links may reorder them
                    head.consider(account)

    def _on_original(self, generation: Generation, now: float) -> None:
        self._offer(generation)

    def _offer(self, generation: Generation) -> None:
        accounts = generation.accounts
        for name, head in self._heads.items():
            if not (account := accounts.get(name) or _account(generation, name)).queued:
                head.consider(account)

    def _report(self, tail: str, account: _Account) -> None:
        self._unreported[tail][account.generation.number] = account
        self._untold.setdefault(tail, {})

    def _send_feedback(self, channel: Channel) -> None:
        super()._send_feedback(channel)
        accounts = self._unreported[channel.peer]
        standings = tuple(
            Standing(number, each.received, each.innovative, space.rank, space.span)
            for number, each in accounts.items()
            if number in self._open and (space := each.generation.space)
        )
        accounts.clear()
        if standings:
            channel.send(Ranks(standings))


def _account(generation: Generation, peer: str) -> _Account:
    account: _Account | None = generation.accounts.get(peer)
    if account is None:
        account = generation.accounts[peer] = _Account(generation)
    return account
