"""`same`, `within` and the metrics of a study, against SciPy on the masked matrix."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import matchsieve
from matchsieve_workers.control import Control
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.problems.points import Points
from matchsieve_workers.problems.rules import Rules
from matchsieve_workers.sources.blocks import View
from matchsieve_workers.sources.passes import Sieve
from matchsieve_workers.sources.points import weights_of
from oracles import by_scipy
from random_points import point_faults, point_sources, random_mode, random_points
from sieving import solve_matrix

STUDY_METRICS = "mahalanobis", "seuclidean", "chebyshev", "sqeuclidean", "cosine"


def random_rules(rng, shape):
    """And the pairs that they allow."""
    same, within, allowed = {}, {}, np.ones(shape, bool)
    for k in range(rng.integers(3)):
        values = rng.integers(rng.choice([2, 5, max(shape) // 3 + 1]), size=sum(shape))
        rows, cols = same[f"s{k}"] = np.split(values.astype(str) if k else values, [shape[0]])
        allowed &= rows[:, None] == cols
    for k in range(rng.integers(not same, 3)):
        rows, cols = np.split(np.round(rng.normal(size=sum(shape)), rng.choice([1, 9])), [shape[0]])
        within[f"w{k}"] = rows, cols, (limit := rng.choice([0, 0.1, 0.5, 2]))
        allowed &= np.abs(rows[:, None] - cols) <= limit
    return Rules(same, within), allowed


def random_study(rng, shape, metric, dimensions):
    at = rng.normal(size=(sum(shape), dimensions))
    at = 100 + at @ rng.normal(size=(dimensions, dimensions)) * 10 ** rng.uniform(-2, 2, dimensions)
    at[:, 1::2] = rng.permuted(np.indices(at.shape)[0] % 2, axis=0)[:, 1::2]
    rules, allowed = random_rules(rng, shape)
    points = Points(*np.split(at, [shape[0]]), metric, rules=rules)
    return points, np.where(allowed, cdist(points.rows, points.cols, metric), np.nan)


def assert_optimal(matching, weights, mode):
    expected = by_scipy(weights, **mode)
    assert matching.status == ("infeasible" if expected is None else "optimal"), matching.message
    if expected is not None:
        paid = weights[matching.rows, matching.cols]
        assert expected[0] in (None, len(paid))
        assert (paid - mode.get("threshold", 0)).sum() == pytest.approx(float(expected[1]), 1e-9, 1e-9)


@pytest.mark.parametrize("metric", STUDY_METRICS)
def test_random_studies_agree_with_scipy(metric):
    for seed in range(16):
        rng = np.random.default_rng([seed, len(metric)])
        shape = tuple(rng.integers(15, 150, 2).tolist())
        points, weights = random_study(rng, shape, metric, rng.choice([1, 2, 3, 8]))
        np.testing.assert_allclose(weights_of(points), weights, 1e-9, 1e-12)
        mode = random_mode(rng, weights)
        options = Options(**mode)
        routes = [solve_matrix(source, options) for source in point_sources(points)]
        for matching in *routes, matchsieve.solve(points, **mode):
            assert_optimal(matching, weights, mode)
            assert point_faults(matching, points, options) is None


@pytest.mark.parametrize(("metric", "dimensions"), [("mahalanobis", 4), ("cosine", 40), ("chebyshev", 40)])
def test_two_controls_each_in_many_tiles(metric, dimensions):
    rng = np.random.default_rng(dimensions)
    points, weights = random_study(rng, (600, 4500), metric, dimensions)
    matching = matchsieve.solve(points, partial=True, row_capacity=2)
    pairs, total = by_scipy(weights.repeat(2, axis=0), maximize=False, partial=True)
    assert (matching.status, len(matching.rows)) == ("optimal", pairs)
    assert matching.weight == pytest.approx(float(total), 1e-9)
    numbers = node_numbers_of(points.shape, row_capacity=2)
    assert point_faults(matching, points, Options(False, partial=True), numbers) is None


def test_rules_bind_a_function_too():
    points, weights = random_study(np.random.default_rng(3), (700, 900), "cityblock", 3)
    points = Points(points.rows, points.cols, lambda a, b: cdist(a, b, "cityblock"), rules=points.rules)
    assert_optimal(matchsieve.solve(points, partial=True), weights, {"maximize": False, "partial": True})


@pytest.mark.parametrize("first", range(0, 240, 80))
def test_no_cell_left_out_of_a_list_is_under_its_floor(first):
    """At prices under which whole rows nearly tie, and in views."""
    for seed in range(first, first + 80):
        rng = np.random.default_rng(seed)
        shape = tuple(rng.integers(1, [60, 700]).tolist())
        plain = random_points(rng, shape)
        rules = random_rules(rng, shape)[0] if seed % 3 == 0 else None
        points = Points(plain.rows, plain.cols, plain.metric, plain.max_distance, rules=rules)
        factor = rng.choice([1.0, 1.0, -1.0, 0.25])
        for source in point_sources(points):
            rows, cols = (np.flatnonzero(rng.random(n) < rng.choice([0.3, 1])) for n in shape)
            view = View(rows, cols, not rng.integers(4))
            order = source.order or (np.arange(shape[0]), np.arange(shape[1]))
            costs = factor * weights_of(points)[np.ix_(order[0][rows], order[1][cols])]
            costs = costs.T if view.transposed else costs
            if costs.size:
                assert_floors_hold(source, view, factor, costs, rng)


def assert_floors_hold(source, view, factor, costs, rng):
    n, m = costs.shape
    price = np.nan_to_num(-costs[rng.integers(n)]) * rng.choice([0, 1, 1, 0.9])
    values = costs + price
    ceiling = np.nan_to_num(values[:, 0], nan=np.inf, posinf=np.inf) if rng.integers(2) else None
    sieve = Sieve(factor, price, 16, np.arange(n) % m, ceiling)
    graph, floor, *_ = source.shortlists(sieve, view, Control())
    rows = np.repeat(np.arange(n), np.diff(graph.start))
    assert np.array_equal(graph.cost, costs[rows, graph.col])
    assert len(set(zip(rows, graph.col, strict=True))) == len(rows)
    values[rows, graph.col] = np.nan
    assert not (values < floor[:, None]).any()


@pytest.mark.parametrize(
    "rules", [Rules({"sex": (["f", "m"], ["m", "f"])}), Rules(within={"age": ([20, 26], [26, 20], 5)})]
)
def test_the_verifier_knows_the_rules(rules):
    free, bound = Points([0, 1], [0, 1]), Points([0, 1], [0, 1], rules=rules)
    assert matchsieve.solve(bound).cols.tolist() == [1, 0]
    assert point_faults(matchsieve.solve(free), bound, Options(False))
    assert point_faults(matchsieve.solve(bound), free, Options(False))


def test_strata_with_nobody_on_the_other_side_are_named():
    rules = Rules({"sex": (list("ffmm"), list("fm")), "site": ([1, 2, 3, 3], [1, 2])})
    assert rules.lone_strata(0) == (
        "There is no column in 2 strata: sex='m', site=3 (2 row(s)); sex='f', site=2 (1 row(s))."
    )
    assert rules.lone_strata(1) == "There is no row in the stratum sex='m', site=2 (1 column(s))."
    assert rules.lone_strata(0, among=[0]) == ""


def test_dates_count_in_days():
    rows, cols = pd.to_datetime(["2020-01-01"]), pd.to_datetime(["2020-02-01", "2020-01-31"])
    for limit in 30, pd.Timedelta(days=30):
        points = Points([0], [0, 1], rules=Rules(within={"seen": (rows, cols, limit)}))
        assert matchsieve.solve(points).cols.tolist() == [1]


def test_parts_rebuild_the_problem_and_each_rule_is_in_the_digest():
    def made(site="b", age=30, limit=5):
        rules = Rules({"site": (["a", site], ["a", "b"])}, {"age": ([20, age], [20, 30], limit)})
        return Points([0, 1], [2, 3], features=["x"], rules=rules)

    settings, arrays = made().parts()
    rebuilt = Points.from_parts(json.loads(json.dumps(settings)), arrays)
    assert (rebuilt.features, rebuilt.digest(), repr(rebuilt)) == (("x",), made().digest(), repr(made()))
    assert len({points.digest() for points in (made(), made(site="a"), made(age=31), made(limit=6))}) == 4


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"same": {"sex": (["f", None], ["f"])}}, "'sex' has a missing value for row 1"),
        ({"same": {"sex": (["f"], ["f", np.nan])}}, "'sex' has a missing value for column 1"),
        ({"same": {"sex": (pd.Series(["f", pd.NA], dtype="string"), ["f"])}}, "'sex' has a missing"),
        ({"same": {"site": (["1"], [1])}}, "'site' holds text for the rows and numbers for the columns"),
        ({"within": {"age": ([1, np.nan], [1], 5)}}, "'age' has a missing value for row 1"),
        ({"within": {"age": ([1], [np.inf], 5)}}, "'age' has an infinite value"),
        ({"within": {"age": ([1], [1], -5)}}, "limit on 'age' must be a number of at least 0, not -5"),
        ({"within": {"sex": (["f"], ["m"], 1)}}, "'sex' holds text"),
    ],
)
def test_a_bad_rule_is_named(rules, message):
    with pytest.raises(ValueError, match=message):
        Rules(**rules)


def test_a_singular_covariance_names_the_features():
    age, height, white = np.random.default_rng(0).random((3, 50))
    features = "white", "age", "other", "height"
    table = np.column_stack((white, age, 1 - white, height))
    with pytest.raises(ValueError, match=r"singular: 'other' follows from 'white'\."):
        Points(table[:20], table[20:], "mahalanobis", features=features)
    table[:, 1] = 0.1
    with pytest.raises(ValueError, match="same value of 'age',"):
        Points(table[:20], table[20:], "seuclidean", features=features)
    with pytest.raises(ValueError, match="more points than features"):
        Points([[1, 2]], [[3, 5]], "mahalanobis")
