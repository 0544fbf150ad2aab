"""How far a matching can be from the optimum of the whole matrix."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import ROUNDING, TOLERANCE
from matchsieve_workers.kernels.graph import FREE, Market
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.passes import Sieved

EXACT_INTEGERS = 2.0**53


class Proof(NamedTuple):
    row_dual: np.ndarray
    """With the market's prices, feasible for every cell of the matrix."""
    gap: float
    rounding: float
    """How much of the gap floating point could have hidden."""
    tolerance: float

    @property
    def holds(self) -> bool:
        return self.gap + self.rounding <= self.tolerance < np.inf

    @property
    def at_rounding_level(self) -> bool:
        """More passes at prices of this size cannot improve it."""
        return self.gap <= 8 * self.rounding < np.inf


def assess(market: Market, sieved: Sieved, outside: float, is_integer: bool) -> Proof:
    """Rests on the last pass alone: each cell is either in its shortlists or above a floor."""
    price, matched = market.price, market.col_of != FREE
    best = graphs.choices(sieved.graph, price).best
    row_dual = np.minimum(np.minimum(best, _floor_at(price, sieved)), outside)
    paid, its_price = market.paid[matched], price[market.col_of[matched]]
    gap = (paid + its_price - row_dual[matched]).sum() + price[market.row_of == FREE].sum()
    size = np.abs(row_dual[matched]).sum() + its_price.sum()
    if not matched.all():
        gap += (outside - row_dual[~matched]).sum()
        # A free row's test is rounded only against a priced column, and each of those is matched.
        size += min(len(paid), len(matched) - len(paid)) * abs(outside) if outside < np.inf else 0.0
    tolerance = TOLERANCE * np.abs(paid).sum()
    if is_integer and np.abs(paid).max(initial=0) <= EXACT_INTEGERS and abs(paid.sum()) <= 2 * EXACT_INTEGERS:
        tolerance = min(tolerance, 0.25)
        size = 0.0 if _are_small_integers(price) and _are_small_integers(row_dual) else size
    return Proof(row_dual, float(gap), ROUNDING * float(size), float(tolerance))


def _floor_at(price: np.ndarray, sieved: Sieved) -> np.ndarray:
    """No cell left out has fallen further than the price that fell most."""
    moved = price - sieved.price
    if not moved.any():
        return sieved.floor
    rounding = 4 * ROUNDING * (np.abs(sieved.floor) + sieved.price.max() + price.max())
    return np.where(sieved.floor == np.inf, np.inf, sieved.floor + moved.min() - rounding)


def _are_small_integers(values: np.ndarray) -> bool:
    return bool((values == np.rint(values)).all() and np.abs(values).max() < EXACT_INTEGERS / 4)
