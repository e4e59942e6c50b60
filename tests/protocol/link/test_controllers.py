"""Each congestion controller alone, with no network: it is told of events, and asked for its answers."""

import math

import pytest

from arcnc_net.protocol.link.congestion import CONTROLLERS
from arcnc_net.protocol.link.estimate import PathEstimate
from arcnc_net.protocol.link.tuning import RECEIPT_PERIOD

SIZE, RATE, RTT = 1000, 1e6, 0.1


def known_path(**changes):
    known = {"rate": RATE, "carried": RATE, "full": True, "app_limited": False}
    return PathEstimate(SIZE, min_rtt=RTT, smoothed_rtt=RTT, **known | changes)


@pytest.mark.parametrize("name", CONTROLLERS)
def test_it_lets_something_leave_before_anything_is_known(name):
    controller = CONTROLLERS[name](PathEstimate(SIZE, declared_rate=RATE))
    assert controller.pacing_rate() > 0
    assert controller.window() >= 2 * SIZE


class TestAuto:
    def gains(self, controller, rounds):
        gains = []
        for _ in range(rounds):
            controller.on_round(0.0)
            gains.append(controller.pacing_rate() / controller.path.rate)
        return gains

    def test_it_speeds_up_until_the_path_is_full(self):
        path = known_path(full=False)
        controller = CONTROLLERS["auto"](path)
        assert self.gains(controller, 3) == [2.77] * 3
        path.full = path.saturated = True
        assert self.gains(controller, 1) == [0.75]

    def test_on_a_full_path_its_probes_and_drains_cancel(self):
        gains = self.gains(CONTROLLERS["auto"](known_path(saturated=True)), 16)
        assert sum(gains) == pytest.approx(16)
        assert gains[gains.index(1.25) + 1] == 0.75

    def test_a_probe_that_finds_room_is_followed_by_a_larger_one(self):
        gains = self.gains(CONTROLLERS["auto"](known_path()), 20)
        probes = gains[gains.index(1.25) :]
        assert probes == sorted(probes)
        assert probes[-1] == 2

    def test_at_an_enforced_speed_it_neither_probes_nor_drains(self):
        assert set(self.gains(CONTROLLERS["auto"](known_path(ceiling=RATE)), 20)) == {1}

    def test_loss_does_not_slow_it(self):
        controller = CONTROLLERS["auto"](known_path())
        before = controller.pacing_rate(), controller.window()
        controller.on_sent(50 * SIZE, 0.0)
        controller.on_lost(50 * SIZE, 0.0, RTT)
        assert (controller.pacing_rate(), controller.window()) == before

    def test_its_window_is_about_two_round_trips_unless_a_queue_must_drain(self):
        path = known_path()
        controller = CONTROLLERS["auto"](path)
        assert 2 * RATE * RTT <= controller.window() <= 3 * RATE * RTT
        path.drain_to = 5 * SIZE
        assert controller.window() == 5 * SIZE

    def test_on_a_short_path_its_window_outlasts_a_receipt_but_does_not_fill_a_queue_of_50_ms(self):
        path = known_path()
        path.min_rtt, path.rate = 0.0002, 50e6 / 8
        seconds = CONTROLLERS["auto"](path).window() / path.rate
        assert 1.25 * RECEIPT_PERIOD < seconds < 0.045


class TestReno:
    def round_trip(self, controller, number, lost=0):
        """Fills the window, and returns it in datagrams once all fates are known."""
        count, now = int(controller.window() // SIZE), number * RTT
        controller.on_sent(count * SIZE, now)
        for index in range(count):
            (controller.on_lost if index < lost else controller.on_arrived)(SIZE, now, now + 0.9 * RTT)
        return controller.window() / SIZE

    def test_it_doubles_then_halves_once_for_a_round_of_losses_and_then_adds_one(self):
        controller = CONTROLLERS["reno"](known_path())
        assert [self.round_trip(controller, number) for number in range(3)] == [20, 40, 80]
        assert self.round_trip(controller, 3, lost=5) == 40
        assert self.round_trip(controller, 4) == pytest.approx(41, abs=0.05)

    def test_it_never_falls_below_two_datagrams(self):
        controller = CONTROLLERS["reno"](known_path())
        assert [self.round_trip(controller, number, lost=1) for number in range(4)] == [5, 2.5, 2, 2]

    def test_a_window_that_is_not_used_does_not_grow(self):
        controller = CONTROLLERS["reno"](known_path())
        for number in range(100):
            controller.on_sent(SIZE, number)
            controller.on_arrived(SIZE, number, number + RTT)
        assert controller.window() == 10 * SIZE

    def test_its_pace_fills_the_window_within_a_round_trip(self):
        controller = CONTROLLERS["reno"](known_path())
        self.round_trip(controller, 0, lost=1)
        assert 1 < controller.pacing_rate() * RTT / controller.window() < 1.5


def test_fixed_sends_at_the_declared_speed_whatever_happens():
    controller = CONTROLLERS["fixed"](known_path(declared_rate=5e6, loss=0.5, saturated=True))
    controller.on_lost(100 * SIZE, 0.0, RTT)
    controller.on_round(RTT)
    assert (controller.pacing_rate(), controller.window()) == (5e6, math.inf)
