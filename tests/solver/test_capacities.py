"""Nodes that take several partners."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import matchsieve
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from random_kinds import by_linear_program, check_capacities

WISHES = pd.DataFrame([[3, 1], [3, 2], [3, np.nan]], ["Ann", "Bo", "Cy"], ["art", "law"])


def fault_of(matching, weights, mode, counts):
    capacities = node_numbers_of(weights.shape, **counts)
    return find_fault(matching, weights.shape, [(0, 0, weights)], Options(**mode), None, capacities)


@pytest.mark.parametrize("first", range(0, 400, 50))
def test_random_capacities_agree_with_a_linear_program(first):
    for seed in range(first, first + 50):
        check_capacities(seed)


def test_the_digits():
    digits = load_digits().data
    points = matchsieve.Points(digits[10:1790], digits[:10], "sqeuclidean")
    assert matchsieve.solve(points, col_capacity=178).weight == 2318494


@pytest.mark.parametrize(
    "counts", [{"col_capacity": 75}, {"row_capacity": 2, "col_capacity": 200, "col_minimum": 140}]
)
@pytest.mark.parametrize("turned", [False, True])
def test_many_rows_on_few_sites(counts, turned):
    rng = np.random.default_rng(0)
    weights = cdist(rng.random((1500, 2)), rng.random((20, 2)) ** 2)
    expected = by_linear_program(weights, counts, False)[1]
    if turned:
        weights, counts = (
            weights.T,
            {{"r": "col", "c": "row"}[name[0]] + name[3:]: n for name, n in counts.items()},
        )
    matching = matchsieve.solve(weights, maximize=False, **counts)
    assert matching.status == "optimal" and matching.weight == pytest.approx(expected)
    assert fault_of(matching, weights, {"maximize": False}, counts) is None


@pytest.mark.parametrize("stop", [{"gap": 0.5}, {"time_limit": 60.0}])
def test_stopping_early_gives_a_valid_answer_and_bound(stop):
    rng, counts = np.random.default_rng(0), {"row_capacity": 2, "col_capacity": 3, "col_minimum": 1}
    weights = 1 + cdist(rng.random((400, 2)), rng.random((300, 2)) + 0.3)
    best = matchsieve.solve(weights, maximize=False, **counts).weight
    matching = matchsieve.solve(weights, maximize=False, **counts, **stop)
    assert matching.status == ("feasible" if "gap" in stop else "optimal")
    assert matching.bound <= best * (1 + 1e-12) <= matching.weight * (1 + 2e-12) <= 1.5 * matching.bound
    assert fault_of(matching, weights, {"maximize": False, **stop}, counts) is None


def test_a_series_lines_up_by_its_labels():
    found = matchsieve.solve(WISHES, col_capacity=pd.Series({"law": 1, "art": 2})).to_frame()
    assert found[["row_label", "column_label"]].values.tolist() == [
        ["Ann", "art"],
        ["Bo", "law"],
        ["Cy", "art"],
    ]


def test_an_unmet_minimum_is_explained():
    matching = matchsieve.solve(WISHES, col_capacity=3, col_minimum=[0, 3])
    assert matching.status == "infeasible"
    assert "needs 3 partners, and the rows can give only 2: column 1 ('law')" in matching.message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"col_capacity": -1}, "col_capacity must be a whole number"),
        ({"row_capacity": [1, 1.5, 1]}, "1.5 for row 'Bo'"),
        ({"col_minimum": 2}, "col_minimum is 2 for column 'art', above"),
        ({"col_capacity": [1, 2, 3]}, "3 items, for 2 columns"),
        ({"col_capacity": {"art": 1}}, "no number for column 'law'"),
        ({"col_capacity": 2, "method": "sample"}, "one to one"),
    ],
)
def test_bad_capacities_are_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        matchsieve.solve(WISHES, **options)


def test_the_verifier_finds_each_kind_of_fault():
    weights, counts = np.random.default_rng(0).random((9, 3)), {"col_capacity": 4, "col_minimum": 2}

    def fault(change, **others):
        matching = matchsieve.solve(weights, **counts)
        change(matching)
        return fault_of(matching, weights, {}, counts | others)

    def worsen(matching):
        other = np.flatnonzero(matching.cols != matching.cols[0])[0]
        matching.cols[[0, other]] = matching.cols[[other, 0]]
        matching.weight = matching.bound = weights[matching.rows, matching.cols].sum()

    assert fault(lambda _: None) is None
    assert "more partners than its capacity" in fault(lambda matching: matching.cols.fill(0))
    assert "fewer partners than it must" in fault(lambda _: None, col_minimum=4)
    assert "do not prove" in fault(lambda matching: matching.col_duals.__setitem__(0, 5))
    assert "do not prove" in fault(worsen)
    assert "enough partners" in fault(lambda matching: setattr(matching, "status", "infeasible"))
