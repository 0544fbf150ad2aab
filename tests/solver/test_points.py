"""Two point sets in `solve`."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import matchsieve
from matchsieve import Points
from matchsieve_workers.control import Control
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.sources.blocks import View
from matchsieve_workers.sources.passes import Sieve
from matchsieve_workers.sources.points import point_source, weights_of
from matchsieve_workers.sources.points.clusters import Clustered
from matchsieve_workers.sources.points.products import Products
from matchsieve_workers.sources.points.trees import TreeSearch
from random_points import check_points, matrix_of, point_faults


def cloud(n, m, dimensions, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((n, dimensions)), 0.5 * rng.standard_normal((m, dimensions)) + 0.5


def optimum(weights):
    return weights[linear_sum_assignment(weights)].sum()


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_random_points_agree_with_scipy(first):
    for seed in range(first, first + 50):
        check_points(seed)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock", "cosine", "haversine"])
@pytest.mark.parametrize("shape", [(700, 700), (800, 600)])
def test_problems_that_start_from_a_subsample(metric, shape):
    points = Points(*cloud(*shape, 2), metric)
    matching = matchsieve.solve(points)
    assert matching.weight == pytest.approx(optimum(matrix_of(points)), 1e-11)
    assert point_faults(matching, points, Options(maximize=False)) is None


def test_the_digits():
    digits = load_digits().data
    assert matchsieve.solve(Points(digits[:898], digits[898:1796], "sqeuclidean")).weight == 524232


def test_the_search_is_chosen_from_the_data():
    rng = np.random.default_rng(0)
    flat = rng.random((2, 20_000, 2)) @ rng.standard_normal((2, 16))
    assert type(point_source(Points(*flat))) is TreeSearch
    assert type(point_source(Points(*rng.random((2, 20_000, 16))))) is Products


@pytest.mark.parametrize("dimensions", [2, 40])
def test_threads_give_the_same_answer(dimensions):
    points = Points(*np.random.default_rng(0).integers(6, size=(2, 2500, dimensions)), "sqeuclidean")
    one, three = (matchsieve.solve(points, threads=threads) for threads in (1, 3))
    assert one.status == "optimal" and np.array_equal(one.cols, three.cols)


@pytest.mark.parametrize("dimensions", [2, 12])
def test_a_changed_dual_or_a_better_pair_is_found_by_the_bounds(dimensions):
    rows, cols = cloud(700, 800, dimensions)
    matching, options = matchsieve.solve(Points(rows, cols)), Options(maximize=False)
    spare = np.setdiff1d(np.arange(800), matching.cols)[0]
    moved = cols.copy()
    moved[spare] = rows[matching.pair_weights.argmax()]
    assert "do not hold" in point_faults(matching, Points(rows, moved), options)
    matching.row_duals[5] += 1e-6
    assert point_faults(matching, Points(rows, cols), options)


def test_a_function_as_the_metric():
    rows, cols = cloud(500, 600, 3)
    matching = matchsieve.solve(Points(rows, cols, lambda a, b: cdist(a, b, "canberra")))
    assert matching.weight == pytest.approx(optimum(cdist(rows, cols, "canberra")))


def test_the_sample_method_and_a_gap_give_bounds():
    points = Points(*cloud(900, 900, 2), "sqeuclidean")
    best = matchsieve.solve(points).weight
    for options in {"method": "sample"}, {"gap": 0.2}:
        matching = matchsieve.solve(points, **options)
        assert matching.bound <= best * (1 + 1e-12) and best <= matching.weight * (1 + 1e-12)
        assert point_faults(matching, points, Options(maximize=False, **options)) is None


def test_labels_name_the_pairs_and_the_witness():
    vans = pd.DataFrame({"x": [0, 0.1], "y": [0, 5]}, ["Ann", "Bo"])
    depots = pd.DataFrame({"y": [5, 0], "x": [0, 0]}, ["north", "south"])
    assert matchsieve.solve(Points(vans, depots)).to_frame()["column_label"].tolist() == ["south", "north"]
    assert "'Bo'" in matchsieve.solve(Points(vans, depots, max_distance=0.05)).message


@pytest.mark.parametrize(
    ("rows", "metric", "message"),
    [
        ([[0, 1], [np.nan, 1]], "euclidean", "row 1 has a missing coordinate"),
        ([[0, np.inf]], "euclidean", "row 0 has an infinite"),
        ([[0, 1, 2]], "euclidean", "dimensions differ"),
        ([[91, 0]], "haversine", "latitude 91"),
        ([[0, 0]], "cosine", "zero vector"),
        ([[3, 3]], "correlation", "constant"),
        ([[0, 1]], lambda a, b: np.zeros(3), "returned shape"),
    ],
)
def test_bad_points_are_named(rows, metric, message):
    with pytest.raises(ValueError, match=message):
        matchsieve.solve(Points(rows, [[1, 2]], metric))


def topics(rng, shape, count):
    centres = rng.normal(size=(count, 64))
    return [centres[rng.integers(count, size=n)] + 0.5 * rng.normal(size=(n, 64)) for n in shape]


@pytest.mark.parametrize(
    ("shape", "metric", "numbers", "mode"),
    [
        ((2000, 2000), "cosine", {}, {}),
        ((2100, 2000), "dot", {}, {"threshold": 20.0}),
        ((2000, 2000), "euclidean", {"row_capacity": 2, "col_capacity": 2}, {}),
    ],
)
def test_clusters_of_unequal_sizes_take_few_rounds(shape, metric, numbers, mode):
    points = Points(*topics(np.random.default_rng(1), shape, 12), metric)
    assert type(point_source(points)) is Clustered
    rounds = []
    matching = matchsieve.solve(points, progress=rounds.append, **numbers, **mode)
    assert matching.status == "optimal" and len(rounds) <= 7
    assert np.array_equal(matchsieve.solve(points, threads=2, **numbers, **mode).cols, matching.cols)
    options = Options(points.maximize, **mode)
    assert point_faults(matching, points, options, node_numbers_of(shape, **numbers)) is None


@pytest.mark.parametrize("transposed", [False, True])
def test_skipped_clusters_hold_no_cell_under_a_floor(transposed):
    rng = np.random.default_rng(2)
    points = Points(*topics(rng, (2000, 2000), 20), "euclidean", 13.0)
    source = point_source(points)
    weights = weights_of(points)[np.ix_(*source.order)]
    for picks in None, None, np.flatnonzero(rng.random(2000) < 0.5):
        view = View(picks, picks, transposed)
        costs = weights if picks is None else weights[np.ix_(picks, picks)]
        price = rng.choice([0, 3.0], 20).repeat(len(costs) // 20 + 1)[: len(costs)]
        values = (costs.T if transposed else costs) + price
        sieve = Sieve(1.0, price, 32, np.arange(len(costs)), np.nanmin(values, axis=1) + 0.5)
        graph, floor, *_ = source.shortlists(sieve, view, Control())
        values[np.arange(len(costs)).repeat(np.diff(graph.start)), graph.col] = np.nan
        assert np.diff(graph.start).all() and not (values < floor[:, None]).any()


@pytest.mark.parametrize(("metric", "maximize"), [("cosine", True), ("cityblock", False)])
def test_an_empty_matching_is_proven_when_cells_tie_with_the_threshold(metric, maximize):
    steps = np.linspace(0, 2, 513)
    cols = np.column_stack((1 + steps, 2 - steps if metric == "cityblock" else 0 * steps))
    rows = np.tile([1 if metric == "cityblock" else -1, 0], (400, 1))
    matching = matchsieve.solve(Points(rows, cols, metric), maximize=maximize, threshold=2.0)
    assert (matching.status, matching.objective) == ("optimal", 0)
