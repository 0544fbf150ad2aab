"""The best matching and the best bound so far, for solves that may stop early."""

import numpy as np

from matchsieve_workers.kernels.graph import Market
from matchsieve_workers.solver.answer import Answer, Goal, dual_bound, objective

WITHIN_GAP = "Stopped within the gap."


def is_within_gap(objective: float, bound: float, gap: float) -> bool:
    # The optimum lies between the two, so it is at least as large as the smaller.
    allowed = gap * min(abs(objective), abs(bound))
    return gap > 0 and objective * bound > 0 and objective - bound <= allowed < np.inf


class Incumbent:
    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._pairs: tuple[np.ndarray, np.ndarray] | None = None
        self._duals: tuple[np.ndarray, np.ndarray] | None = None
        self._objective, self._bound = np.inf, -np.inf

    def offer_matching(self, market: Market) -> None:
        value = objective(market.col_of, market.paid, self._goal.outside)
        if value < self._objective:
            self._objective, self._pairs = value, (market.col_of.copy(), market.paid.copy())

    def offer_duals(self, row_dual: np.ndarray, price: np.ndarray) -> None:
        value = dual_bound(row_dual, -price, self._goal.outside)
        if self._bound < value < np.inf:
            self._bound, self._duals = value, (row_dual, -price)

    @property
    def within_gap(self) -> bool:
        return is_within_gap(self._objective, self._bound, self._goal.gap)

    def answer(self, edges: int, note: str) -> Answer | None:
        if self._pairs is None or self._duals is None:
            return None
        return Answer(*self._pairs, *self._duals, False, edges, note)
