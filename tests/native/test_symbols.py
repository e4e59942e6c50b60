import numpy as np
import pytest

from arcnc_net.coding.field import field_of
from arcnc_net.coding.symbols import accumulate_rows, combine, symbol_unit
from tests.native.oracle import ORDERS, combination

# Either side of each vector width, and of each block of four vectors.
WIDTHS = [0, 1, 15, 16, 17, 31, 33, 63, 64, 65, 127, 129, 255, 256, 257, 321, 1399]


def awkward(rng, rows, width):
    """Random rows at an odd stride and alignment, that end where their allocation does."""
    whole = rng.integers(256, size=(rows, width + rng.integers(70)), dtype=np.uint8)
    view = whole[:, whole.shape[1] - width :]
    return view[::-1] if rng.random() < 0.2 else view


def draw(rng, order, count):
    """Coefficients, with the special cases 0 and 1 common in every field."""
    return bytes(rng.choice([0, 1, *rng.integers(order, size=3)]) for _ in range(count))


def whole_units(field, width):
    return -(-width // symbol_unit(field)) * symbol_unit(field)


def test_units():
    assert [symbol_unit(field_of(order)) for order in ORDERS] == [1, 1, 24, 1, 40, 48, 56, 1]


def test_the_oracle_multiplies_like_galois():
    import galois  # seconds to import, and far longer under the sanitizers

    for order in ORDERS:
        elements = galois.GF(order, compile="python-calculate").elements
        assert np.array_equal(field_of(order).products, elements[:, None] * elements[None, :])


@pytest.mark.parametrize("order", ORDERS)
class TestAgainstTheOracle:
    def test_every_coefficient(self, order, every_instruction_set, rng):
        field = field_of(order)
        source = rng.permutation(whole_units(field, 256)).astype(np.uint8)[np.newaxis]
        out = np.empty_like(source)
        for coefficient in range(order):
            combine(field, out, [source], bytes([coefficient]), 0, 1)
            assert np.array_equal(out, combination(order, out.shape, [source], [coefficient]))

    def test_ragged_sources_and_untouched_surroundings(self, order, every_instruction_set, rng):
        field = field_of(order)
        for width in WIDTHS:
            width = whole_units(field, width)
            count = rng.choice([0, 1, 2, 5, 17])
            shapes = [(4, width), (4, width), (rng.integers(7), rng.integers(width + 20))]
            sources = [awkward(rng, *shapes[rng.integers(3)]) for _ in range(count)]
            coefficients = draw(rng, order, count)
            frame = rng.integers(256, size=(4, width + 7), dtype=np.uint8)
            first, last = sorted(rng.choice(5, size=2, replace=False))
            expected = frame.copy()
            expected[first:last, 3:-4] = combination(order, (4, width), sources, coefficients)[first:last]
            combine(field, frame[:, 3:-4], sources, coefficients, first, last)
            assert np.array_equal(frame, expected), width

    def test_hundreds_of_sources(self, order, every_instruction_set, rng):
        field = field_of(order)
        out = awkward(rng, 2, whole_units(field, 333))
        sources = [awkward(rng, *out.shape) for _ in range(300)]
        coefficients = draw(rng, order, 300)
        combine(field, out, sources, coefficients, 0, 2)
        assert np.array_equal(out, combination(order, out.shape, sources, coefficients))

    def test_accumulate_rows(self, order, every_instruction_set, rng):
        field = field_of(order)
        for width in WIDTHS:
            out = awkward(rng, 1, whole_units(field, width + rng.choice([0, 9])))
            rows = awkward(rng, rng.choice([0, 1, 3, 35]), width)
            coefficients = draw(rng, order, len(rows))
            expected = out ^ combination(order, out.shape, rows[:, np.newaxis], coefficients)
            accumulate_rows(field, out[0], rows, coefficients)
            assert np.array_equal(out, expected), width


def test_read_only_sources(both_paths):
    out = np.empty((2, 3), np.uint8)
    combine(field_of(2), out, (np.frombuffer(b"abcdef", np.uint8).reshape(2, 3),), b"\1", 0, 2)
    assert out.tobytes() == b"abcdef"


@pytest.mark.parametrize(
    ("order", "coefficients", "first", "last", "message"),
    [
        (8, b"\1", 0, 2, "multiple of 24, not 10"),
        (2, b"\1\1", 0, 2, "as many coefficients, not 2"),
        (4, b"\4", 0, 2, r"4 is not in GF\(4\)"),
        (2, b"\1", 0, 3, "not within"),
        (2, b"\1", -1, 2, "not within"),
        (2, b"\1", 2, 1, "not within"),
    ],
)
def test_misuse(both_paths, order, coefficients, first, last, message):
    out = np.zeros((2, 10), np.uint8)
    with pytest.raises(ValueError, match=message):
        combine(field_of(order), out, [out.copy()], coefficients, first, last)


def test_rows_wider_than_out(both_paths):
    with pytest.raises(ValueError, match="wider"):
        accumulate_rows(field_of(256), np.zeros(4, np.uint8), np.zeros((1, 5), np.uint8), b"\1")


@pytest.mark.parametrize(
    "source", [np.zeros((2, 8), np.uint8)[:, ::2], np.zeros((2, 4), np.uint16), np.zeros(4, np.uint8)]
)
def test_c_refuses_what_it_would_misread(use, source):
    use("c")
    good = np.zeros((2, 4), np.uint8)
    with pytest.raises(ValueError, match="contiguous rows"):
        combine(field_of(2), good.copy(), [good] * 20 + [source], bytes(21), 0, 2)
