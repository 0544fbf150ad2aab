"""What an answer means, in every mode and on the numbers that break solvers."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import matchsieve
from matchsieve.datasets.families import FAMILIES, make_matrix
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from oracles import assert_answer, assert_hall_set, by_scipy
from random_cases import Chunked, check_case
from sieving import solve_matrix
from support import SHARED_DATA, needs_shared_data

CASES = json.loads((Path(__file__).parents[1] / "cases.json").read_text())


def solved(weights, **mode):
    """Through the sieve, and checked by the verifier."""
    matching = solve_matrix(Chunked(weights, (97, 131)), Options(**mode))
    assert find_fault(matching, weights.shape, [(0, 0, weights)], Options(**mode)) is None
    return matching


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_known_cases(case):
    cells, expected = case["weights"], case["expected"]
    masked = np.ma.array([[cell or 0 for cell in row] for row in cells], mask=np.equal(cells, None))
    for matching in matchsieve.solve(cells, **case["options"]), solved(masked, **case["options"]):
        assert matching.status == expected["status"]
        if "weight" in expected:
            assert len(matching.rows) == expected["pairs"]
            assert matching.weight == pytest.approx(expected["weight"], rel=1e-12, abs=0)


@pytest.mark.parametrize("first", range(0, 900, 300))
def test_random_cases_agree_with_the_oracles(first):
    for seed in range(first, first + 300):
        check_case(seed)


@needs_shared_data
def test_near_ties_that_made_a_solver_loop():
    weights = np.loadtxt(SHARED_DATA / "lap" / "cost_eps.csv.gz", delimiter=",")
    for matching in matchsieve.solve(weights, maximize=False), solved(weights, maximize=False):
        assert matching.status == "optimal"
        assert matching.weight == pytest.approx(224.8899507294651, rel=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("shape", "maximize"), [((600, 600), False), ((450, 700), True), ((700, 450), False)]
)
def test_families_agree_with_scipy(family, shape, maximize):
    weights = make_matrix(family, *shape, seed=7)
    expected = by_scipy(weights, maximize)
    for matching in matchsieve.solve(weights, maximize=maximize), solved(weights, maximize=maximize):
        assert_answer(weights, matching, expected, maximize)


def test_uniform_weights_take_one_pass():
    assert matchsieve.solve(make_matrix("uniform", 2000)).passes == 1


@pytest.mark.parametrize("stand_in", [1e6, 1e30, 1e300, np.finfo(float).max])
@pytest.mark.parametrize("family", ["uniform", "shifted"])
def test_stand_ins_reach_neither_the_answer_nor_the_duals(family, stand_in):
    weights = make_matrix(family, 500)
    absent = np.random.default_rng(0).random(weights.shape) < 0.97
    np.fill_diagonal(absent, False)
    matching = solved(np.where(absent, stand_in, weights), maximize=False)
    assert_answer(weights, matching, by_scipy(np.where(absent, np.nan, weights), False), False)
    assert np.abs(matching.col_duals).max() <= matching.weight


def test_a_tempting_cell_that_no_full_matching_can_use():
    """The duals must then be as large as that cell, and float64 cannot tell the other weights apart."""
    weights = np.full((80, 80), np.nan)
    weights[:40, :40], weights[40:, 40:] = make_matrix("uniform", 40), make_matrix("euclid", 40)
    expected = by_scipy(weights)
    weights[:40, 40:] = 1e30
    assert_answer(weights, solved(weights), expected)


@pytest.mark.parametrize("threshold", [1e9, 1e30])
def test_a_vast_threshold_gives_the_partial_matching(threshold):
    weights = make_matrix("uniform", 300)
    weights[:200, 100:] = np.nan
    found, partial = (
        solved(weights, maximize=False, threshold=threshold),
        solved(weights, maximize=False, partial=True),
    )
    assert (found.status, len(found.rows)) == ("optimal", 200)
    assert found.weight == pytest.approx(partial.weight, rel=1e-12)


def test_a_shortlist_without_a_full_matching_is_not_infeasible():
    weights = np.where(np.tri(400, dtype=bool), np.arange(400.0), np.nan)
    matching = solved(weights, maximize=False)
    assert (matching.status, matching.cols.tolist()) == ("optimal", list(range(400)))


@pytest.mark.parametrize("tall", [False, True])
def test_infeasibility_names_its_cause(tall):
    weights = make_matrix("uniform", 500, 520)
    weights[3:6, :] = np.nan
    weights[3:6, [7, 9]] = 1
    weights = weights.T if tall else weights
    matching = solved(weights)
    assert_hall_set(weights, matching)
    cause = (
        "columns 3, 4, 5 can be paired with only rows"
        if tall
        else "rows 3, 4, 5 can be paired with only columns"
    )
    assert f"{cause} 7, 9" in matching.message and "--partial" in matching.message


@pytest.mark.parametrize("method", ["exact", "sample"])
@pytest.mark.parametrize("shape", [(4, 6), (500, 450)])
@pytest.mark.parametrize("maximize", [True, False])
def test_the_wrong_infinity_is_named(shape, maximize, method):
    weights = make_matrix("uniform", *shape)
    weights[2, 3] = np.inf if maximize else -np.inf
    with pytest.raises(ValueError, match="row 2, column 3"):
        matchsieve.solve(weights, maximize=maximize, method=method)


@pytest.mark.parametrize("shape", [(0, 0), (0, 4), (4, 0)])
@pytest.mark.parametrize("mode", [{}, {"partial": True}, {"threshold": 1}, {"method": "sample"}])
def test_empty_matrices(shape, mode):
    matching = matchsieve.solve(np.empty(shape), **mode)
    assert (matching.status, matching.weight, len(matching.rows)) == ("optimal", 0, 0)
    assert (len(matching.row_duals), len(matching.col_duals)) == shape


@pytest.mark.parametrize("shape", [(1, 200_000), (200_000, 1), (30, 20_000), (20_000, 30)])
def test_long_rectangles(shape):
    weights = make_matrix("uniform", *shape)
    matching = matchsieve.solve(weights)
    assert_answer(weights, matching, by_scipy(weights))
    assert matching.passes == 1


def test_integers_are_exact_up_to_the_limit_and_say_so_past_it():
    small = make_matrix("ties", 60).astype(np.int64)
    best = int(by_scipy(small)[1])
    within, past = solved(small + 2**47), solved(small + 2**60)
    assert (within.weight, within.message) == (best + 60 * 2**47, "")
    assert "2^53" in past.message


def test_weights_whose_sum_overflows_are_an_error():
    with pytest.raises(ValueError, match="too large"):
        matchsieve.solve(np.full((3, 3), 1e308))


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil", "dok", "dia", "bsr"])
def test_stored_zeros_are_edges(layout):
    matrix = scipy.sparse.coo_array(([0.0, 5.0, 0.0], ([0, 0, 1], [0, 1, 1])), (2, 2)).asformat(layout)
    matching = matchsieve.solve(matrix, maximize=False)
    assert (matching.status, matching.cols.tolist(), matching.weight) == ("optimal", [0, 1], 0)


def test_a_sparse_matrix_too_large_to_make_dense():
    n, rng = 60_000, np.random.default_rng(0)
    cols = np.column_stack((rng.permutation(n), rng.integers(n, size=(n, 4))))
    matrix = scipy.sparse.csr_array((rng.random(5 * n), (np.repeat(np.arange(n), 5), cols.ravel())), (n, n))
    matching, edges = matchsieve.solve(matrix), matrix.tocoo()
    assert matching.status == "optimal" and len(set(matching.cols)) == n
    assert (matching.row_duals[edges.row] + matching.col_duals[edges.col] >= edges.data - 1e-12).all()
    assert matrix[matching.rows, matching.cols].sum() == pytest.approx(matching.weight, rel=1e-12)
    assert matching.row_duals.sum() + matching.col_duals.sum() == pytest.approx(matching.weight, rel=1e-12)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, 2], "2-D"),
        (np.ones((2, 2, 2)), "2-D"),
        ([["a"]], "real numbers"),
        ([[1j]], "real numbers"),
        ([["1", None]], "text"),
    ],
)
def test_bad_weights(weights, cause):
    with pytest.raises(ValueError, match=cause):
        matchsieve.solve(weights)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "quick"},
        {"k": 0.5},
        {"seed": -1},
        {"gap": -0.1},
        {"time_limit": 0},
        {"threshold": np.nan},
        {"partial": True, "threshold": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options)).replace("_", " ")):
        matchsieve.solve([[1]], **options)


@pytest.mark.parametrize("seed", [30182732, 60199331])
def test_huge_weights_that_cancel_leave_bound_and_proof_true(seed):
    check_case(seed)
