"""From pairs and duals in costs to a `Matching` in the caller's weights, with what the caller should know."""

import math
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import TOLERANCE
from matchsieve_workers.matching import Matching
from matchsieve_workers.solver.answer import exact_sum
from matchsieve_workers.solver.board import NeedsHeadroom
from matchsieve_workers.solver.proof import EXACT_INTEGERS
from matchsieve_workers.sources.costs import Costs

TOO_LARGE = "The weights are too large: their sum or their duals overflow float64. Scale them down."
SWALLOWED = (
    "A matched weight is so large that the tolerance of the proof exceeds ordinary ones. If it stands in "
    "for a forbidden pair, write NaN there and use --partial (partial=True)."
)
# A tolerance above this share of a matched weight could hide a choice that matters at that weight's scale.
SWALLOWING = 1e-3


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
    if has_stand_ins(pairs.paid, costs.source.is_integer):
        notes.append(SWALLOWED)
    status, message = "optimal" if proven else "feasible", " ".join(filter(None, notes))
    return Matching(status, *pairs[:2], weight, bound, row_duals, col_duals, 0, edges, 0.0, message, *hall, weights)


def has_stand_ins(paid: np.ndarray, is_integer: bool) -> bool:
    """Whether the matched weights fall into two groups, of which the larger's tolerance swallows the smaller."""
    sizes = np.abs(paid[paid != 0])
    if len(sizes) < 2 or (is_integer and sizes.sum() < EXACT_INTEGERS):
        return False
    tolerance = 2 * TOLERANCE * sizes.sum()
    if tolerance < SWALLOWING * sizes.min():
        return False
    sizes = np.sort(sizes)
    leap = int(np.argmax(sizes[1:] / sizes[:-1]))
    is_typical = leap + 1 >= len(sizes) / 100 or sizes[leap + 1] == sizes[-1]
    return bool(is_typical and sizes[leap + 1] > 1e4 * sizes[leap] and tolerance >= SWALLOWING * sizes[leap])
