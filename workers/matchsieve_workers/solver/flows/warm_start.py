"""Starting levels for the columns, from a smaller problem of the same kind. Speed only."""

import math
from collections.abc import Callable

import numpy as np

from matchsieve_workers.solver.answer import Goal
from matchsieve_workers.solver.flows.flow import Quota
from matchsieve_workers.solver.subsample import estimate_row_duals
from matchsieve_workers.solver.warm_start import one_of_each_run, starting_prices
from matchsieve_workers.sources.costs import Costs

Estimator = Callable[[Costs, Quota, Quota, Goal], np.ndarray]

_THINNING = 8
# Smaller problems are solved from cold in less time than the detour takes.
_FEWEST_ROWS = 1000
# After thinning, a column must keep a few places for its level to mean much.
_FEWEST_PLACES = 24


def starting_levels(
    costs: Costs, rows: Quota, cols: Quota, goal: Goal, estimate: Estimator
) -> np.ndarray | None:
    n, m = costs.shape
    if n < _FEWEST_ROWS or not math.isfinite(costs.thinning(goal.most_edges)):
        return None
    supply, places = int(rows.high.sum()), int(cols.high.sum())
    if min(supply, places) >= _FEWEST_PLACES * m and costs.source.in_memory:
        picks = one_of_each_run(n, n // _THINNING, np.random.default_rng(0))
        few = rows.of(picks)
        return estimate(costs.select(picks), few, _scaled(cols, few, rows), goal)
    if costs.source.always_warms_up(costs.view) and supply <= places:
        outside = math.inf if (rows.low == rows.high).all() else rows.rest + cols.rest
        slots, is_balanced = (rows.high, cols.high), supply == places and outside == math.inf
        return cols.rest - starting_prices(
            costs, goal._replace(outside=outside), estimate_row_duals, is_balanced, slots
        )
    return None


def _scaled(cols: Quota, few: Quota, rows: Quota) -> Quota:
    """Rounded along the running total, so that the totals keep their ratio to the rows'."""
    sides = few.low.sum(), rows.low.sum(), few.high.sum(), rows.high.sum()
    part, whole = (int(total) for total in (sides[:2] if (rows.low == rows.high).all() else sides[2:]))
    low, spare = (
        np.diff(np.cumsum(counts) * part // max(1, whole), prepend=0)
        for counts in (cols.low, cols.high - cols.low)
    )
    return Quota(
        low, low + spare + (cols.high > cols.low) * (low.sum() + spare.sum() < few.low.sum()), cols.rest
    )
