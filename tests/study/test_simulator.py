"""The simulator against the paper, an independent model and exact theory. Every run has a fixed seed."""

import math
from dataclasses import replace

import pytest

from arcnc_net.coding.kernel import MAX_SEED
from arcnc_net.errors import InputError
from arcnc_net.study import theory
from arcnc_net.study.bounds import bounds_for
from arcnc_net.study.estimate import estimate_mean
from arcnc_net.study.sim_summary import summarize
from arcnc_net.study.simulator import simulate, simulate_runs
from arcnc_net.study.sweep.points import Point, parse_network
from arcnc_net.study.sweep.records import simulated_records
from arcnc_net.topology import generators
from arcnc_net.topology.model import Link, Node
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.plan import plan_code
from tests.support.commands import as_json, invoke

# Each measure has the value of an independently written model with `delays: indexed`, and its standard error.
# Where that model gave none, the error is that of 1,000 runs.
REFERENCE = [
    ("combination 4 2", 2, 3000, {"t_avg": (19 / 15, 0)}),
    ("combination 16 2", 2, 250, {"t_avg": (19 / 15, 0), "w_avg": (6.35, 0.03)}),
    ("combination 16 2", 256, 250, {"t_avg": (0.004, 0.0002)}),
    ("combination 12 6", 2, 30, {"t_avg": (1.45, 0.01)}),
    ("sparsified 8 2", 2, 1000, {"w_avg": (3.07, 0.013)}),  # from determinants; see the ring below
    ("sparsified 32 2", 2, 300, {"w_avg": (3.17, 0.015)}),
    ("sparsified 128 2", 2, 80, {"w_avg": (3.15, 0.01)}),
    ("shuttle", 2, 2000, {"t_avg": (5.03, 0.02)}),
    ("shuttle", 256, 2000, {"t_avg": (1.017, 0.004), "w_avg": (16.2, 0.04)}),
    ("geometric 25 3", 4, 200, {"t_avg": (0.39, 0.05)}),
    ("geometric 25 3 cyclic", 4, 200, {"t_avg": (0.68, 0.07)}),
]


@pytest.mark.parametrize(("label", "q", "runs", "expected"), REFERENCE)
def test_reference_values(label, q, runs, expected, tmp_path):
    point = Point(label, parse_network(label, tmp_path), Overrides(field=q, delays="indexed"), range(runs))
    records = simulated_records((point, point.seeds), per_sink=False)
    for measure, (value, error) in expected.items():
        ours = estimate_mean([record[measure] for record in records])
        assert ours.mean == pytest.approx(value, abs=3 * math.hypot(error, ours.margin / 1.96))


def summary_of(topology, runs, **settings):
    topology = replace(topology, **settings)
    return summarize(topology, simulate_runs(topology, range(runs)), 0)


def test_a_sparsified_network_closed_to_a_ring():
    """The independent model has 3.24 for n = 8. That fits n sinks in a ring; the paper has n − 1."""
    row = generators.sparsified(8, 2)
    closing = (Link("v8", "r8"), Link("v1", "r8"))
    ring = replace(row, nodes=(*row.nodes, Node("r8", "sink")), links=row.links + closing)
    assert summary_of(ring, 1000, field=2)["w_avg"] == pytest.approx(3.24, abs=0.09)


def test_a_sink_of_rate_six_follows_the_exact_law_and_not_the_papers():
    summary = summary_of(generators.combination(6, 6), 3000, field=2)
    low, high = summary["ci95"]["t_avg"]
    assert summary["t_avg"] == pytest.approx(summary["bounds"]["et_exact"], abs=high - low)
    assert summary["t_avg"] > summary["bounds"]["et_approximation"] + high - low
    for step, share in enumerate(summary["success_by_step"]):
        assert 1 - share == pytest.approx(theory.exact_tail(step, 6, 2), abs=0.025)


@pytest.mark.parametrize(("n", "m", "q"), [(3, 2, 2), (6, 2, 2), (6, 3, 4), (5, 2, 16)])
def test_bounds_hold_on_combination_networks(n, m, q):
    summary = summary_of(generators.combination(n, m), 300, field=q)
    bounds = summary["bounds"]
    assert bounds["et_lower"] < summary["t_avg"] < bounds["et_upper"]
    assert summary["t_avg_variance"] < bounds["variance_upper"] < bounds["variance_upper_as_printed"]
    assert summary["t_max"] < bounds["t_max_upper"]


def test_the_papers_bound_on_two_sinks_that_share_a_parent_is_too_low():
    topology = replace(generators.sparsified(3, 2), field=2)
    network = plan_code(topology)
    runs = [simulate(topology, network, seed).first_decoding_steps for seed in range(5000)]
    product = estimate_mean([steps["r1"] * steps["r2"] for steps in runs])
    # The shared edge starts with v zero terms. Given v, the sinks are independent.
    exact = sum(0.75 * 4**-v * (v + (2 + 4**-v) / 3) ** 2 for v in range(30))
    assert product.mean == pytest.approx(exact, abs=1.5 * product.margin)
    assert product.low > theory.et_upper_bound(2, 2) * theory.et_upper_bound(1, 2)


def test_memory_bound_holds_on_a_sparsified_network():
    summary = summary_of(generators.sparsified(10, 3), 300, field=2)
    assert summary["ci95"]["w_avg"][1] < summary["bounds"]["w_avg_upper"] < 1.3 * summary["w_avg"]


def test_each_bound_is_given_only_where_it_applies():
    def special(topology):
        return {"et_exact", "variance_upper", "w_avg_upper"} & bounds_for(plan_code(topology), 2, 1).keys()

    assert special(generators.combination(5, 2)) == {"et_exact", "variance_upper"}
    assert special(generators.sparsified(5, 2)) == {"et_exact", "w_avg_upper"}
    assert not special(generators.sparsified(5, 2, extension=True))
    assert not special(replace(generators.combination(5, 2), delays="every-hop"))
    assert not special(replace(generators.combination(5, 2), rate=1))
    assert not special(generators.butterfly())


def test_rlnc_is_singular_as_often_as_a_random_matrix():
    summary = summary_of(generators.combination(2, 2), 3000, field=4, scheme="rlnc")
    assert summary["decoded"] == pytest.approx((1 - 1 / 4) * (1 - 1 / 16), abs=0.025)
    assert summary["sinks"]["r1"]["singular_runs"] == round(3000 * (1 - summary["decoded"]))
    assert (summary["t_avg"], summary["w_avg"], summary["bounds"]) == (0, 2, {})


def test_a_tree_decodes_at_once_at_rate_one():
    summary = as_json("sim", "shuttle", "--scheme", "tree", "--runs", 3)
    assert (summary["rate"], summary["t_max"], summary["decoded"]) == (1, 0, 1)


def test_run_i_has_seed_n_plus_i():
    singles = [as_json("sim", "shuttle", "--field", 2, "--seed", seed, "--runs", 1) for seed in (7, 8, 9)]
    together = as_json("sim", "shuttle", "--field", 2, "--seed", 7, "--runs", 3)
    assert len({single["t_avg"] for single in singles}) > 1
    for measure in ("t_avg", "t_max", "w_avg"):
        assert together[measure] == pytest.approx(sum(single[measure] for single in singles) / 3)


def test_the_number_of_processes_changes_nothing(monkeypatch):
    monkeypatch.setattr("arcnc_net.study.simulator._LINKS_A_BATCH", 100)
    one, two = (
        as_json("sim", "shuttle", "--field", 2, "--seed", 1, "--runs", 95, "--jobs", n) for n in (1, 2)
    )
    assert one == two


def test_the_table_says_where_theorem_1_fails():
    assert "Theorem 1 promises more" in invoke("sim", "shuttle", "--seed", 0, "--runs", 50)
    assert "Theorem 1 promises more" not in invoke("sim", "combination-6-3", "--seed", 0, "--runs", 50)


def test_no_run_decodes():
    arguments = ("sim", "combination-4-2", "--scheme", "rlnc", "--field", 2, "--runs", 20)
    assert as_json(*arguments)["t_avg"] is None  # GF(2)² has only three directions for four relays
    assert "In 20 of 20 runs a sink's matrix is singular" in invoke(*arguments)


def test_seeds_cannot_overflow():
    with pytest.raises(InputError, match="largest seed"):
        invoke("sim", "shuttle", "--seed", MAX_SEED, "--runs", 2)
