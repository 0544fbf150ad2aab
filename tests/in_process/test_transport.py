"""`emd` and `emd2` against POT's, and `pairwise` against loops over POT and gudhi."""

import numpy as np
import ot
import pandas as pd
import pytest
from gudhi.wasserstein import wasserstein_distance
from scipy import sparse
from scipy.spatial.distance import cdist

from matchsieve import emd, emd2, pairwise


def histograms(n=7, m=9):
    rng = np.random.default_rng(0)
    a, b = rng.random(n), rng.random(m)
    a[1] = b[2] = 0
    return a / a.sum(), b / b.sum(), rng.random((n, m))


@pytest.mark.parametrize("shape", [(7, 9), (60, 40), (4200, 3)])
def test_plans_costs_and_duals_are_as_pots(shape):
    a, b, costs = histograms(*shape)
    (plan, log), (their_plan, their_log) = emd(a, b, costs, log=True), ot.emd(a, b, costs, log=True)
    np.testing.assert_allclose(plan, their_plan, atol=1e-13)
    assert log.keys() == their_log.keys() and (log["warning"], log["result_code"]) == (None, 1)
    assert log["cost"] == emd2(a, b, costs) == pytest.approx(their_log["cost"], rel=1e-12)
    np.testing.assert_allclose(log["u"][a > 0], their_log["u"][a > 0], atol=1e-9)
    assert (log["u"][:, None] + log["v"] <= costs + 1e-12).all()


def test_the_forms_that_pot_takes():
    a, b, costs = histograms()
    assert emd2([], [], costs.tolist()) == pytest.approx(ot.emd2([], [], costs))
    assert emd2(a, b, costs, numItermax=1) == pytest.approx(ot.emd2(a, b, costs))
    assert emd2(a, 2 * b, costs, check_marginals=False) == pytest.approx(emd2(a, b, costs))
    several = np.column_stack((b, b[::-1]))
    assert emd2(a, several, costs) == pytest.approx(ot.emd2(a, several, costs))
    cost, log = emd2(a, b, costs, return_matrix=True)
    assert (log["G"] * costs).sum() == pytest.approx(cost)
    np.testing.assert_allclose(emd(a, b, sparse.coo_matrix(costs)).toarray(), log["G"], atol=1e-14)
    singles = a.astype(np.float32), b.astype(np.float32), costs
    assert emd(*singles).dtype == ot.emd(*singles).dtype and isinstance(emd2(*singles), float)
    assert emd([2, 1], [1, 2], [[0, 1], [1, 0]]).tolist() == [[1, 1], [0, 1]]
    for problem in (
        ([], [], np.eye(2, dtype="f4")),
        ([2, 1], [1, 2], np.eye(2)),
        (a, b, sparse.coo_array(costs)),
    ):
        ours, theirs = emd(*problem), ot.emd(*problem)
        assert (type(ours), ours.dtype) == (type(theirs), theirs.dtype)


@pytest.mark.parametrize(
    ("a", "costs", "kind", "told"),
    [
        ([0.5, 0.6], np.eye(2), AssertionError, "same sum, not 1.1 and 1"),
        ([1.0], np.eye(2), AssertionError, "calls for 2 masses"),
        ([1.5, -0.5], np.eye(2), ValueError, r"a\[1\] must be a finite mass"),
        ([np.nan, 1], np.eye(2), ValueError, r"a\[0\] must be a finite mass"),
        ([0.7, 0.3], [[0, np.inf], [1, 0]], ValueError, "0.2 is lacking"),
        ([0.7, 0.3], [[0, -np.inf], [1, 0]], ValueError, "row 0, column 1 is -inf"),
    ],
)
def test_bad_histograms(a, costs, kind, told):
    with pytest.raises(kind, match=told):
        emd2(a, [0.5, 0.5], costs)


def clouds(sizes, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.normal(size=(size, 3)) for size in sizes], [
        rng.integers(0, 4, size) + np.eye(size)[0] for size in sizes
    ]


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "seuclidean"])
def test_pairwise_agrees_with_pot(metric):
    sets, masses = clouds([1, 20, 33, 20])
    table = pairwise(sets, metric, masses=masses, threads=2)
    for i, j in zip(*np.triu_indices(len(sets), 1), strict=True):
        shares = masses[i] / masses[i].sum(), masses[j] / masses[j].sum()
        assert table[i, j] == pytest.approx(ot.emd2(*shares, cdist(sets[i], sets[j], metric)), rel=1e-11)
    assert (table == table.T).all() and not table.diagonal().any()


def test_pairwise_labels_a_rectangle_and_lines_up_columns_by_name():
    (first, second, large), _ = clouds([4, 5, 4200])
    frames = {
        "a": pd.DataFrame(first, columns=[*"xyz"]),
        "b": pd.DataFrame(second, columns=[*"xyz"])[[*"zxy"]],
    }
    table = pairwise(frames, others={"c": large})
    assert (list(table.index), list(table.columns)) == (["a", "b"], ["c"])
    assert table.loc["b", "c"] == pytest.approx(ot.emd2([], [], cdist(second, large)))


def test_a_series_of_masses_or_unmatched_costs_lines_up_by_label():
    sets = [pd.DataFrame({"x": [0.0, 10]}, index=["p", "q"]), pd.DataFrame({"x": [0.0]})]
    given = [pd.Series({"q": 1.0, "p": 9.0}), [1]]
    assert pairwise(sets, masses=given)[0, 1] == pytest.approx(1)
    assert pairwise(sets, unmatched=given)[0, 1] == 1
    assert pairwise(sets, unmatched=2)[0, 1] == 2


def test_a_metric_function_need_not_be_symmetric():
    assert pairwise([[0.0], [3.0]], lambda rows, cols: np.maximum(rows - cols.T, 0)).tolist() == [
        [0, 0],
        [3, 0],
    ]


def test_diagrams_agree_with_gudhi():
    rng = np.random.default_rng(0)
    diagrams = [np.sort(rng.random((size, 2))) for size in (0, 12, 30, 30)]
    table = pairwise(diagrams, "chebyshev", unmatched=[np.diff(each)[:, 0] / 2 for each in diagrams])
    expected = [[wasserstein_distance(one, other) for other in diagrams] for one in diagrams]
    np.testing.assert_allclose(table, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("bad", "arguments", "told"),
    [
        ([[0, np.nan]], {}, "set 'bad'.*missing coordinate"),
        ([[0, 1, 2]], {}, "set 'bad'.*3 coordinates"),
        ([["x", "y"]], {}, "set 'bad'.*text"),
        ([], {}, "no points in set 'bad'"),
        ([[0, 1]], {"masses": [[1], [-1]]}, "set 'bad': the mass of point 0"),
        ([[0, 1]], {"masses": [[1], [0]]}, "set 'bad' sum to 0"),
        ([[0, 1]], {"masses": [[1], [1, 1]]}, "set 'bad'.*2 items, for 1 points"),
        ([[0, 1]], {"masses": {"good": [1]}}, "nothing for set 'bad'"),
        ([[0, 1]], {"unmatched": [[1], [np.inf]]}, "set 'bad': the unmatched cost"),
    ],
)
def test_a_bad_set_is_named(bad, arguments, told):
    with pytest.raises(ValueError, match=told):
        pairwise({"good": [[0, 0]], "bad": bad}, **arguments)
