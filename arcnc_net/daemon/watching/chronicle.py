"""What a node tells those who follow it: its events, the source's plans, and readings of its counters.

The trace file and the subscribers get the same lines. docs/watching.md lists their keys.
"""

import itertools
import json
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from arcnc_net.daemon.measuring.latency import Delivery
from arcnc_net.daemon.measuring.wire_count import WireCount
from arcnc_net.daemon.support.lines import LineFile
from arcnc_net.daemon.watching.dating import dated
from arcnc_net.protocol.journal import Event
from arcnc_net.protocol.machine import Machine
from arcnc_net.protocol.session.epochs import Epochs
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Topology

KEPT_EVENTS = 10_000  # of the session, for a subscriber who comes late
# Readings in a trace lie this share of the session's age apart, but within these seconds.
READING_SHARE, LEAST_GAP, LONGEST_GAP = 0.02, 0.02, 5.0


class Chronicle:
    def __init__(
        self,
        machine: Machine,
        sent: WireCount,
        delivery: Delivery | None,
        state: Callable[[], str],
        trace: LineFile | None,
        is_real: bool,
    ) -> None:
        """Only a node that `is_real` has a wall clock, and can have subscribers."""
        self.reading_due = 0.0  # for the trace
        self.count = 0  # of the events so far
        self._machine = machine
        self._sent = sent
        self._delivery = delivery
        self._state = state
        self._trace = trace
        self._is_real = is_real
        self._kept: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._told_topology: Topology | None = None

    def add(self, event: Event) -> None:
        if event["event"] == "session":
            self._kept.clear()
        if self._is_real:
            self._kept.append(event)
            self.count += 1
        if self._trace:
            self._trace.write(self._line(event), flush=True)
        if event["event"] == "epoch" and (source := self._machine.source):
            self.add(self._plan(source.epochs, event))

    def trace_reading(self, now: float) -> None:
        if self._trace:
            self._trace.write(self.reading(now), flush=True)
            start = self._machine.session_start(now)
            gap = LEAST_GAP if start is None else READING_SHARE * (now - start)
            self.reading_due = now + min(max(gap, LEAST_GAP), LONGEST_GAP)

    def events_since(self, count: int) -> str:
        """Those after the first `count`, as far as they are kept."""
        latest = list(itertools.islice(reversed(self._kept), self.count - count))
        return "".join(map(self._line, reversed(latest)))

    def reading(self, now: float) -> str:
        machine, delivery = self._machine, self._delivery
        links = [
            {
                "tail": link.spec.tail,
                "head": link.spec.head,
                "ordinal": link.ordinal,
                "up": link.up,
                "sent_bytes": link.counters.sent_bytes,
                "received_datagrams": link.counters.received_datagrams,
                "lost_datagrams": link.counters.lost_datagrams,
            }
            for link in machine.links.values()
        ]
        reading = {
            "time": now,
            "event": "reading",
            "role": machine.settings.topology.node(machine.settings.name).role,
            "state": self._state(),
            "session": machine.notice and machine.notice.session,
            "wire_bytes": self._sent.bytes,
            "links": links,
        }
        return self._line(reading | ({"delivered": delivery.totals()} if delivery else {}))

    def _plan(self, epochs: Epochs, epoch: Event) -> Event:
        """What is costly to spell out stands as a function, since most often nobody asks."""
        assert epochs.current
        network, topology = epochs.current.network, epochs.current.view.topology
        edges = network.edges if network else ()
        plan: Event = {
            "time": epoch["time"],
            "event": "plan",
            "epoch": epoch["epoch"],
            "layout": topology.layout,
            "sinks": epochs.origin.sinks,
            "links": epochs.origin.links,
            "edges": lambda: [[edge.link, edge.feeders, sorted(edge.delayed)] for edge in edges],
        }
        if topology != self._told_topology:
            self._told_topology, plan["topology"] = topology, lambda: dump_topology(topology)
        return plan

    def _line(self, event: Event) -> str:
        machine = self._machine
        wall_time = round(event["time"] + time.time() - time.monotonic(), 6) if self._is_real else None
        entry: dict[str, Any] = {"node": machine.settings.name, "unix_time": wall_time}
        entry |= dated(event, machine.session_start(event["time"]))
        return json.dumps(entry, separators=(",", ":"), default=lambda later: later()) + "\n"
