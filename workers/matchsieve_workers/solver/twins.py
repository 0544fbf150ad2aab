"""A start for matrices with many equal columns, or rows: each set of them is one node with a capacity.

Speed only. Columns are taken for equal by a hash, and the rounds that follow prove the start or mend it.
"""

import math
from collections.abc import Callable

import numpy as np

from matchsieve_workers.kernels.graph import Graph, Market
from matchsieve_workers.solver.answer import Goal
from matchsieve_workers.solver.flows.flow import Quota
from matchsieve_workers.solver.quick import QuickRounds
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

Estimator = Callable[[Costs, Quota, Quota, Goal], tuple[Graph, np.ndarray, np.ndarray]]

# Fewer copies than this fit in a shortlist with room to spare.
_MANY_COPIES = 8
# The share of the nodes that must have so many copies, for a pass in search of them to pay.
_WORTH_MERGING = 0.1


def twin_start(rounds: QuickRounds, estimate: Estimator) -> Market | None:
    costs, lists, goal = rounds.board.costs, rounds.lists, rounds.board.goal
    n, m = costs.shape
    is_tied = (lists.best == lists.second) & (lists.best < goal.outside)
    if not costs.source.in_memory:
        return None
    # Rows with equal lists that are not just one plateau, and rows whose best cells tie.
    rows_repeat = _copies(np.where(is_tied, np.arange(n), lists.best + math.pi * lists.second))[0] >= _WORTH_MERGING * n
    cols_repeat = is_tied.mean() >= 0.5
    found = [
        (*_copies(marks), flipped)
        for flipped, suspected in ((False, cols_repeat), (True, rows_repeat))
        if suspected and (marks := (costs.flipped() if flipped else costs).column_marks()) is not None
    ]
    count, group, flipped = max(found, key=lambda side: side[0], default=(0, None, False))
    if group is None or count < _WORTH_MERGING * len(group):
        return None
    members, sizes = np.argsort(group, kind="stable"), np.bincount(group)
    leaders = members[np.cumsum(sizes) - sizes]
    must, rest = int(goal.outside == math.inf), 0.0 if goal.outside == math.inf else goal.outside
    if flipped:
        single = Quota(np.full(m, must * (n == m)), np.ones(m, np.int64))
        pairs, col_level, _ = estimate(costs.select(leaders).flipped(), single, Quota(must * sizes, sizes, rest), goal)
    else:
        single = Quota(np.full(n, must), np.ones(n, np.int64), rest)
        pairs, _, level = estimate(costs.select(None, leaders), single, Quota(0 * sizes, sizes), goal)
        col_level = level[group]
    order = np.argsort(pairs.col, kind="stable")
    taken = np.bincount(pairs.col, minlength=len(sizes))
    copies = members[np.arange(len(order)) + np.repeat(np.cumsum(sizes - taken) - (sizes - taken), taken)]
    rows, cols = (copies, graphs.edge_rows(pairs)[order])[:: 1 if flipped else -1]
    paid = costs.cells(rows, cols)
    if paid is None or not np.isfinite(paid).all() or not np.isfinite(col_level).all():
        return None
    market = graphs.new_market(n, m)
    market.col_of[rows], market.row_of[cols], market.paid[rows] = cols, rows, paid
    market.price[:] = col_level.max() - col_level if rounds.board.all_match else np.maximum(-col_level, 0.0)
    return market


def _copies(marks: np.ndarray) -> tuple[int, np.ndarray]:
    """How many have many copies, and the group of each, numbered in order of appearance."""
    _, first, group, sizes = np.unique(marks, return_index=True, return_inverse=True, return_counts=True)
    return int(sizes[sizes >= _MANY_COPIES].sum()), np.argsort(np.argsort(first))[group]
