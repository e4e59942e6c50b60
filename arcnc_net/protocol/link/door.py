"""Who may connect: checks each hello, learns links under `discover`, and says why it turns one away."""

from collections import Counter
from typing import Any, Protocol

from arcnc_net.protocol.journal import MAX_COMPLAINTS
from arcnc_net.protocol.link.end import Exchange, LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.naming import agreed, link_name, spec_of
from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.datagrams import link_name_of
from arcnc_net.protocol.wire.fields import NONCE_SIZE
from arcnc_net.protocol.wire.layout import Batch, PeerError
from arcnc_net.protocol.wire.schema import unpack
from arcnc_net.protocol.wire.signals import Hello, Introduction, Objection
from arcnc_net.topology import limits, model
from arcnc_net.topology.files.rules import is_name

FAILURES_BY_DESIGN = 4  # so many hellos that fail their check, and no good one, are no accident
_VERSION_1_START = bytes((0x98, 1, layout.HELLO, layout.UINT_16))  # then twice the link's index


class Building(Exchange, Protocol):
    by_index: dict[int, LinkEnd]
    by_name: dict[int, LinkEnd]

    def learn(self, spec: model.Link, ordinal: int, now: float) -> LinkEnd | None: ...
    def is_of_another_group(self, link: LinkEnd, group: int, now: float) -> bool | None: ...


def objection_line(objection: Objection, judge: str, judged: str) -> str:
    """The same line at both ends."""
    reasons = {
        "name": f'another node is already named "{judged}"',
        "source": "they follow different sources, and a network has only one",
        "terms": "their files disagree about the link between them (capacity, fec or shaping)",
        "full": f"the network is full ({limits.MAX_NODES:,} nodes, {limits.MAX_EDGES:,} unit edges, "
        f"or {limits.MAX_PAIRS:,} adjacent pairs of them)",
    }
    if objection in ("source", "terms"):
        return f"{' and '.join(sorted((judge, judged)))} stay apart: {reasons[objection]}"
    return f"{judge} turns {judged} away: {reasons[objection]}"


class Door:
    def __init__(self, host: Host, links: Building) -> None:
        self._host = host
        self._links = links
        self._name = host.settings.name
        self._failures: Counter[int] = Counter()  # of the check, by the name of a link

    def meet_version(self, batch: Batch, now: float) -> None:
        """Noise can start like a datagram, so only the shape of a hello counts."""
        data, link = batch.data, None
        if (
            batch.size <= layout.PAYLOAD_AT
            or data[layout.KIND_AT : layout.KIND_AT + 2] != _VERSION_1_START[2:]
        ):
            return
        if data.startswith(_VERSION_1_START) and not self._host.settings.topology.discover:
            link = self._links.by_index.get(int.from_bytes(data[4:6]) >> 1)
        else:  # later versions name a link as this one does
            link = self._links.by_name.get(link_name_of(data))
        who, version = link.peer if link else _describe(batch.sender), data[layout.VERSION_AT]
        message = (
            f"{who} speaks version {version} of the wire, and {self._name} version {layout.VERSION}: "
            "run the same release on both"
        )
        self._host.journal.complain(now, ("version", who), message)

    def receive_hello(self, data: bytearray, sender: Any, now: float) -> None:
        journal, name = self._host.journal, link_name_of(data)
        link, payload = self._links.by_name.get(name), self._host.keys.open_hello(data)
        if payload is None:
            journal.drops["check"] += 1
            self._count_failure(name, link, sender, now)
            return
        try:
            hello = unpack(Hello, payload)
        except PeerError:
            journal.drops["malformed"] += 1
            return
        if hello.fingerprint != self._links.fingerprint:
            who = link.peer if link else "a node"
            message = (
                f"the topologies of {who} and {self._name} disagree: nodes, links, field, rate, "
                "scheme, delays, feedback, edges, fec, mtu and discover must be the same everywhere"
            )
            journal.complain(now, ("topology", who), message)
            link = None
        elif link is None and hello.introduction and not hello.echo and self._host.settings.topology.discover:
            link = self._learn(name, hello.introduction, sender, now)
        if link is None or len(hello.nonce) != NONCE_SIZE:
            journal.drops["stranger"] += 1
        elif hello.objection:
            self._complain(hello.objection, link.peer, self._name, now)
        elif not hello.introduction or self._admits(link, hello, hello.introduction, sender, now):
            link.receive_hello(hello, sender, now)

    def _admits(
        self, link: LinkEnd, hello: Hello, introduction: Introduction, sender: Any, now: float
    ) -> bool:
        rivalry = link.rivalry(hello, sender, now)
        apart = self._links.is_of_another_group(link, hello.group, now)
        terms = introduction.terms
        spec = agreed(link.stated if link.named else spec_of(link.spec.tail, link.spec.head, terms), terms)
        objection: Objection
        if rivalry:
            objection = "name"
        elif rivalry is None or apart is None:
            return False
        elif apart:
            objection = "source"
        elif spec is None:
            objection = "terms"
        else:
            if not link.named:
                link.stated = spec
            if link.is_answered_by(hello) or not link.up:  # a replayed call changes no link that works
                link.spec = spec
            return True
        self._complain(objection, self._name, link.peer, now)
        link.object_to(hello, objection, sender, now)
        return False

    def _learn(self, name: int, introduction: Introduction, sender: Any, now: float) -> LinkEnd | None:
        peer, outbound, ordinal, terms = introduction
        spec = spec_of(*((peer, self._name) if outbound else (self._name, peer)), terms)
        if not is_name(peer) or peer == self._name:
            return None
        if link_name(spec, ordinal, from_head=not outbound) != name:
            message = f"{peer} at {_describe(sender)} calls this address by another name than {self._name}"
            self._host.journal.complain(now, ("misnamed", peer), message)
            return None
        link = self._links.learn(spec, ordinal, now)
        if link is None:
            self._complain("full", self._name, peer, now)
        return link

    def _count_failure(self, name: int, link: LinkEnd | None, sender: Any, now: float) -> None:
        expected = link.peer_hello is None if link else self._host.settings.topology.discover
        if expected and (link or name in self._failures or len(self._failures) < MAX_COMPLAINTS):
            self._failures[name] += 1
            if self._failures[name] == FAILURES_BY_DESIGN:
                who = link.peer if link else _describe(sender)
                self._host.journal.complain(
                    now, ("key", who), f"{who} and {self._name} do not have the same key"
                )

    def _complain(self, objection: Objection, judge: str, judged: str, now: float) -> None:
        line = objection_line(objection, judge, judged)
        self._host.journal.complain(now, line, line)


def _describe(sender: Any) -> str:
    return str(model.Address(*sender[:2])) if isinstance(sender, tuple) else str(sender)
