"""Which block gets the next chunk, and when a block gets its padding.

A sink decodes a step once it has the T_r steps after it. So the last chunk of a block is followed by T_max
steps of zeros, and the width of the steps decides what that costs. There is one rule for each case:

    straight    the code has no cycle
    rotation    it has cycles, and the input is a file
    slots       it has cycles, and the input comes when it will
"""

from arcnc_net.protocol.schemes.arcnc.schedule.base import Schedule
from arcnc_net.protocol.schemes.arcnc.schedule.rotation import Rotation
from arcnc_net.protocol.schemes.arcnc.schedule.slots import Slots
from arcnc_net.protocol.schemes.arcnc.schedule.straight import Straight

__all__ = ["Rotation", "Schedule", "Slots", "Straight"]
