"""Bertsekas's auction with ε-scaling to get near the optimum, then shortest augmenting paths to reach it.

Ties are what makes paths slow, since each search wanders over all of them. There are two cures: costs in
whole steps have their prices rounded to those, and otherwise the auction, which ties do not trouble, goes on.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from matchsieve_workers.control import Control, Shortcut
from matchsieve_workers.kernels.dense import ROUNDING, TOLERANCE
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.engines.engine import Effort, Scales, Solution
from matchsieve_workers.solver.engines.grid import Grid

EDGES_PER_CALL = 10_000_000
"""A kernel returns after some hundredths of a second, so that a deadline is heard."""
BIDS_PER_ROW = 30
"""A phase takes about five; many more are a price war."""

# Smaller steps take more phases, larger ones more bids in each; from 4 to 8 the two balance.
_EPSILON_STEP = 6
# Enough to cross all the digits of a float64, up and down.
_MOST_PHASES = 40
# Searches that have read the graph so many times have taken as long as an auction to the last digits does.
_PATIENCE = 40
# Of the proof's tolerance, what all rows together may overpay. The rest is left for rounding.
_SHARE_OF_TOLERANCE = 1 / 8


class Bidding(ABC):
    """An engine's state while it solves one graph."""

    graph: Graph
    control: Control

    @abstractmethod
    def bid(self, scales: Scales, epsilon: float, is_last: bool) -> bool:
        """One phase of the auction. False if it ran out of bids."""

    @abstractmethod
    def augment(self, slack: np.ndarray, near: float, most_edges: float) -> bool:
        """Release the pairs that are over `slack` too dear, and search. False if it read too many edges.

        Most paths are expected to be about as long as `near`.
        """

    @abstractmethod
    def has_dropouts(self) -> bool:
        """Whether a row has given up at its ceiling."""

    @abstractmethod
    def snap(self, grid: Grid) -> np.ndarray:
        """Round the prices, and return about what each row pays."""

    @abstractmethod
    def solution(self) -> Solution: ...


def solve_by_scaling(bidding: Bidding, effort: Effort) -> bool:
    """False if it stopped at dropouts."""
    control, scales = bidding.control, effort.scales
    slack = np.zeros(len(bidding.graph.start) - 1)
    if scales is None:
        return bidding.augment(slack, 0.0, math.inf)
    epsilon, scale = effort.last_epsilon, float(scales.row.min())
    if effort.first_epsilon >= epsilon / _EPSILON_STEP:
        grid = Grid.of(bidding.graph.cost, scale, epsilon)
        grid = grid if grid.step and control.takes(Shortcut.GRID) else Grid(0.0, epsilon)
        epsilon = grid.last_epsilon
        if not _auction(bidding, effort, scales, effort.first_epsilon, epsilon, False):
            return False
        if grid.step:
            slack = grid.noise(bidding.snap(grid))
        elif effort.is_rough(bidding.solution()):
            return bidding.augment(slack + np.inf, epsilon * scale, math.inf)
    plan, price, _ = bidding.solution()
    allowed = _SHARE_OF_TOLERANCE * TOLERANCE * float(np.abs(plan.cost).sum()) / max(1, len(plan.cost))
    if allowed > ROUNDING * np.abs(price).max():
        slack = np.maximum(slack, 2 * allowed)
        if bidding.augment(slack, epsilon * scale, _PATIENCE * len(bidding.graph.col)):
            return True
        if control.takes(Shortcut.FINE_AUCTION):
            alike = Scales(*(np.full(len(side), scale) for side in scales))
            first = min(epsilon, max(effort.first_epsilon, allowed / scale))
            _auction(bidding, Effort(on_doubt=effort.on_doubt), alike, first, allowed / scale, True)
    return bidding.augment(slack, epsilon * scale, math.inf)


def _auction(
    bidding: Bidding, effort: Effort, scales: Scales, epsilon: float, last_epsilon: float, is_final: bool
) -> bool:
    """Phases with falling epsilon. While they run out of bids, a price war, it rises instead, ever faster."""
    is_rising = True
    for phase in range(_MOST_PHASES):
        bidding.control.counters["auction phases"] += 1
        if bidding.bid(scales, epsilon, is_final):
            is_rising = False
        else:
            effort.on_doubt()
            # A step beyond all the costs ends any war but one over too few columns, which paths deal with.
            if epsilon * scales.row.min() > np.ptp(bidding.graph.cost) and is_rising:
                break
        # The first phase may be too coarse to tell.
        may_stop = phase > 0 and not is_rising and effort.stops_at_dropouts
        if may_stop and bidding.has_dropouts() and bidding.control.takes(Shortcut.DROPOUTS):
            return False
        if not is_rising and epsilon <= last_epsilon:
            break
        epsilon = epsilon * _EPSILON_STEP ** min(phase + 1, 3) if is_rising else epsilon / _EPSILON_STEP
    return True
