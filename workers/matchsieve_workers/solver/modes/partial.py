"""As many pairs as possible, and among those the least cost.

A largest plan ends at a cut, which splits the problem (Dulmage and Mendelsohn). Every largest plan fills the
cut's columns and the other rows, and uses each pair that leads out of the cut. So there are two ordinary
problems, and no stand-in for "unmatched" is needed.
"""

from dataclasses import replace

import numpy as np

from matchsieve_workers.control import OutOfTime
from matchsieve_workers.solver.certificate import Answer, Duals, bounded, objective
from matchsieve_workers.solver.engines.engine import Cut, Plan
from matchsieve_workers.solver.master.feasibility import Infeasible, fill_rows, meet_minima
from matchsieve_workers.solver.modes.full import solve_full
from matchsieve_workers.solver.problem import Limits, Program
from matchsieve_workers.solver.rounds import STOPPED_BY_TIME


def solve_partial(program: Program) -> Answer:
    """The rows have less capacity in all. Raises `Infeasible` if the nodes' own minima cannot be met."""
    n, m = program.shape
    filled = replace(program, rows=program.rows.filled(), may_fall_short=True)
    try:
        return solve_full(filled)._replace(cut=Cut(np.empty(0, np.int64), np.empty(0, np.int64)))
    except Infeasible as shortage:
        known = shortage.largest.flipped(n) if shortage.is_of_columns else shortage.largest
        cut, least = shortage.cut, shortage.least_costs
        if shortage.is_of_columns or program.rows.low.any() or program.cols.low.any():
            known, cut = fill_rows(filled, meet_minima(program, known))
    plan = known.plan
    del known
    forced = plan.where(np.isin(plan.row, cut.rows) & ~np.isin(plan.col, cut.cols))
    split = split_at(program, cut, forced)
    others = Cut(np.setdiff1d(np.arange(n), cut.rows, True), np.setdiff1d(np.arange(m), cut.cols, True))
    spent = objective(program, forced)
    try:
        answer = _solve_halves(split, (cut, others))
        plan = Plan.joined([forced, answer.plan])
    except OutOfTime:
        assert least is not None
        answer = Answer(plan, plain_duals(split, *least, cut), False, len(plan.row), STOPPED_BY_TIME)
    return answer._replace(plan=plan, duals=answer.duals._replace(bound=answer.duals.bound + spent), cut=cut)


def split_at(program: Program, cut: Cut, forced: Plan) -> Program:
    """With the limits that every largest plan meets beside its forced pairs."""
    in_rows, in_cols = (
        np.isin(np.arange(length), nodes) for length, nodes in zip(program.shape, cut, strict=True)
    )
    rows, cols = _left(program.rows, ~in_rows, forced.row), _left(program.cols, in_cols, forced.col)
    # A gap that each half meets is not met by their sum if their signs differ.
    return replace(program, rows=rows, cols=cols, gap=0.0)


def plain_duals(program: Program, row_dual: np.ndarray, col_dual: np.ndarray, cut: Cut) -> Duals:
    """From duals that no cell is under. The cut's rows, which have room, are shifted to under their rest."""
    # A node with no allowed pair may have any dual.
    row_dual, col_dual = (np.nan_to_num(dual, posinf=0.0) for dual in (row_dual, col_dual))
    shift = (row_dual - program.rows.rest)[cut.rows].max(initial=0)
    row_dual[cut.rows] -= shift
    col_dual[cut.cols] += shift
    return bounded(program, row_dual, col_dual, Plan.empty())


def _left(side: Limits, is_filled: np.ndarray, taken: np.ndarray) -> Limits:
    """A minimum may fall below zero, which tells that the node is over it already."""
    count = np.bincount(taken, minlength=len(is_filled))
    return Limits(np.where(is_filled, side.high, side.low) - count, side.high - count, side.rest)


def _solve_halves(program: Program, halves: tuple[Cut, Cut]) -> Answer:
    row_dual, col_dual = (np.empty(length) for length in program.shape)
    answers, bound = [], 0.0
    for rows, cols in halves:
        half = program.select(rows, cols)
        answer = solve_full(half)
        row_dual[rows], col_dual[cols] = answer.duals[:2]
        bound += objective(half, answer.plan) if answer.is_proven else answer.duals.bound
        answers.append(answer._replace(plan=answer.plan.renumbered(rows, cols)))
    inside, outside = answers
    return Answer(
        Plan.joined([inside.plan, outside.plan]),
        Duals(row_dual, col_dual, bound),
        inside.is_proven and outside.is_proven,
        inside.edges + outside.edges,
        inside.note or outside.note,
    )
