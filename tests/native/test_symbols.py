import numpy as np
import pytest

from arcnc_net.coding.field import field_of
from arcnc_net.coding.symbols import accumulate_rows, symbol_unit
from tests.native.oracle import ORDERS, WIDTHS, combination, draw


def awkward(rng, rows, width):
    """Random rows at an odd stride and alignment, that end where their allocation does."""
    whole = rng.integers(256, size=(rows, width + rng.integers(70)), dtype=np.uint8)
    view = whole[:, whole.shape[1] - width :]
    return view[::-1] if rng.random() < 0.2 else view


def test_units():
    assert [symbol_unit(field_of(order)) for order in ORDERS] == [1, 1, 24, 1, 40, 48, 56, 1]


def test_the_oracle_multiplies_like_galois():
    import galois  # seconds to import, and far longer under the sanitizers

    for order in ORDERS:
        elements = galois.GF(order, compile="python-calculate").elements
        assert np.array_equal(field_of(order).products, elements[:, None] * elements[None, :])


@pytest.mark.parametrize("order", [2, 4, 16, 256])
def test_accumulate_rows(order, every_instruction_set, rng):
    for width in WIDTHS:
        frame = rng.integers(256, size=width + 7, dtype=np.uint8)
        rows = awkward(rng, rng.choice([0, 1, 3, 35]), width)
        coefficients = draw(rng, order, len(rows))
        expected = frame.copy()
        expected[3:-4] ^= combination(order, width, rows, coefficients)
        accumulate_rows(field_of(order), frame[3:-4], rows, coefficients)
        assert np.array_equal(frame, expected), width


@pytest.mark.parametrize(
    ("order", "width", "coefficients", "message"),
    [
        (8, 24, b"\1", "packs into bytes"),
        (2, 24, b"\1\1", "needs a row"),
        (2, 25, b"\1", "as wide as out"),
        (4, 24, b"\4", r"4 is not in GF\(4\)"),
    ],
)
def test_misuse(both_paths, order, width, coefficients, message):
    with pytest.raises(ValueError, match=message):
        accumulate_rows(field_of(order), np.zeros(24, np.uint8), np.zeros((1, width), np.uint8), coefficients)


@pytest.mark.parametrize(
    "rows", [np.zeros((2, 8), np.uint8)[:, ::2], np.zeros((2, 4), np.uint16), np.zeros(4, np.uint8)]
)
def test_c_refuses_what_it_would_misread(use, rows):
    use("c")
    with pytest.raises(ValueError, match="contiguous rows"):
        accumulate_rows(field_of(2), np.zeros(4, np.uint8), rows, bytes(2))
