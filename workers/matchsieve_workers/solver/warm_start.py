"""Starting prices from a subsample, for matrices whose rows all want the same columns."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from matchsieve_workers.solver.answer import Goal
from matchsieve_workers.solver.small import SMALL_CELLS, solve_small
from matchsieve_workers.sources.clock import Clock
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.dense import ArrayMatrix, Block, as_floats
from matchsieve_workers.sources.passes import ColumnMinima

_THINNING = 8
_CELLS_PER_EDGE = 4

Estimator = Callable[[Costs, Goal], np.ndarray]


@dataclass(frozen=True)
class _SolveSubsample:
    """Gathers the cells, and solves them where they are merged, so that only duals come back."""

    shape: tuple[int, int]
    factor: float
    goal: Goal
    estimate: Estimator

    def scan(self, blocks: Iterable[Block]) -> list[Block]:
        return list(blocks)

    def merge(self, parts: Sequence[list[Block]]) -> np.ndarray:
        blocks = [block for part in parts for block in part]
        weights = np.empty(self.shape, blocks[0].weights.dtype)
        for row0, col0, piece in blocks:
            weights[row0 : row0 + piece.shape[0], col0 : col0 + piece.shape[1]] = piece
        if weights.size <= SMALL_CELLS and abs(self.factor) == 1:
            numbers = solve_small(as_floats(weights)[None], self.factor, self.goal.outside, False).numbers[0]
            if not np.isnan(numbers[-1]):
                return self.factor * numbers[: len(weights)]
        return self.estimate(Costs(ArrayMatrix(weights), self.factor, Clock()), self.goal)


def starting_prices(costs: Costs, goal: Goal, estimate: Estimator, all_match: bool) -> np.ndarray:
    """Estimate the row duals of a submatrix, then price each column so that no sampled row gains by it."""
    n, m = costs.shape
    thinning = max(_THINNING, math.sqrt(n * m / (_CELLS_PER_EDGE * goal.most_edges)))
    rng = np.random.default_rng(0)
    rows, cols = (_one_of_each_run(length, max(1, int(length / thinning)), rng) for length in (n, m))
    job = _SolveSubsample((len(rows), len(cols)), costs.factor, goal, estimate)
    row_dual = costs.select(rows, cols).run(job)
    row_dual = np.where(np.isfinite(row_dual), row_dual, np.nan)
    price = -costs.select(rows).run(ColumnMinima(costs.factor, row_dual, m))
    known = price[np.isfinite(price)]
    if not len(known):
        return np.zeros(m)
    price = np.clip(price, known.min(), known.max())
    return np.nan_to_num(price - price.min() if all_match else np.maximum(price, 0.0), posinf=0.0)


def _one_of_each_run(length: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """On sorted data this follows the distribution far better than a plain random sample."""
    bounds = np.arange(count + 1) * length // count
    return rng.integers(bounds[:-1], bounds[1:])
