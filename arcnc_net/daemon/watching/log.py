"""Puts into the log the few protocol events that a person wants to hear of."""

import logging

from arcnc_net.protocol.context import Event
from arcnc_net.topology.model import Topology

log = logging.getLogger("arcnc")


class Narrator:
    def __init__(self, topology: Topology) -> None:
        self._links = topology.links
        self._lost: set[int] = set()
        self._over = False

    def tell(self, event: Event) -> None:
        match event:
            case {"event": "warning", "message": message}:
                log.warning("%s", message)
            case {"event": "session" | "over" as kind}:
                self._over = kind == "over"
                self._lost.clear()
            case {"event": "link_down", "link": index} if not self._over:
                self._lost.add(index)
                log.warning("link %s is down", self._name(index))
            case {"event": "link_up", "link": index} if index in self._lost:
                log.info("link %s is back", self._name(index))
            case {"event": "epoch", "epoch": epoch, "rate": rate}:
                cause = f" ({event['cause']})" if epoch and "cause" in event else ""
                log.info("epoch %d at rate %d%s", epoch, rate, cause)
            case {"event": "ack", "step": step}:
                log.info("decodable at step %d", step)

    def _name(self, index: int) -> str:
        return f"{self._links[index].tail} -> {self._links[index].head}"
