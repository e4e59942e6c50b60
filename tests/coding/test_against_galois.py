import random

import galois
import numpy as np
import pytest

from arcnc_net.coding.field import MODULI, Field, field_of
from arcnc_net.coding.rank import RankTest


def oracle(order):
    return galois.GF(order, compile="python-calculate")  # compiling would take longer than the test


@pytest.mark.parametrize("order", MODULI)
def test_products_and_inverses(order):
    field, truth = field_of(order), oracle(order)
    elements = truth.elements
    assert field.modulus == int(truth.irreducible_poly)
    assert np.array_equal(field.products, elements[:, None] * elements[None, :])
    assert field.inverses[1:] == (elements[1:] ** -1).tolist()
    vector = int.from_bytes(bytes(range(order)), "little")
    for coefficient in range(order):
        assert (
            field.scale(vector, coefficient).to_bytes(order, "little")
            == field.products[coefficient].tobytes()
        )


def test_other_orders_are_refused():
    with pytest.raises(ValueError, match="not 3"):
        Field(3)


def test_headers_are_bit_packed():
    assert field_of(2).pack(int.from_bytes(bytes([1, 0, 1]), "little"), 3) == b"\x05"
    assert field_of(8).pack(int.from_bytes(bytes([7, 0, 5]), "little"), 3) == b"\x47\x01"
    assert field_of(8).unpack(b"\x47\x01", 3).to_bytes(3, "little") == bytes([7, 0, 5])


@pytest.mark.parametrize("seed", range(40))
def test_both_rank_conditions(seed):
    rng = random.Random(seed)
    order, rate = rng.choice([2, 2, 4, 8, 256]), rng.randint(1, 3)
    in_degree = rate + rng.randint(0, 2)
    truth, test = oracle(order), RankTest(field_of(order), rate, in_degree)
    terms, rank, decodable = [], 0, False
    while not decodable:
        symbols = [
            [rng.randrange(order) * (rng.random() < 0.4) for _ in range(in_degree)] for _ in range(rate)
        ]
        terms.append(np.array(symbols, np.uint8))
        decodable = test.add_step([int.from_bytes(column.tobytes(), "little") for column in terms[-1].T])
        steps = range(len(terms))
        toeplitz = np.block([[terms[j - i] if j >= i else 0 * terms[0] for j in steps] for i in steps])
        earlier, rank = rank, np.linalg.matrix_rank(truth(toeplitz))
        assert test.term_rank == np.linalg.matrix_rank(truth(np.hstack(terms)))
        assert test.rank_gain == rank - earlier
        assert decodable == (rank - earlier == rate)
    assert test.first_decoding_step == len(terms) - 1
