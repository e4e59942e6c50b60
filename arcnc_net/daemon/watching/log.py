"""Puts into the log the few protocol events that a person wants to hear of."""

import logging

from arcnc_net.daemon.outputs import Output
from arcnc_net.protocol.journal import Event
from arcnc_net.protocol.machine import Machine
from arcnc_net.protocol.session.source import SourceSession
from arcnc_net.topology.units import format_size

log = logging.getLogger("arcnc")

NEWS = logging.INFO + 5  # the network has changed for the better, or the code has changed with it


class Narrator:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._told_session: int | None = None
        self._lost: set[int] = set()
        self._over = False
        self.failures: set[str] = set()  # that it has told of, and that still hold

    def tell(self, event: Event) -> None:
        match event:
            case {"event": "warning", "message": message}:
                log.warning("%s", message)
            case {"event": "session" | "over" as kind}:
                self._over = kind == "over"
                self._lost.clear()
            case {"event": "link_down", "link": index, "left": True} if not self._over:
                self._lost.add(index)
                log.info("link %s is closed: %s has left", self._name(index), event["peer"])
            case {"event": "link_forgotten", "link": index}:
                self._lost.discard(index)
            case {"event": "link_down", "link": index} if not self._over:
                self._lost.add(index)
                log.warning("link %s is down", self._name(index))
            case {"event": "link_up", "link": index} if index in self._lost:
                log.log(NEWS, "link %s is back", self._name(index))
            case {"event": "epoch", "epoch": epoch, "rate": rate}:
                cause = f" ({event['cause']})" if epoch and "cause" in event else ""
                level = NEWS if cause else logging.INFO
                log.log(level, "epoch %d%s%s", epoch, "" if rate is None else f" at rate {rate}", cause)
            case {"event": "ack", "step": step}:
                log.info("decodable at step %d", step)

    def tell_failures(self, source: SourceSession) -> None:
        for failure in source.known_failures:
            if failure not in self.failures:
                log.error("failed: %s", failure)
        self.failures = set(source.known_failures)

    def tell_outcome(self, output: Output, stays: bool) -> None:
        """Once a session, when a sink has failed, or has all of it. One that is about to end says it then."""
        if not (stays or (output.error and not self._machine.over)) or output.session == self._told_session:
            return
        if error := output.error or self._machine.error:
            log.error("failed: %s", error)
            self.failures = {error}
        elif output.complete:
            stats = output.stats()
            amount = f"{format_size(stats['bytes'], 3)} {'verified' if stats['verified'] else 'received'}"
            log.info("done; %s%s", amount, f" in {stats['path']}" if stats["path"] else "")
        else:
            return
        self._told_session = output.session
        if output.delivery.samples:
            output.delivery.samples.flush()

    def _name(self, index: int) -> str:
        link = self._machine.links[index].spec
        return f"{link.tail} -> {link.head}"
