"""Congestion control. A link's `congestion` key names a controller, and `base` is their interface."""

from arcnc_net.protocol.link.congestion.base import Controller
from arcnc_net.registry import CONTROLLERS

__all__ = ["CONTROLLERS", "Controller"]
