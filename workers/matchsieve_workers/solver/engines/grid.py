"""Costs that come in whole steps, such as counts, ranks and rounded scores.

They tie in great numbers. An auction leaves those ties slightly broken, and exact searches would then have
to mend each one. Rounding all prices to the same steps, at the same point, makes them ties again.
"""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import ROUNDING

# Enough costs to show each of a few hundred steps.
_SAMPLE = 4096
# Of a step: far more than rounding, and far less than chance.
_ON_GRID = 1e-9
# After an auction with this share of a step as its epsilon, rounding frees about as many of the rows.
_FINE_ENOUGH = 1 / 64
# The grid is worth two more phases.
_MOST_REFINEMENT = 36
# Of a step, as fine as the auction leaves the prices.
_BINS = 64


class Grid(NamedTuple):
    step: float
    """0 if there is none, or it is too fine to matter."""
    last_epsilon: float

    @classmethod
    def of(cls, costs: np.ndarray, scale: float, last_epsilon: float) -> "Grid":
        """Epsilons are in units of `scale`."""
        step = _step_of(costs[:: 1 + len(costs) // _SAMPLE])
        needed = step * _FINE_ENOUGH / scale
        if needed * _MOST_REFINEMENT < last_epsilon:
            return cls(0.0, last_epsilon)
        return cls(step, min(last_epsilon, needed))

    def snapped(self, price: np.ndarray) -> np.ndarray:
        """Zero stays. Rounding parts the prices on its two sides, so it is done where fewest lie."""
        steps = price / self.step
        if not np.isfinite(steps).all():
            return price
        counts = np.histogram(steps - np.floor(steps), _BINS, (0, 1))[0]
        return self.step * np.floor(steps + 1 - (np.argmin(counts) + 0.5) / _BINS)

    def noise(self, values: np.ndarray) -> np.ndarray:
        """How far apart equal sums may come out, where a step is no whole number."""
        return np.nan_to_num(4 * ROUNDING * np.abs(values), posinf=0.0) * (self.step != round(self.step))


def _step_of(sample: np.ndarray) -> float:
    levels = np.unique(sample)
    if len(levels) < 2 or not np.abs(levels).max() < 2**52:
        return 0.0
    if (levels == np.rint(levels)).all():
        return float(np.gcd.reduce(np.diff(levels).astype(np.int64)))
    steps = (levels - levels[0]) / np.diff(levels).min()
    is_regular = 4 * len(levels) <= len(sample) and np.abs(steps - np.rint(steps)).max() < _ON_GRID
    return float((levels[-1] - levels[0]) / np.rint(steps[-1])) if is_regular else 0.0
