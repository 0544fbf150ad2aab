"""Huge weights that stand in for forbidden pairs. Once one is matched, float64 hides the others behind it.

The answer is within tolerance all the same, but people expect the real pairs to be the best. So the problem
is solved again with the huge weights shrunk, and that matching is kept if it is better, summed exactly.
"""

import math
from dataclasses import dataclass

import numpy as np

from matchsieve_workers.kernels.dense import LARGE_BESIDE_ZERO, ROUNDING, SWALLOWING, TOLERANCE
from matchsieve_workers.kernels.shrinking import shrink
from matchsieve_workers.matching import Matching
from matchsieve_workers.solver.certificate import EXACT_INTEGERS

SWALLOWED = (
    "A matched weight is so large that the tolerance of the proof swallows ordinary ones. If it stands in "
    "for a forbidden pair, write NaN there and use --partial (partial=True)."
)
# Weights that fall off gradually, as probabilities do, have no such leap between neighbours in size.
_LEAP = 1e5
# A shrunk weight still outweighs all the real ones together by this much.
_LEAD = 2**10
# Of the largest real weight. A plain float64 solver is no surer of the real pairs than this.
_SHARP = 2e-5


@dataclass(frozen=True)
class Shrinking:
    """Called with weights, it multiplies those beyond `cut` by a power of two."""

    cut: float
    exponent: int
    real: float
    """The largest of the matched weights that are not."""

    def is_needed(self, matching: Matching) -> bool:
        """Often the duals are far closer than the tolerance asks, and show that the real pairs are
        settled.
        """
        duals = matching.row_duals[matching.rows], matching.col_duals[matching.cols]
        blur = np.abs(matching.pair_weights - duals[0] - duals[1]).sum() + ROUNDING * np.abs(duals).sum()
        return matching.status == "optimal" and not blur <= _SHARP * self.real

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        floats = weights.astype(np.float64, order="C")
        shrink(floats.reshape(-1), self.cut, self.exponent)
        return floats


def shrinking_for(paid: np.ndarray, is_integer: bool) -> Shrinking | None:
    """None unless the matched weights fall into two groups, and the larger's tolerance swallows the
    smaller.
    """
    sizes = np.abs(paid)
    tolerance = float((2 * TOLERANCE * sizes).sum())
    if is_integer and tolerance < 2 * TOLERANCE * EXACT_INTEGERS:
        return None
    if len(sizes) and sizes.min() == 0 and sizes.max() >= LARGE_BESIDE_ZERO:
        sizes = np.where(sizes == 0, min(1.0, sizes[sizes > 0].min()), sizes)
    sizes = sizes[sizes > 0]
    if len(sizes) < 2 or tolerance < SWALLOWING * sizes.min():
        return None
    sizes = np.sort(sizes)
    leaps = np.flatnonzero((sizes[1:] / _LEAP > sizes[:-1]) & (tolerance >= SWALLOWING * sizes[:-1]))
    # A few weights that are nearly zero, among many ordinary ones, are not the real ones.
    if not len(leaps) or (sizes[-1] < LARGE_BESIDE_ZERO / 1e4 and sizes[leaps[-1] + 1] != sizes[-1]):
        return None
    real, huge = sizes[leaps[-1] : leaps[-1] + 2].tolist()
    exponent = math.frexp(real)[1] + math.frexp(_LEAD * len(paid))[1] - math.frexp(huge)[1]
    return Shrinking(math.sqrt(real) * math.sqrt(huge), min(exponent, 0), real)
