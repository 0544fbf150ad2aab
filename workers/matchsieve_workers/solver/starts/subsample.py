"""Prices from a coarse problem, which keeps one in every few places of each side and is solved in the same way."""

from functools import partial
from typing import Protocol

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.solver import small
from matchsieve_workers.solver.engines.engine import Solution
from matchsieve_workers.solver.problem import Limits, Program
from matchsieve_workers.sources.blocks import as_floats
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.source import Source


class Estimator(Protocol):
    def __call__(self, program: Program, *, is_rough: bool = True) -> tuple[Solution, np.ndarray]: ...


def coarse_prices(program: Program, estimate: Estimator) -> np.ndarray:
    """Estimate the duals of the sampled rows, then price each column so that none of them gains by it."""
    costs, rng = program.costs, np.random.default_rng(0)
    row_places = program.rows.high.sum()
    count = max(1, int(program.shape[0] / costs.thinning(program.most_edges)))
    rows, is_needed = _sampled_places(program.rows, count, rng)
    row_limits = Limits(is_needed.astype(np.float64), np.ones(len(rows)), program.rows.rest[rows])
    places = np.minimum(program.cols.high, row_places)
    cols, is_needed = _sampled_places(
        program.cols._replace(high=places), round(places.sum() * count / row_places), rng
    )
    cols, first, high = np.unique(cols, return_index=True, return_counts=True)
    low = np.add.reduceat(is_needed.astype(np.float64), first)
    col_limits = Limits(low, high.astype(np.float64), program.cols.rest[cols])
    work = partial(_row_duals, costs.factor, row_limits, col_limits, program.control, estimate)
    row_dual = costs.select(rows, cols).on_copy(work)
    price = -costs.select(rows).column_minima(np.where(np.isfinite(row_dual), row_dual, np.nan))
    known = price[np.isfinite(price)]
    if not len(known):
        return program.rest_price.copy()
    price = np.clip(np.nan_to_num(price, nan=known.min()), known.min(), known.max())
    if program.is_balanced:
        return price - price.min()
    return np.where(program.cols.low > 0, price, np.maximum(price, program.rest_price))


def _sampled_places(side: Limits, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The node of one place from each run, and whether that place is within its minimum.

    On sorted data this follows the distribution far better than a plain random sample.
    """
    ends, count = np.cumsum(side.high), max(1, count)
    places = (np.arange(count) + rng.random(count)) * (ends[-1] / count)
    nodes = np.minimum(np.searchsorted(ends, places, "right"), len(ends) - 1)
    is_filled = side.low[nodes] == side.high[nodes]
    return nodes, is_filled | (places - (ends - side.high)[nodes] < side.low[nodes])


def _row_duals(
    factor: float, rows: Limits, cols: Limits, control: Control, estimate: Estimator, subsample: Source
) -> np.ndarray:
    program, weights = Program(Costs(subsample, factor, control), rows, cols), subsample.held_weights()
    is_plain = program.is_one_to_one and program.fills_rows and not (cols.low.any() or cols.rest.any())
    if (
        is_plain
        and weights is not None
        and len(weights) ** 2 <= weights.size <= small.SMALL_CELLS
        and abs(factor) == 1
    ):
        numbers = small.solve_small(as_floats(weights)[None], factor, np.inf, False).numbers[0]
        if not np.isnan(numbers[-1]):
            return factor * numbers[: len(weights)]
    return estimate(program)[1]
