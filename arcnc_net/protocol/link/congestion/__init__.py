"""Congestion control. A link's `congestion` key names one of CONTROLLERS, and `base` is their interface."""

from arcnc_net.protocol.link.congestion.auto import Auto
from arcnc_net.protocol.link.congestion.base import Controller
from arcnc_net.protocol.link.congestion.fixed import Fixed
from arcnc_net.protocol.link.congestion.reno import Reno

CONTROLLERS: dict[str, type[Controller]] = {"auto": Auto, "reno": Reno, "fixed": Fixed}

__all__ = ["CONTROLLERS", "Controller"]
