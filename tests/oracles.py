"""Answers from outside the solver: exhaustive search in exact arithmetic, and SciPy."""

from fractions import Fraction
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching


def allowed_pairs(weights):
    return np.isfinite(np.ma.getdata(weights).astype(float)) & ~np.ma.getmaskarray(weights)


def exact(value):
    """Integers past 2^53 count as floats."""
    return Fraction(float(value))


def exhaustive(weights, maximize=True, partial=False, threshold=None):
    """(pairs, objective) of an optimum, or None if there is none. With a threshold, pairs is None."""
    allowed, values = allowed_pairs(weights), np.ma.getdata(weights)
    sign, (n, m) = -1 if maximize else 1, weights.shape
    reward = 0 if threshold is not None else 1
    cost = {
        (i, j): sign * (exact(values[i, j]) - exact(threshold or 0)) for i, j in np.argwhere(allowed).tolist()
    }

    @cache
    def best(i, used):
        if i == n:
            return 0, 0
        choices = [best(i + 1, used)]
        for j in range(m):
            if (i, j) in cost and not used >> j & 1:
                missing, rest = best(i + 1, used | 1 << j)
                choices.append((missing - reward, rest + cost[i, j]))
        return min(choices)

    minus_pairs, total = best(0, 0)
    if threshold is not None:
        return None, sign * total
    return (-minus_pairs, sign * total) if partial or -minus_pairs == min(n, m) else None


def by_scipy(weights, maximize=True, partial=False, threshold=None):
    """As `exhaustive`. Extra columns take the rows that stay unmatched."""
    allowed, values = allowed_pairs(weights), np.ma.getdata(weights)
    if allowed.shape[0] > allowed.shape[1]:
        allowed, values = allowed.T, values.T
    sign, (n, m) = -1 if maximize else 1, allowed.shape
    pairs = int((maximum_bipartite_matching(csr_array(allowed), "column") >= 0).sum())
    if pairs < n and not partial and threshold is None:
        return None
    costs = np.where(allowed, sign * (values.astype(float) - (threshold or 0)), np.inf)
    rows, cols = linear_sum_assignment(
        np.hstack((costs, np.zeros((n, n - pairs if threshold is None else n))))
    )
    total = sum(exact(value) - exact(threshold or 0) for value in values[rows[cols < m], cols[cols < m]])
    return pairs if threshold is None else None, total


def assert_answer(weights, matching, expected, maximize=True, partial=False, threshold=None, *, proven=True):
    if expected is None:
        assert matching.status == "infeasible"
        assert_hall_set(weights, matching)
        return
    assert matching.status == ("optimal" if proven else "feasible"), matching.message
    rows, cols, (pairs, optimum) = matching.rows, matching.cols, expected
    assert (np.diff(rows) > 0).all() and len(set(cols)) == len(rows)
    assert allowed_pairs(weights)[rows, cols].all()
    assert pairs is None or len(rows) == pairs
    matched = [exact(value) for value in np.ma.getdata(weights)[rows, cols]]
    slack = sum(map(abs, matched)) / Fraction(10**12)
    if weights.dtype.kind != "f" and max(map(abs, [sum(matched), *matched])) < 2**53:
        slack = 0
    assert abs(exact(matching.weight) - sum(matched)) <= slack
    sign, reached = -1 if maximize else 1, sum(matched) - len(rows) * exact(threshold or 0)
    assert sign * (optimum - exact(matching.bound)) >= -slack - abs(optimum) / 10**12
    if proven:
        assert sign * (reached - optimum) <= slack


def assert_hall_set(weights, matching):
    allowed, crowd, partners = allowed_pairs(weights), matching.hall_rows, matching.hall_cols
    if weights.shape[0] > weights.shape[1]:
        allowed, crowd, partners = allowed.T, partners, crowd
    assert len(partners) < len(crowd)
    assert set(np.flatnonzero(allowed[crowd].any(axis=0))) <= set(partners)
