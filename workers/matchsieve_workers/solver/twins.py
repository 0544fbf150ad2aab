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
_PROBES = 12
_MOSTLY = 0.75
_RUNS, _RUN = 32, 64


def repeats_in_runs(costs: Costs) -> bool:
    """A quick look for a source that keeps equal nodes together, as a tree's order does."""
    for side in costs, costs.flipped():
        length = side.shape[1]
        firsts = np.linspace(0, max(0, length - _RUN), _RUNS).astype(np.int64)
        cols = np.unique(np.minimum(firsts[:, None] + np.arange(_RUN), length - 1))
        marks = side.select(None, cols).column_marks()
        if marks is not None and _copies(marks)[0] > _MOSTLY * len(cols):
            return True
    return False


def twin_start(rounds: QuickRounds, estimate: Estimator) -> Market | None:
    costs, lists, goal = rounds.board.costs, rounds.lists, rounds.board.goal
    n, m = costs.shape
    if not costs.source.in_memory or not costs.source.has_quick_cells:
        return None
    # Rows that have their floor in any column that comes to hand lie on a plateau, which is quicker still.
    everyone = np.arange(n)
    at_hand = costs.cells(everyone, everyone * 7919 % m)
    if np.mean(at_hand == rounds.ledger.floor) > _MOSTLY:
        return None
    is_keen = (at_hand != lists.best) & (lists.best < goal.outside)
    is_tied = is_keen & (lists.best == lists.second)
    likeness = lists.best + math.pi * lists.second + lists.col
    rows_repeat = _copies(likeness[is_keen & ~is_tied])[0] >= _WORTH_MERGING * n
    cols_repeat = is_tied.mean() >= _WORTH_MERGING * 2 and _ties_are_twins(rounds, np.flatnonzero(is_tied))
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
        pairs, col_level, _ = estimate(
            costs.select(leaders).flipped(), single, Quota(must * sizes, sizes, rest), goal
        )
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


def _ties_are_twins(rounds: QuickRounds, rows: np.ndarray) -> bool:
    """Whether the columns that tie for some rows agree for a few others too."""
    graph, costs, agreeing = rounds.ledger.graph, rounds.board.costs, 0
    others = np.linspace(0, costs.shape[0] - 1, _PROBES).astype(np.int64)
    for row in (probed := rows[:: 1 + len(rows) // _PROBES]):
        edges = slice(graph.start[row], graph.start[row + 1])
        pair = graph.col[edges][np.argsort(graph.cost[edges], kind="stable")[:2]]
        # In a table of mostly zeros any two columns agree, so a third must differ.
        cells = costs.cells(
            np.tile(others, 3), np.append(pair, (row * 7919 + 1) % costs.shape[1]).repeat(_PROBES)
        )
        if cells is not None:
            first, second, third = cells.reshape(3, -1)
            agreeing += np.array_equal(first, second, equal_nan=True) and 2 * (first != third).sum() > _PROBES
    return 2 * agreeing >= len(probed)


def _copies(marks: np.ndarray) -> tuple[int, np.ndarray]:
    """How many have many copies, and the group of each, numbered in order of appearance."""
    _, first, group, sizes = np.unique(marks, return_index=True, return_inverse=True, return_counts=True)
    return int(sizes[sizes >= _MANY_COPIES].sum()), np.argsort(np.argsort(first))[group]
