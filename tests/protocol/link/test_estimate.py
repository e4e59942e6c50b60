"""The estimator alone. It is given the totals that receipts from a path with known properties would show."""

import math

import pytest

from arcnc_net.protocol.link.estimate import Estimator, PathEstimate, Totals

SIZE, RATE, RTT = 1000, 1e6, 0.05
ROUND = 0.5  # seconds


class Rounds:
    def __init__(self, **stated):
        self.path = PathEstimate(SIZE, **stated)
        self.estimator = Estimator(self.path)
        self._now, self._sent, self._arrived, self._pauses, self._holds = 0.0, 0, 0, 0, 0
        self.estimator.on_round_trip(RTT, SIZE, 0, 0.0)

    def run(self, sent, arrived, rtt=RTT, paused=False, count=1, late=0.0):
        """Rates are in bytes a second. A `paused` sender ran out of data. The last datagram comes `late`."""
        for _ in range(count):
            self._show()
            self.estimator.on_round_trip(rtt, SIZE, round(sent * rtt), 0.0)
            self._now += ROUND
            self._sent += round(sent * ROUND / SIZE)
            self._arrived += round(arrived * ROUND / SIZE)
            self._pauses += paused
            self._holds += not paused
            assert self._show(late)
        return self

    def _show(self, late=0.0):
        sent = self._now, self._sent * SIZE, self._sent, self._pauses, self._holds
        return self.estimator.on_totals(
            Totals(*sent, self._now + late, self._arrived * SIZE, self._arrived), self._now
        )


def test_the_rate_is_known_only_once_the_path_has_fallen_short():
    rounds = Rounds().run(RATE / 2, RATE / 2)
    assert (rounds.path.rate, rounds.path.full, rounds.estimator.summary.rate) == (RATE / 2, False, 0)
    rounds.run(2 * RATE, RATE)
    assert (rounds.path.rate, rounds.path.full, rounds.estimator.summary.rate) == (RATE, True, RATE)


@pytest.mark.parametrize("paused", [True, False])
def test_a_host_that_sends_late_is_not_taken_for_the_limit_of_the_path(paused):
    rounds = Rounds().run(RATE, RATE).run(RATE / 2, RATE / 2, paused=paused, late=ROUND / 4)
    assert (rounds.path.rate, rounds.path.full) == (RATE, False)
    rounds.run(2 * RATE, 2 * RATE, late=ROUND)  # into a deep queue, which loses nothing
    assert (rounds.path.rate, rounds.path.full) == (RATE, True)


def test_light_traffic_does_not_lower_the_rate_and_a_slower_path_does():
    rounds = Rounds(declared_rate=RATE).run(RATE / 10, RATE / 10, paused=True, count=30)
    assert rounds.path.rate == RATE
    assert rounds.run(RATE, 0.7 * RATE, count=10).path.rate == pytest.approx(0.7 * RATE)


def test_a_collapse_of_the_speed_is_followed_within_two_rounds():
    rounds = Rounds(declared_rate=RATE).run(RATE, RATE / 10, rtt=3 * RTT, count=2)
    assert rounds.path.rate == pytest.approx(RATE / 10)


def test_loss_at_a_calm_pace_is_random_and_does_not_count_against_the_rate():
    rounds = Rounds(declared_rate=RATE).run(0.75 * RATE, 0.7 * 0.75 * RATE, count=3)
    assert rounds.path.random_loss == pytest.approx(0.3, abs=0.01)
    assert rounds.run(RATE, 0.7 * RATE, count=20).path.rate == pytest.approx(RATE, rel=0.02)


def test_loss_that_only_speed_causes_is_not_random():
    rounds = Rounds(declared_rate=RATE).run(1.25 * RATE, RATE, count=5)
    assert rounds.path.loss == pytest.approx(0.2, abs=0.01)
    assert (rounds.path.random_loss, rounds.path.rate) == (0, RATE)


@pytest.mark.parametrize("drained_rtt", [RTT, 3 * RTT], ids=["a queue", "a longer route"])
def test_a_round_trip_that_stays_long_is_measured_again_on_a_drained_path(drained_rtt):
    rounds = Rounds(declared_rate=RATE).run(RATE, RATE, rtt=3 * RTT, count=2)
    assert (rounds.path.drain_to, rounds.path.min_rtt) == (math.inf, RTT)
    assert rounds.run(RATE, RATE, rtt=3 * RTT).path.drain_to == RATE * RTT / 2
    rounds.estimator.on_round_trip(drained_rtt, SIZE, 0, 0.0)
    assert (rounds.path.drain_to, rounds.path.min_rtt) == (math.inf, drained_rtt)


def test_draining_ends_though_the_sender_keeps_its_window_full():
    rounds = Rounds(declared_rate=RATE).run(RATE, RATE, rtt=3 * RTT, count=3)
    window = round(rounds.path.drain_to)
    rounds.estimator.on_round_trip(3 * RTT, 90, window + SIZE, 0.0)
    assert rounds.path.min_rtt == RTT
    rounds.estimator.on_round_trip(3 * RTT, 90, window - 1 + SIZE, 0.0)  # a receipt, behind the data
    assert (rounds.path.drain_to, rounds.path.min_rtt) == (math.inf, 3 * RTT)


def test_needless_repeats_widen_the_time_for_reordering_up_to_a_limit():
    rounds, times = Rounds(), []
    for _ in range(6):
        rounds.estimator.widen_reordering()
        times.append(rounds.path.reordering / RTT)
    assert times == [0.25, 0.5, 1, 2, 2, 2]
