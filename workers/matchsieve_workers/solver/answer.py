"""From pairs and duals in costs to a `Matching` in the caller's weights, with what the caller should know."""

import math

import numpy as np

from matchsieve_workers.matching import NO_INDICES, Matching, named, without_pairs
from matchsieve_workers.solver.certificate import EXACT_INTEGERS, Answer, exact_sum
from matchsieve_workers.solver.engines.engine import Cut
from matchsieve_workers.solver.master.feasibility import Infeasible
from matchsieve_workers.solver.master.master import NeedsHeadroom
from matchsieve_workers.solver.precision.stand_ins import SWALLOWED, shrinking_for
from matchsieve_workers.solver.problem import Problem, Program, columns_lead, unit_of

_PARTIAL = "--partial (partial=True)"


def as_matching(problem: Problem, program: Program, nodes: Cut, answer: Answer) -> Matching:
    """`nodes` has the caller's number for each of the program's rows and columns."""
    (n, m), factor = program.costs.source.shape, program.costs.factor
    unit, is_integer = unit_of(problem.numbers) or 1.0, program.costs.source.is_integer
    plan = answer.plan.renumbered(*nodes)
    places = plan.row * m + plan.col
    plan = plan if (places[1:] > places[:-1]).all() else plan.where(np.argsort(places))
    row_duals, col_duals = np.zeros(n), np.zeros(m)
    # Adding zero turns -0.0 into 0.0.
    row_duals[nodes.rows], col_duals[nodes.cols] = (side / factor + 0.0 for side in answer.duals[:2])
    matching = without_pairs("optimal" if answer.is_proven else "feasible")
    matching.rows, matching.cols, matching.pair_weights = plan.row, plan.col, plan.cost / factor
    matching.row_duals, matching.col_duals, matching.edges = row_duals, col_duals, answer.edges
    matching.moved = None if getattr(problem.numbers, "row_mass", None) is None else plan.amount * unit
    matching.hall_rows, matching.hall_cols = _callers(nodes, answer.cut or Cut(NO_INDICES, NO_INDICES))
    add_up(matching, problem)
    if not (math.isfinite(matching.weight) and np.isfinite(row_duals).all() and np.isfinite(col_duals).all()):
        raise NeedsHeadroom
    if not answer.is_proven:
        bound = (answer.duals.bound + program.offset) * unit / factor + 0.0
        matching.bound = (max if factor < 0 else min)(matching.bound, bound)
    notes = [answer.note]
    if (
        is_integer
        and max(np.abs(matching.pair_weights).max(initial=0), abs(matching.weight)) >= EXACT_INTEGERS
    ):
        notes.append("The matched integers or their sum reach 2^53, so they were treated as floats.")
    if matching.moved is None and shrinking_for(matching.pair_weights, is_integer):
        notes.append(SWALLOWED)
    matching.message = " ".join(filter(None, notes))
    return matching


def objective_terms(matching: Matching, problem: Problem) -> list[np.ndarray]:
    """The pairs' weights come first."""
    amounts, numbers = matching.amounts, problem.numbers
    terms = [amounts * matching.pair_weights]
    if problem.options.threshold:
        terms.append(amounts * -problem.options.threshold)
    for side, ends in ("row", matching.rows), ("col", matching.cols):
        if (unmatched := getattr(numbers, f"{side}_unmatched", None)) is not None:
            most = getattr(numbers, f"{side}_capacity" if matching.moved is None else f"{side}_mass")
            terms.append(np.nan_to_num(unmatched) * (most - np.bincount(ends, amounts, len(most))))
    return terms


def add_up(matching: Matching, problem: Problem) -> None:
    """Its weight, its objective, and the bound that it has if it is optimal."""
    terms = objective_terms(matching, problem)
    matching.weight = exact_sum(terms[0]) + 0.0
    matching.objective = matching.bound = exact_sum(*terms) + 0.0 if len(terms) > 1 else matching.weight


def as_infeasible(problem: Problem, program: Program, nodes: Cut, shortage: Infeasible) -> Matching:
    side = int(shortage.is_of_columns)
    turn = slice(None, None, -1 if side else 1)
    crowd, partners = _callers(Cut(*nodes[turn]), shortage.cut)
    (noun, other), labels = ("row", "column")[turn], problem.labels[turn]
    who, source = named(noun, crowd, labels[0]), program.costs.source
    numbers = problem.numbers and (problem.numbers.flipped() if side else problem.numbers)
    if numbers is None or (
        program.is_one_to_one and numbers.row_mass is None and not numbers.row_minimum.any()
    ):
        offered = f"only {named(other, partners, labels[1])}" if len(partners) else f"no {other}"
        message = (
            f"No matching covers every {noun}: {who} can be paired with {offered}. Use {_PARTIAL} for as many "
            "pairs as possible, or --threshold (threshold=) for those that are good enough."
        )
    else:
        plan = shortage.largest.plan
        given = plan.amount[np.isin(plan.row, shortage.cut.rows)].sum() * (unit_of(numbers) or 1.0)
        options = problem.options
        is_filled = not options.partial and options.threshold is None
        is_filled = is_filled and columns_lead(source.shape, problem.numbers) == bool(side)
        must = np.full(len(crowd), is_filled)
        must &= True if numbers.row_unmatched is None else np.isnan(numbers.row_unmatched[crowd])
        subject = f"These {len(crowd):,} {noun}s" if len(crowd) > 1 else f"This {noun}"
        if numbers.row_mass is not None:
            need = numbers.row_mass[crowd][must].sum()
            message = (
                f"{subject} must move {need:.12g}, and the {other}s allowed to them can take only {given:.12g}, "
                f"so {need - given:.6g} is lacking: {who}. Use {_PARTIAL} to move as much as possible."
            )
        else:
            need = sum(np.where(must, numbers.row_capacity[crowd], numbers.row_minimum[crowd]).tolist())
            advice = (
                f"The {noun}s have less capacity in all, so they are to be filled; use {_PARTIAL} for as many "
                "pairs as possible."
                if is_filled and sum(numbers.row_minimum[crowd].tolist()) <= given
                else f"Lower their minima, raise the {other}s' capacities, or allow more pairs."
            )
            message = (
                f"{subject} need{'s' * (len(crowd) == 1)} {need:,} partner{'s' * (need != 1)}, and the {other}s "
                f"can give only {int(given):,}: {who}. {advice}"
            )
    matching = without_pairs("infeasible", message)
    matching.hall_rows, matching.hall_cols = (crowd, partners)[turn]
    matching.edges = len(shortage.largest.graph.col)
    return matching


def _callers(nodes: Cut, cut: Cut) -> Cut:
    return Cut(np.sort(nodes.rows[cut.rows]), np.sort(nodes.cols[cut.cols]))
