"""Prices from a coarse problem, which keeps one in every few places of each side."""

import math
from functools import partial
from typing import Protocol

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.dense import SMALL_CELLS
from matchsieve_workers.solver import small
from matchsieve_workers.solver.engines.engine import Solution
from matchsieve_workers.solver.problem import Limits, Program
from matchsieve_workers.sources.blocks import as_floats
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.source import Source


class Estimator(Protocol):
    def __call__(self, program: Program, *, is_rough: bool = True) -> tuple[Solution, np.ndarray]: ...


def subsample_prices(program: Program, estimate: Estimator) -> np.ndarray:
    """Estimate the duals of the sampled rows, then price each column so that none of them gains by it."""
    costs, rng = program.costs, np.random.default_rng(0)
    run = costs.thinning(program.most_edges) * program.rows.high.mean()
    rows, rows_needed = _sampled(program.rows, run, rng)
    places, cols_needed = _sampled(
        program.cols._replace(high=np.minimum(program.cols.high, program.rows.high.sum())), run, rng
    )
    cols, first, high = np.unique(places, return_index=True, return_counts=True)
    row_limits = Limits(rows_needed, np.ones(len(rows)), program.rows.rest[rows])
    col_limits = Limits(np.add.reduceat(cols_needed, first), high.astype(np.float64), program.cols.rest[cols])
    work = partial(_row_duals, costs.factor, row_limits, col_limits, program.control, estimate)
    row_dual = costs.select(rows, cols).on_copy(work)
    price = -costs.select(rows).column_minima(np.where(np.isfinite(row_dual), row_dual, np.nan))
    return admissible(program, price)


def admissible(program: Program, price: np.ndarray) -> np.ndarray:
    """Finite, and no lower than a column with room may have."""
    known = price[np.isfinite(price)]
    if not len(known):
        return program.rest_price.copy()
    price = np.clip(np.nan_to_num(price, nan=known.min()), known.min(), known.max())
    if program.is_balanced:
        return price - price.min()
    return np.where(program.cols.low > 0, price, np.maximum(price, program.rest_price))


def _sampled(side: Limits, run: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The node of one place from each run, and 1 if that place is within its minimum.

    On sorted data this follows the distribution far better than a plain random sample.
    """
    ends = np.cumsum(side.high)
    bounds = np.minimum(np.arange(math.ceil(ends[-1] / run) + 1) * run, ends[-1])
    places = rng.uniform(bounds[:-1], bounds[1:])
    node = np.minimum(np.searchsorted(ends, places, "right"), len(ends) - 1)
    is_needed = (side.low == side.high)[node] | (places - (ends - side.high)[node] < side.low[node])
    return node, is_needed.astype(np.float64)


def _row_duals(
    factor: float, rows: Limits, cols: Limits, control: Control, estimate: Estimator, subsample: Source
) -> np.ndarray:
    program, weights = Program(Costs(subsample, factor, control), rows, cols), subsample.held_weights()
    is_plain = program.is_one_to_one and program.fills_rows and not (cols.low.any() or cols.rest.any())
    if (
        is_plain
        and weights is not None
        and len(weights) ** 2 <= weights.size <= SMALL_CELLS
        and abs(factor) == 1
    ):
        numbers = small.solve_small(as_floats(weights)[None], factor, np.inf, False).numbers[0]
        if not np.isnan(numbers[-1]):
            return factor * numbers[: len(weights)]
    return estimate(program)[1]
