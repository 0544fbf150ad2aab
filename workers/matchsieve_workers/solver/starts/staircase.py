"""Masses on a line. Sorted points are in Monge's order for certain, so the staircase's duals need no pass."""

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.kernels.transport.line import climb_duals, walk_staircase
from matchsieve_workers.solver.certificate import Answer, bounded
from matchsieve_workers.solver.engines.engine import Plan
from matchsieve_workers.solver.problem import Program


def move_along_a_line(program: Program) -> Answer | None:
    """None unless all mass on both sides must move, by pairs that are allowed."""
    costs, (n, m) = program.costs, program.shape
    if not program.has_masses or not program.is_balanced or costs.source.line is None or costs.factor < 0:
        return None
    if not program.control.takes(Shortcut.SORTING):
        return None
    row_mass, col_mass = program.rows.high, program.cols.high
    rows, cols = np.empty((2, n + m - 1), np.int32)
    amounts = np.empty(n + m - 1)
    walk_staircase(row_mass, col_mass, rows, cols, amounts)
    cost = costs.cells(rows, cols)
    if cost is None or not np.isfinite(cost).all():
        return None
    row_dual, price = np.empty(n), np.empty(m)
    climb_duals(rows, cols, cost, row_dual, price)
    plan = Plan(rows, cols, cost, amounts)
    plan = plan if amounts.all() else plan.where(amounts > 0)
    return Answer(plan, bounded(program, row_dual, -price, None), True, n + m - 1)
