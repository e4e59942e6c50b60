"""No congestion control, for a link that the user owns. Only the circuit breaker can slow it down."""

import math

from arcnc_net.protocol.link.congestion.base import Controller


class Fixed(Controller):
    name = "fixed"

    def pacing_rate(self) -> float:
        return min(self.path.declared_rate, self.path.ceiling)

    def window(self) -> float:
        return math.inf
