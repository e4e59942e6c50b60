"""The paper's code at work: edges, blocks, and the source's and the sink's ends.

`code` is a node's part. It builds the code in the `lead` block, and runs all other blocks through it.
`source_end` cuts the input into `chunks`, which a `schedule` puts into blocks, at the `pace` that the links'
estimates allow. `sink_end` decodes. The baselines are the same machine with other rules for the kernels.
"""

from typing import ClassVar

from arcnc_net.coding.kernel import KernelRule
from arcnc_net.protocol.schemes.arcnc.code import Code
from arcnc_net.protocol.schemes.arcnc.messages import MESSAGES
from arcnc_net.protocol.schemes.arcnc.sink_end import SinkEnd
from arcnc_net.protocol.schemes.arcnc.source_end import SourceEnd
from arcnc_net.protocol.schemes.interface import Coder, Intake, Outflow, Scheme, Seat
from arcnc_net.topology.model import Layout


class Variant(Scheme, KernelRule):
    """ARCNC, with terms as `term` draws them."""

    layout: ClassVar[Layout] = "code"
    ignores: ClassVar[tuple[str, ...]] = ()
    messages = MESSAGES

    def source(self, seat: Seat, intake: Intake) -> Coder:
        return SourceEnd(seat, self, intake)

    def relay(self, seat: Seat) -> Coder:
        return Code(seat, self)

    def sink(self, seat: Seat, outflow: Outflow) -> Coder:
        return SinkEnd(seat, self, outflow)


class Arcnc(Variant):
    """Adaptive random convolutional network coding: kernels grow until every sink can decode."""

    name, title = "arcnc", "ARCNC"


class Rlnc(Variant):
    """The paper's baseline: one random coefficient for each pair of edges, which may fail for good."""

    name, title = "rlnc", "RLNC"
    grows = False
    ignores = ("feedback",)


class Tree(Variant):
    """Routing along one multicast tree of shortest paths."""

    name = "tree"
    layout: ClassVar[Layout] = "tree"
    draws = grows = False
    ignores = ("field", "feedback")


class Trees(Tree):
    """Routing along several multicast trees, packed side by side."""

    name = "trees"
    layout = "trees"
