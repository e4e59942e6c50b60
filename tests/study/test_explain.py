"""What `arcnc explain` prints is read back, and checked with arithmetic of the test's own."""

import re

import numpy as np
import pytest

from arcnc_net.errors import InputError
from tests.support.commands import as_json, invoke


def series(text, length):
    """A polynomial over GF(2), as its coefficients."""
    terms = [term for term in text.split(" + ") if term != "0"]
    powers = {0 if term == "1" else int(re.fullmatch(r"z(?:\^(\d+))?", term)[1] or 1) for term in terms}
    return np.array([power in powers for power in range(length)], dtype=int)


def rank(rows):
    basis = []
    for row in rows:
        vector = int("".join(map(str, row)), 2)
        for other in basis:
            vector = min(vector, vector ^ other)
        basis += [vector] * bool(vector)
    return len(basis)


def toeplitz_rank(columns, size):
    if size == 0:
        return 0
    terms = np.array([[series(text, size) for text in column] for column in columns.values()]).T
    blocks = [[terms[j - i] * (j >= i) for j in range(size)] for i in range(size)]
    return rank(np.block(blocks))


def global_kernels(story, kernels, length):
    """Solve f[e] = Σ k[p,e]·f[p] by going round until nothing changes."""
    found = {edge["edge"]: np.zeros((story["rate"], length), dtype=int) for edge in story["edges"]}
    for _ in range(length * len(found)):
        for edge in story["edges"]:
            name, feeders = edge["edge"], edge["feeders"]
            if not feeders:
                found[name] = np.array(
                    [series(text, length) for text in kernels[f"f[{name}]"][1:-1].split(", ")]
                )
                continue
            forwarded = "z" if edge["forced_zeros"] else "1"
            local = {p: series(kernels.get(f"k[{p},{name}]", forwarded), length) for p in feeders}
            products = [[np.convolve(row, local[p])[:length] for row in found[p]] for p in feeders]
            found[name] = np.sum(products, axis=0) % 2
    return found


@pytest.mark.parametrize(
    ("network", "seed", "delays"),
    [("shuttle", 1, "indexed"), ("butterfly", 2, "minimal"), ("butterfly", 4, "every-hop")],
)
def test_kernels_matrices_and_ranks_agree(network, seed, delays):
    settings = (network, "--field", 2, "--seed", seed, "--delays", delays)
    story = as_json("explain", *settings)
    kernels, frozen, acks = {}, set(), {}
    for t, step in enumerate(story["steps"]):
        assert not {name.strip("fk[]").split(",")[-1] for name in step["kernels"]} & frozen
        kernels |= step["kernels"]
        frozen.update(step["frozen"])
        truth = global_kernels(story, kernels, t + 1)
        for name, sink in step["sinks"].items():
            for edge, column in sink["columns"].items():
                assert np.array_equal([series(text, t + 1) for text in column], truth[edge])
            gain = toeplitz_rank(sink["columns"], t + 1) - toeplitz_rank(sink["columns"], t)
            assert sink["rank_gain"] == gain
            assert sink["term_rank"] == rank(np.hstack([truth[edge] for edge in sink["columns"]]))
            assert sink["verdict"] == ("ACK" if gain == story["rate"] else "not yet")
            if sink["verdict"] == "ACK":
                acks[name] = t
    assert frozen == {edge["edge"] for edge in story["edges"] if len(edge["feeders"]) != 1}

    simulated = as_json("sim", *settings, "--runs", 1)
    assert acks == {name: sink["first_decoding_step"] for name, sink in simulated["sinks"].items()}
    assert [story[key] for key in ("t_avg", "t_max", "w_avg")] == [
        simulated[key] for key in ("t_avg", "t_max", "w_avg")
    ]


def test_text_of_the_shuttle():
    text = invoke("explain", "shuttle", "--field", 2, "--seed", 4, "--steps", 2)
    assert "e5   v4 -> v1  combines e3, e9; forced zero on e9" in text
    assert "Step 1" in text and "Step 2" not in text and "--steps shows more" in text
    assert re.search(r"r1: T_r = \d+, L_v = \d+", text)


def test_one_sink_of_many():
    story = as_json("explain", "combination-6-3", "--field", 2, "--seed", 3, "--sink", "r1")
    assert len(story["edges"]) == 6 and {name for step in story["steps"] for name in step["sinks"]} == {"r1"}
    assert len(story["steps"]) == story["kernel_degrees"]["r1"] + 1
    with pytest.raises(InputError, match='Did you mean "r1"'):
        invoke("explain", "shuttle", "--sink", "R1")


def test_a_singular_matrix_is_named():
    text = invoke("explain", "combination-4-2", "--scheme", "rlnc", "--field", 2, "--seed", 0)
    assert "f[e4] = (" in text and ": singular" in text and "Not every sink can decode" in text
