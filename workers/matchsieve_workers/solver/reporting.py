"""From pairs and duals in costs to a `Matching` in the caller's weights, with what the caller should know."""

import math
from typing import NamedTuple

import numpy as np

from matchsieve_workers.matching import Matching
from matchsieve_workers.solver.answer import exact_sum
from matchsieve_workers.solver.board import NeedsHeadroom
from matchsieve_workers.solver.proof import EXACT_INTEGERS
from matchsieve_workers.solver.stand_ins import SWALLOWED, shrinking_for
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.source import Source

TOO_LARGE = "The weights are too large: their sum or their duals overflow float64. Scale them down."


class Pairs(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    paid: np.ndarray


def as_matching(
    costs: Costs,
    pairs: Pairs,
    duals: tuple[np.ndarray, np.ndarray],
    bound: float,
    proven: bool,
    edges: int,
    note: str,
    hall: tuple[np.ndarray, np.ndarray],
) -> Matching:
    if (order := costs.source.order) is not None:
        rows, cols = costs.source.callers_numbers(pairs.rows, pairs.cols)
        ranks = np.argsort(rows * len(order[1]) + cols)
        pairs = Pairs(rows[ranks], cols[ranks], pairs.paid[ranks])
        duals = _unsorted(duals[0], order[0]), _unsorted(duals[1], order[1])
        hall = sorted_callers_numbers(costs.source, *hall)
    # Adding zero turns -0.0 into 0.0.
    weight, bound = exact_sum(pairs.paid) / costs.factor + 0.0, bound / costs.factor + 0.0
    row_duals, col_duals = (side / costs.factor + 0.0 for side in duals)
    if not (math.isfinite(weight) and np.isfinite(row_duals).all() and np.isfinite(col_duals).all()):
        if abs(costs.factor) == 1:
            raise NeedsHeadroom
        raise ValueError(TOO_LARGE)
    weights, notes = pairs.paid / costs.factor, [note]
    if costs.source.is_integer and max(np.abs(weights).max(initial=0), abs(weight)) >= EXACT_INTEGERS:
        notes.append("The matched integers or their sum reach 2^53, so they were treated as floats.")
    if shrinking_for(weights, costs.source.is_integer):
        notes.append(SWALLOWED)
    status, message = "optimal" if proven else "feasible", " ".join(filter(None, notes))
    return Matching(
        status, *pairs[:2], weight, bound, row_duals, col_duals, 0, edges, 0.0, message, *hall, weights
    )


def sorted_callers_numbers(
    source: Source, rows: np.ndarray, cols: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    rows, cols = source.callers_numbers(rows, cols)
    return np.sort(rows), np.sort(cols)


def _unsorted(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    found = np.empty_like(values)
    found[order] = values
    return found
