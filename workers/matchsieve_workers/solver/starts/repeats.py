"""Many equal columns, or rows: each set of them becomes one node, with a capacity or a mass.

Nodes are taken for equal by a hash, and the rounds that follow prove the start or mend it.
"""

import math

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.kernels.survey import ListShapes
from matchsieve_workers.solver.engines.engine import Plan, Solution
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.solver.problem import Limits, Program
from matchsieve_workers.solver.starts.subsample import Estimator, admissible
from matchsieve_workers.sources.costs import Costs

# Fewer copies than this fit in a shortlist with room to spare.
_MANY_COPIES = 8
# The share of the nodes that must have so many copies, for a pass in search of them to pay.
_WORTH_MERGING = 0.1
# Enough cells to tell equal columns from chance, and few beside a pass.
_PROBES = 12
_RUNS, _RUN = 32, 64
_MOSTLY = 0.75
# A prime stride, which visits columns in no order that data has.
_SCATTER = 7919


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


def merged_start(master: Master, lists: ListShapes, estimate: Estimator) -> Solution | None:
    """After a first pass."""
    program = master.program
    if not (
        program.is_one_to_one and program.costs.source.in_memory and program.costs.source.has_quick_cells
    ):
        return None
    sides = zip((program, program.flipped()), _suspects(master, lists), strict=True)
    found = [
        (*_copies(marks), side)
        for side, is_suspected in sides
        if is_suspected and (marks := side.costs.column_marks()) is not None
    ]
    count, group, side = max(found, key=lambda option: option[0], default=(0, None, program))
    if group is None or count < _WORTH_MERGING * len(group) or not program.control.takes(Shortcut.REPEATS):
        return None
    row_group = np.arange(side.shape[0])
    if (
        _copies(lists.best)[0] > _MOSTLY * len(lists.best)
        and (marks := side.costs.flipped().column_marks()) is not None
    ):
        count, merged = _copies(marks)
        row_group = merged if count > _MOSTLY * len(marks) else row_group
    row_leaders, rows = _merged(side.rows.filled() if program.is_balanced else side.rows, row_group)
    col_leaders, cols = _merged(side.cols, group)
    # Between two sets of copies any number of pairs may run, which is transport.
    has_masses = len(row_leaders) < len(row_group)
    costs = side.costs.select(row_leaders if has_masses else None, col_leaders)
    (plan, price, _), row_dual = estimate(Program(costs, rows, cols, has_masses), is_rough=False)
    plan = plan.where(np.arange(len(plan.row)).repeat(np.rint(plan.amount).astype(np.int64)))
    ends = _members(row_group, plan.row), _members(group, plan.col)
    paid = side.costs.cells(*ends)
    price = price[group] if side is program else -row_dual[row_group]
    if paid is None or not np.isfinite(paid).all() or not np.isfinite(price).all():
        return None
    plan = Plan.of(*ends, paid)
    return Solution(plan if side is program else plan.flipped(), admissible(program, price))


def _merged(side: Limits, group: np.ndarray) -> tuple[np.ndarray, Limits]:
    """The first node of each group, and the groups' limits."""
    leaders = np.unique(group, return_index=True)[1]
    return leaders, Limits(np.bincount(group, side.low), np.bincount(group, side.high), side.rest[leaders])


def _members(group: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Another node for each time that its group is wanted."""
    sizes, order = np.bincount(group), np.argsort(wanted, kind="stable")
    spare = sizes - np.bincount(wanted, minlength=len(sizes))
    found = np.empty(len(wanted), np.int64)
    found[order] = np.argsort(group, kind="stable")[
        np.arange(len(wanted)) + (np.cumsum(spare) - spare)[wanted[order]]
    ]
    return found


def _suspects(master: Master, lists: ListShapes) -> tuple[bool, bool]:
    """Whether the shortlists suggest equal columns, and equal rows."""
    program, (n, m) = master.program, master.program.shape
    at_hand = program.costs.cells(np.arange(n), np.arange(n) * _SCATTER % m)
    # Rows that have their floor in any column that comes to hand lie on a plateau, which is quicker still.
    if np.mean(at_hand == master.candidates.floor) > _MOSTLY:
        return False, False
    is_keen = (at_hand != lists.best) & (
        lists.best < np.where(program.rows.low > 0, np.inf, program.rows.rest)
    )
    is_tied = is_keen & (lists.best == lists.second)
    likeness = lists.best + math.pi * lists.second + lists.col
    cols_repeat = is_tied.mean() >= 2 * _WORTH_MERGING and _ties_are_copies(master, np.flatnonzero(is_tied))
    return cols_repeat, _copies(likeness[is_keen & ~is_tied])[0] >= _WORTH_MERGING * n


def _ties_are_copies(master: Master, rows: np.ndarray) -> bool:
    """Whether the columns that tie for some rows agree for a few others too."""
    graph, costs = master.candidates.graph, master.program.costs
    others = np.linspace(0, costs.shape[0] - 1, _PROBES).astype(np.int64)
    agreeing = 0
    for row in (probed := rows[:: 1 + len(rows) // _PROBES]):
        edges = slice(graph.start[row], graph.start[row + 1])
        pair = graph.col[edges][np.argsort(graph.cost[edges], kind="stable")[:2]]
        # In a table of mostly zeros any two columns agree, so a third must differ.
        cols = np.append(pair, (row * _SCATTER + 1) % costs.shape[1])
        if (cells := costs.cells(np.tile(others, 3), cols.repeat(_PROBES))) is not None:
            first, second, third = cells.reshape(3, -1)
            agreeing += np.array_equal(first, second, equal_nan=True) and 2 * (first != third).sum() > _PROBES
    return 2 * agreeing >= len(probed)


def _copies(marks: np.ndarray) -> tuple[int, np.ndarray]:
    """How many have many copies, and the group of each, numbered in order of appearance."""
    _, first, group, sizes = np.unique(marks, return_index=True, return_inverse=True, return_counts=True)
    return int(sizes[sizes >= _MANY_COPIES].sum()), np.argsort(np.argsort(first))[group]
