import numpy as np
import pytest

from arcnc_net.coding.convolution import convolve, pack_taps, recur
from arcnc_net.coding.field import field_of
from arcnc_net.coding.symbols import symbol_unit
from tests.native.oracle import ORDERS, WIDTHS, combination, draw


def random_taps(rng, order, count, places, least_lag=0):
    return [(rng.integers(least_lag, 6), rng.choice(places), value) for value in draw(rng, order, count)]


def by_the_formula(order, width, start, end, streams, bases, taps):
    sources = []
    for lag, place, _ in taps:
        shifted = bytes(lag * width + bases[place]) + streams[place]
        sources.append(np.frombuffer(shifted[start:end], np.uint8))
    return combination(order, end - start, sources, [value for _, _, value in taps]).tobytes()


@pytest.mark.parametrize("order", ORDERS)
class TestAgainstTheOracle:
    def test_every_coefficient(self, order, every_instruction_set, rng):
        field = field_of(order)
        size = 256 + -256 % symbol_unit(field)
        arguments = size, 0, size, [bytearray(rng.permutation(size).astype(np.uint8))], [0]
        for taps in ([(0, 0, value)] for value in range(order)):
            assert convolve(field, *arguments, pack_taps(taps)) == by_the_formula(order, *arguments, taps)

    def test_any_range_of_trimmed_streams(self, order, every_instruction_set, rng):
        field = field_of(order)
        unit = symbol_unit(field)
        for size in WIDTHS:
            width, start, *bases = (unit * rng.integers([1, 0, 0, 0], [20, 60, 2, 30])).tolist()
            end = start + size + -size % unit
            streams = [bytearray(rng.bytes(max(end - base, 0))) for base in bases]
            taps = random_taps(rng, order, rng.choice([0, 1, 2, 5, 17, 100], p=[0.19] * 5 + [0.05]), 2)
            arguments = width, start, end, streams, bases
            assert convolve(field, *arguments, pack_taps(taps)) == by_the_formula(order, *arguments, taps)

    @pytest.mark.parametrize("feedback", [0, 3])
    def test_a_recurrence_in_arbitrary_portions(self, order, feedback, both_paths, rng):
        field = field_of(order)
        unit = symbol_unit(field)
        width = unit * int(rng.integers(1, 9))
        start, end = 2 * width, 14 * width
        streams = [bytearray(rng.bytes(end)), bytearray(rng.bytes(end)), bytearray(), bytearray()]
        bases, expected = [0, 0, start, start], [stream.copy() for stream in streams]
        taps = [random_taps(rng, order, 4, 2) + random_taps(rng, order, feedback, [2, 3], 1) for _ in "xy"]
        for at in range(start, end, width):
            for output, own in zip(expected[2:], taps, strict=True):
                output += by_the_formula(order, width, at, at + width, expected, bases, own)
        for stop in [*sorted(rng.choice(range(start, end, unit), 4).tolist()), end]:
            recur(field, width, start, stop, streams, bases, list(map(pack_taps, taps)))
            start = stop
        assert streams == expected


@pytest.mark.parametrize("order", ORDERS)
def test_galois_multiplies_and_divides_polynomials_alike(order, both_paths, rng):
    import galois  # seconds to import, and far longer under the sanitizers

    field, truth = field_of(order), galois.GF(order, compile="python-calculate")
    width, steps = symbol_unit(field), 12

    def stream(elements):
        """Each is the first element of its step."""
        planes = [[value >> bit & 1 for bit in range(field.bits)] for value in elements]
        return bytearray(np.array(planes, "<u8") if width > 1 else np.array(elements, np.uint8))

    kernel, message = [1, *draw(rng, order, 4)], list(draw(rng, order, steps))
    product = galois.Poly(kernel, truth, order="asc") * galois.Poly(message, truth, order="asc")
    coded = stream(product.coefficients(steps + 4, "asc")[:steps].tolist())
    taps = pack_taps((lag, 0, value) for lag, value in enumerate(kernel))
    assert convolve(field, width, 0, steps * width, [stream(message)], [0], taps) == coded
    streams = [coded, bytearray()]
    inverse = pack_taps((lag, int(lag > 0), value) for lag, value in enumerate(kernel))
    recur(field, width, 0, steps * width, streams, [0, 0], [inverse])
    assert streams[1] == stream(message)


@pytest.mark.parametrize(
    ("width", "start", "end", "tap"),
    [
        (24, 0, 72, (0, 0, 1)),
        (0, 0, 48, (0, 0, 1)),
        (25, 0, 48, (0, 0, 1)),
        (24, 1, 48, (0, 0, 1)),
        (24, 0, 47, (0, 0, 1)),
        (24, 48, 24, (0, 0, 1)),
        (24, -24, 24, (0, 0, 1)),
        (24, 0, 48, (0, 0, 8)),
    ],
)
def test_misuse(both_paths, width, start, end, tap):
    with pytest.raises(ValueError):
        convolve(field_of(8), width, start, end, [bytearray(48)], [0], pack_taps([tap]))


@pytest.mark.parametrize(
    ("streams", "bases", "tap"),
    [
        ([bytearray(48), bytearray()], [0, 0], (0, 2, 1)),
        ([bytearray(48), bytearray()], [0, 0], (0, 1, 1)),
        ([bytearray(48), bytearray(24)], [0, 0], (0, 0, 1)),
        ([bytearray(48), bytearray()], [1, 0], (0, 0, 1)),
        ([bytearray(48), bytearray()], [-24, 0], (0, 0, 1)),
        ([bytearray(48), bytearray()], [0], (0, 0, 1)),
        ([bytes(48), bytearray()], [0, 0], (0, 0, 1)),
        ([], [], (0, 0, 1)),
    ],
)
def test_c_refuses_what_it_would_misread(use, streams, bases, tap):
    use("c")
    with pytest.raises(ValueError):
        recur(field_of(8), 24, 0, 48, streams, bases, [pack_taps([tap])])
