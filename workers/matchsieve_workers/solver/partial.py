"""As many pairs as possible, and among those the least cost.

A Hall set that comes from a largest matching splits the matrix (Dulmage and Mendelsohn). Every largest
matching pairs all the set's columns with rows of the set, and all other rows with other columns. So there
are two ordinary problems, and no stand-in for "unmatched" is needed.
"""

import numpy as np

from matchsieve_workers.control import OutOfTime
from matchsieve_workers.kernels.graph import FREE
from matchsieve_workers.solver.answer import STOPPED_BY_TIME, Answer, Goal, bounded_by_minima
from matchsieve_workers.solver.board import Infeasible
from matchsieve_workers.solver.exact import solve_exactly
from matchsieve_workers.sources.costs import Costs


def solve_partial(costs: Costs, goal: Goal) -> Answer:
    try:
        return solve_exactly(costs, goal._replace(is_partial=True))
    except Infeasible as shortage:
        market, _, hall = shortage.largest
        answer = bounded_by_minima(market.col_of, market.paid, shortage.row_least, costs.shape[1], hall)
    assert hall is not None
    rows, cols = (
        np.setdiff1d(np.arange(side), inside) for side, inside in zip(costs.shape, hall, strict=True)
    )
    # A gap that each half meets is not met by their sum if their signs differ.
    goal = goal._replace(gap=0.0, is_partial=False)
    try:
        rest = solve_exactly(costs.select(rows, cols), goal)
        answer.col_of[rows], answer.paid[rows] = cols[rest.col_of], rest.paid
        answer.row_dual[rows], answer.col_dual[cols] = rest.row_dual, rest.col_dual
        crowd = solve_exactly(costs.select(*hall).flipped(), goal)
    except OutOfTime:
        answer.note = STOPPED_BY_TIME
        return answer
    answer.col_of[hall.rows] = FREE
    answer.col_of[hall.rows[crowd.col_of]], answer.paid[hall.rows[crowd.col_of]] = hall.cols, crowd.paid
    answer.row_dual[hall.rows], answer.col_dual[hall.cols] = crowd.col_dual, crowd.row_dual
    answer.proven, answer.edges = rest.proven and crowd.proven, rest.edges + crowd.edges
    answer.note = rest.note or crowd.note
    return answer
