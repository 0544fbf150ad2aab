"""How far a matching can be from the optimum of the whole matrix."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import ROUNDING, TOLERANCE
from matchsieve_workers.kernels.graph import FREE, Market
from matchsieve_workers.solver.ledger import Ledger
from matchsieve_workers.sources import graphs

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

    @property
    def needs_a_pass(self) -> bool:
        return not self.holds and not self.at_rounding_level


def assess(market: Market, ledger: Ledger, outside: float) -> Proof:
    """Each cell is either in the ledger's graph or above a floor."""
    price, matched, is_integer = market.price, market.col_of != FREE, ledger.costs.source.is_integer
    best = graphs.choices(ledger.graph, price).best
    row_dual = np.minimum(np.minimum(best, ledger.floor_at(price)), outside)
    paid, its_price = market.paid[matched], price[market.col_of[matched]]
    gap = (paid + its_price - row_dual[matched]).sum() + price[market.row_of == FREE].sum()
    size = np.abs(row_dual[matched]).sum() + its_price.sum()
    if not matched.all():
        gap += (outside - row_dual[~matched]).sum()
        # A free row's test is rounded only against a priced column, and each of those is matched.
        size += min(len(paid), len(matched) - len(paid)) * abs(outside) if outside < np.inf else 0.0
    tolerance, is_whole = tolerance_for(paid, is_integer)
    if is_whole and are_small_integers(price) and are_small_integers(row_dual):
        size = 0.0
    return Proof(row_dual, float(gap), ROUNDING * float(size), tolerance)


def tolerance_for(paid: np.ndarray, is_integer: bool) -> tuple[float, bool]:
    """And whether it is so small that whole weights are solved exactly."""
    tolerance = TOLERANCE * float(np.abs(paid).sum())
    if is_integer and np.abs(paid).max(initial=0) <= EXACT_INTEGERS and abs(paid.sum()) <= 2 * EXACT_INTEGERS:
        return min(tolerance, 0.25), True
    return tolerance, False


def are_small_integers(values: np.ndarray) -> bool:
    return bool((values == np.rint(values)).all() and np.abs(values).max(initial=0) < EXACT_INTEGERS / 4)
