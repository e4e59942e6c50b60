"""Tells random loss from loss that we cause without a queue, by sending only what has been arriving."""

import math

SUSPECT_LOSS = 0.12  # above the known random loss
LOSS_SAMPLE = 200  # datagrams
SUSPECT_SAMPLES = 3  # in a row; one overflow of a queue can spoil two
CEILING_TIME = 2.0


class Policer:
    def __init__(self) -> None:
        self._random_loss = 0.0
        self._datagrams = self._lost = 0
        self._best_arrival = 0.0
        self._ceiling = self._until = 0.0
        self._suspect = 0
        self._trial = 0  # samples left in a trial; the first one still holds older traffic

    def ceiling(self, datagrams: int, lost: int, arrived: float, now: float) -> float:
        self._datagrams += datagrams
        self._lost += lost
        self._best_arrival = max(self._best_arrival, arrived)
        if self._datagrams >= LOSS_SAMPLE:
            self._judge(self._lost / self._datagrams, now)
            self._datagrams, self._lost, self._best_arrival = 0, 0, 0.0
        return self._ceiling if now < self._until else math.inf

    def _judge(self, loss: float, now: float) -> None:
        self._suspect = (
            self._suspect + 1 if loss > self._random_loss + SUSPECT_LOSS and not self._trial else 0
        )
        if self._trial:
            self._trial -= 1
            if not self._trial:
                self._random_loss = loss
                if loss > SUSPECT_LOSS / 2:  # slowing down has not helped
                    self._until = now
        elif self._suspect >= SUSPECT_SAMPLES:
            self._trial, self._ceiling, self._until = 2, self._best_arrival, now + CEILING_TIME
        else:
            self._random_loss = min(self._random_loss, loss + SUSPECT_LOSS / 2)
