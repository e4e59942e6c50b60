"""What the nodes of a code tell each other while they build it."""

from typing import Annotated, Literal, NamedTuple

from arcnc_net.coding.kernel import MAX_TERMS
from arcnc_net.protocol.wire.fields import EdgeIndex, Word
from arcnc_net.protocol.wire.messages import SinkIndex


class Verdict(NamedTuple):
    """A sink's word on one step. "decodable" is the code's ACK. Floods upstream."""

    sink: SinkIndex
    step: Word
    result: Literal["not yet", "decodable", "singular"]


class Closed(NamedTuple):
    """The second ACK: the sink needs no more headers. Floods upstream."""

    sink: SinkIndex


class DegreeBound(NamedTuple):
    """δ. Floods downstream."""

    degree: Word


class Degree(NamedTuple):
    """An edge has frozen. Climbs the tree to the source."""

    edge: EdgeIndex
    degree: Annotated[int, MAX_TERMS]


class Needs(NamedTuple):
    """A sink cannot close with fewer steps of the lead block. Climbs the tree to the source."""

    steps: Word


MESSAGES = Verdict, Closed, DegreeBound, Degree, Needs
