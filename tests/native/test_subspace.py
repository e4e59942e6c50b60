"""The coder of `generations`, against galois and against theory."""

import galois
import numpy as np
import pytest

from arcnc_net import native
from arcnc_net.coding.field import field_of
from arcnc_net.coding.subspace import Subspace, new_subspace
from arcnc_net.coding.symbols import symbol_unit
from tests.native.oracle import ORDERS, combination
from tests.support.needs import need


def header_of(field, coefficients):
    return field.pack(int.from_bytes(bytes(coefficients), "little"), len(coefficients))


def coefficients_of(field, header, size):
    return field.unpack(header, size).to_bytes(size, "little")


def source_of(field, originals, size):
    space = new_subspace(field, size)
    for place, original in enumerate(originals):
        assert space.absorb(header_of(field, [index == place for index in range(size)]), original)
    return space


@pytest.mark.parametrize("order", ORDERS)
def test_rank_and_what_can_be_decoded_are_as_galois_finds_them(both_paths, rng, order):
    field, oracle, size = field_of(order), galois.GF(order, compile="python-calculate"), 6
    width = 3 * symbol_unit(field)
    originals = rng.integers(256, size=(size, width), dtype=np.uint8)
    for _ in range(6):
        space, rows = new_subspace(field, size), []
        while space.rank < size:
            # Sparse rows that reach only so far, as live traffic gives them.
            row = rng.integers(order, size=size) * (rng.random(size) < 0.6) * (np.arange(size) <= len(rows))
            rows.append(row.tolist())
            before = space.rank
            symbols = combination(order, width, originals, rows[-1]).tobytes()
            is_new = space.absorb(header_of(field, rows[-1]), symbols)
            reduced = oracle(rows).row_reduce()
            assert space.rank == before + is_new == np.count_nonzero(np.any(reduced != 0, axis=1))
            assert space.span == max((np.flatnonzero(each)[-1] + 1 for each in rows if any(each)), default=0)
            for place, original in enumerate(iter(space.release, None), space.released):
                assert original == originals[place].tobytes()
            units = [
                list(map(int, each)) == np.eye(size)[at].tolist() for at, each in enumerate(reduced[:size])
            ]
            assert space.released == [*units, False].index(False)
        assert space.released == size


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("size", [4, 17, 33, 70])
def test_a_recoded_packet_is_what_its_header_says(every_instruction_set, rng, order, size):
    field = field_of(order)
    width = 200 - 200 % symbol_unit(field)
    originals = rng.integers(256, size=(size, width), dtype=np.uint8)
    source, relay = source_of(field, [each.tobytes() for each in originals], size), new_subspace(field, size)
    while relay.rank < min(size - 1, 9):
        if packet := source.recode(rng.bytes(size)):
            relay.absorb(*packet)
    header, symbols = relay.recode(b"\1" + rng.bytes(relay.rank - 1))
    assert symbols == combination(order, width, originals, coefficients_of(field, header, size)).tobytes()
    assert not relay.absorb(header, symbols)


@pytest.mark.parametrize(("order", "size"), [*((order, 12) for order in ORDERS), (2, 256), (256, 256)])
def test_the_twins_agree_on_packets_of_unequal_length(rng, order, size):
    need(native.ACTIVE, "the C extension is not built, or is turned off")
    field = field_of(order)
    twins = new_subspace(field, size), Subspace(field, size)
    while twins[0].rank < size:
        packet = rng.bytes(field.packed_size(size)), rng.bytes(rng.choice([0, 1, 63, 64, 65, 300]))
        (is_new,) = {twin.absorb(*packet) for twin in twins}
        noise = rng.bytes(twins[0].rank)
        if is_new and (size < 20 or twins[0].rank % 64 == 0):
            assert len({(twin.recode(noise), twin.release(), twin.rank, twin.span) for twin in twins}) == 1


def test_wrong_arguments_are_refused(both_paths):
    space = new_subspace(field_of(16), 5)
    assert space.recode(b"") is None and space.release() is None
    for call in (
        lambda: space.absorb(bytes(2), b""),
        lambda: space.recode(b"\1"),
        lambda: new_subspace(field_of(2), 257),
    ):
        with pytest.raises(ValueError):
            call()


@pytest.mark.parametrize("order", [2, 4, 16])
def test_the_mean_of_extra_packets_is_that_of_theory(rng, order):
    field, size, runs = field_of(order), 32, 3000 if native.ACTIVE else 100
    source, extras = source_of(field, [b""] * size, size), []
    for _ in range(runs):
        sink, packets = new_subspace(field, size), 0
        while sink.rank < size:
            sink.absorb(*source.recode(rng.bytes(size)))
            packets += 1
        extras.append(packets - size)
    expected = sum(1 / (order**power - 1) for power in range(1, size + 1))
    variance = sum(order**power / (order**power - 1) ** 2 for power in range(1, size + 1))
    assert abs(np.mean(extras) - expected) < 4 * (variance / runs) ** 0.5
