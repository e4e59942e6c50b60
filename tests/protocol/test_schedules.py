"""Scenarios of faults. `tests.support.schedules` plays any number of random ones."""

import pytest

from tests.support.scenarios import named_scenarios, random_scenario
from tests.support.schedules import Schedule

NAMED = named_scenarios()


@pytest.mark.parametrize("seed", range(30))
def test_a_random_scenario_ends_with_the_right_bytes_or_a_clear_error(seed):
    scenario = random_scenario(seed)
    print(*scenario.faults, sep="\n")
    Schedule(scenario).check()


@pytest.mark.parametrize("name", NAMED)
def test_a_scenario_that_once_showed_a_fault(name):
    Schedule(NAMED[name]).check()
