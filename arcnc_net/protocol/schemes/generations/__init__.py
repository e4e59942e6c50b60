"""RLNC as the field uses it (Chou, Wu and Jain, Practical Network Coding, 2003).

The source cuts the input into generations of g packets. Each packet carries its generation's number and g
coefficients. Nothing is sent twice, nothing waits for a particular feeder, and cycles need no care.

Every node is a `holder` of the open generations. What it sends of them is up to `recoding` or `forwarding`.
This folder uses nothing but `interface`, as a plug-in would.
"""

from typing import ClassVar

from arcnc_net.protocol.schemes.generations.forwarding import Forwarder, Fountain
from arcnc_net.protocol.schemes.generations.messages import Finished, Ranks
from arcnc_net.protocol.schemes.generations.recoding import Recoder
from arcnc_net.protocol.schemes.interface import Coder, Intake, Option, Outflow, Scheme, Seat


class Generations(Scheme):
    """RLNC with generations: relays send fresh random combinations, and links repeat nothing."""

    name = "generations"
    ignores = ("feedback", "fec")
    options: ClassVar = {
        "size": Option(32, "The packets in a generation.", lowest=4, highest=256),
        "recode": Option(True, "Whether relays mix what they hold, or only forward it."),
        "systematic": Option(False, "Whether the source sends each packet once as it is."),
    }
    messages = Finished, Ranks

    def source(self, seat: Seat, intake: Intake) -> Coder:
        return (Recoder if self.settings["recode"] else Fountain)(seat, self.settings, intake=intake)

    def relay(self, seat: Seat) -> Coder:
        return (Recoder if self.settings["recode"] else Forwarder)(seat, self.settings)

    def sink(self, seat: Seat, outflow: Outflow) -> Coder:
        return (Recoder if self.settings["recode"] else Forwarder)(seat, self.settings, outflow=outflow)
