"""Starting prices from a subsample, for matrices whose rows all want the same columns."""

from collections.abc import Callable
from functools import partial

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.solver.answer import Goal
from matchsieve_workers.solver.small import SMALL_CELLS, solve_small
from matchsieve_workers.sources.blocks import as_floats
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.source import Source

Estimator = Callable[[Costs, Goal], np.ndarray]


def _row_duals(factor: float, goal: Goal, estimate: Estimator, subsample: Source) -> np.ndarray:
    weights = subsample.held_weights()
    if weights is not None and weights.size <= SMALL_CELLS and abs(factor) == 1:
        numbers = solve_small(as_floats(weights)[None], factor, goal.outside, False).numbers[0]
        if not np.isnan(numbers[-1]):
            return factor * numbers[: len(weights)]
    return estimate(Costs(subsample, factor, Control()), goal)


def starting_prices(
    costs: Costs,
    goal: Goal,
    estimate: Estimator,
    all_match: bool,
    slots: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """Estimate the row duals of a submatrix, then price each column so that no sampled row gains by it.

    `slots` says how many partners each row and column has, and so how often it is to be sampled.
    """
    m, rng = costs.shape[1], np.random.default_rng(0)
    ends = [np.cumsum(side) for side in slots or (np.ones(length, np.int64) for length in costs.shape)]
    thinning = costs.thinning(goal.most_edges) * max(side[-1] / len(side) for side in ends)
    rows, cols = (
        np.searchsorted(side, one_of_each_run(side[-1], max(1, int(side[-1] / thinning)), rng), "right")
        for side in ends
    )
    row_dual = costs.select(rows, cols).on_copy(partial(_row_duals, costs.factor, goal, estimate))
    row_dual = np.where(np.isfinite(row_dual), row_dual, np.nan)
    price = -costs.select(rows).column_minima(row_dual)
    known = price[np.isfinite(price)]
    if not len(known):
        return np.zeros(m)
    price = np.clip(price, known.min(), known.max())
    return np.nan_to_num(price - price.min() if all_match else np.maximum(price, 0.0), posinf=0.0)


def one_of_each_run(length: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """On sorted data this follows the distribution far better than a plain random sample."""
    bounds = np.arange(count + 1) * length // count
    return rng.integers(bounds[:-1], bounds[1:])
