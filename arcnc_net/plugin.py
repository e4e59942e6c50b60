"""The public interface for schemes and congestion controllers, which docs/schemes.md describes."""

from typing import TypeVar

from arcnc_net.coding.kernel import Draw
from arcnc_net.protocol.link.congestion import Controller
from arcnc_net.protocol.link.estimate import PathEstimate
from arcnc_net.protocol.link.supply import Cargo, Supply
from arcnc_net.protocol.schemes.arcnc import Variant
from arcnc_net.protocol.schemes.interface import (
    Channel,
    Coder,
    Field,
    Intake,
    Option,
    Outflow,
    Packet,
    PeerError,
    Scheme,
    Seat,
    Subspace,
    new_subspace,
    symbol_unit,
)
from arcnc_net.protocol.wire.pieces import Piece
from arcnc_net.registry import CONTROLLERS, SCHEMES, load_plugin

__all__ = [
    "Cargo",
    "Channel",
    "Coder",
    "Controller",
    "Draw",
    "Field",
    "Intake",
    "Option",
    "Outflow",
    "Packet",
    "PathEstimate",
    "PeerError",
    "Piece",
    "Scheme",
    "Seat",
    "Subspace",
    "Supply",
    "Variant",
    "load_plugin",
    "new_subspace",
    "register",
    "symbol_unit",
]

_Kind = TypeVar("_Kind", bound=type)


def register(kind: _Kind) -> _Kind:
    """Make a scheme or a controller known by its `name`. Use it as the class's decorator."""
    for registry in SCHEMES, CONTROLLERS:
        if registry.takes(kind):
            registry.add(kind)
            return kind
    raise TypeError(f"@register needs a subclass of Scheme, Variant or Controller, not {kind!r}")
