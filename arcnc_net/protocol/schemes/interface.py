"""All that a whole scheme may use. Outside code imports these names from `arcnc_net.plugin`."""

from arcnc_net.coding.field import Field
from arcnc_net.coding.subspace import Subspace, new_subspace
from arcnc_net.coding.symbols import symbol_unit
from arcnc_net.protocol.schemes.base import Scheme
from arcnc_net.protocol.schemes.channel import Channel
from arcnc_net.protocol.schemes.coder import Coder
from arcnc_net.protocol.schemes.intake import Intake
from arcnc_net.protocol.schemes.outflow import Outflow
from arcnc_net.protocol.schemes.seat import Seat
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.packets import Packet
from arcnc_net.topology.schemes import Option

__all__ = [
    "Channel",
    "Coder",
    "Field",
    "Intake",
    "Option",
    "Outflow",
    "Packet",
    "PeerError",
    "Scheme",
    "Seat",
    "Subspace",
    "new_subspace",
    "symbol_unit",
]
