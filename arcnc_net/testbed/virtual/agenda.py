"""Simulated time: it jumps from each action to the next. Those of one moment keep their order."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any


class Appointment:
    __slots__ = ("action", "arguments")

    def __init__(self, action: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        self.action: Callable[..., object] | None = action
        self.arguments = arguments

    def cancel(self) -> None:
        self.action = None


class Agenda:
    def __init__(self) -> None:
        self.now = 0.0
        self._appointments: list[tuple[float, int, Appointment]] = []
        self._order = itertools.count()

    def time(self) -> float:
        return self.now

    def at(self, time: float, action: Callable[..., object], *arguments: Any) -> Appointment:
        appointment = Appointment(action, arguments)
        heapq.heappush(
            self._appointments, (time if time > self.now else self.now, next(self._order), appointment)
        )
        return appointment

    def call_later(self, delay: float, action: Callable[..., object], /, *arguments: Any) -> Appointment:
        return self.at(self.now + delay, action, *arguments)

    def step(self, until: float = math.inf) -> bool:
        """Does the next action, if there is one by `until`."""
        appointments = self._appointments
        while appointments:
            time, _, appointment = appointments[0]
            if appointment.action and time > until:
                break
            heapq.heappop(appointments)
            if appointment.action:
                self.now = time
                appointment.action(*appointment.arguments)
                return True
        return False

    def run(self, until: float) -> bool:
        """Returns whether nothing is left to do."""
        while self.step(until):
            pass
        if self._appointments:
            self.now = max(self.now, until)
        return not self._appointments
