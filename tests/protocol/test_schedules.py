"""The first few seeded schedules of faults. `tests.support.schedules` runs any number of them."""

import pytest

from tests.support.schedules import Schedule

LARGE = 526  # live traffic on 27 nodes
FOUND_FAULTS = [239, 729, 1466, 5301, 6007, 10128, 10214, 11269, 12862, 14966, 15373, 16819, 20367, 22029]
FOUND_FAULTS += [27707, 50723, 51897, 61071, 68754, 79471, 79533, 86404]


@pytest.mark.parametrize("seed", [*range(40), LARGE, *FOUND_FAULTS])
def test_right_bytes_or_a_clear_error(seed):
    schedule = Schedule(seed)
    print(*schedule.story, sep="\n")
    schedule.check()
