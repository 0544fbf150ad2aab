"""From pairs and duals in costs to a `Matching` in the caller's weights, with what the caller should know."""

import math

import numpy as np

from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.kernels.transport.simplex import MARGINAL_ERROR
from matchsieve_workers.matching import NO_INDICES, Matching, named, without_pairs
from matchsieve_workers.solver.certificate import EXACT_INTEGERS, Answer, exact_sum
from matchsieve_workers.solver.engines.engine import Cut, Plan
from matchsieve_workers.solver.master.feasibility import Infeasible
from matchsieve_workers.solver.master.master import NeedsHeadroom
from matchsieve_workers.solver.problem import Problem, Program, columns_lead, loads_of, unit_of
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

_NOUNS = "row", "column"
_PARTIAL = "--partial (partial=True)"


def as_matching(problem: Problem, program: Program, nodes: Cut, answer: Answer) -> Matching:
    """`nodes` has the caller's number for each of the program's rows and columns."""
    (n, m), factor = program.costs.source.shape, program.costs.factor
    unit, is_integer = unit_of(problem.numbers) or 1.0, program.costs.source.is_integer
    plan = _in_order(answer.plan.renumbered(*nodes), n, m)
    duals = np.full(n, np.nan), np.full(m, np.nan)
    duals[0][nodes.rows], duals[1][nodes.cols] = answer.duals[:2]
    if problem.numbers is not None and problem.numbers.has_masses and n * m and program.shape != (n, m):
        _price_empty_nodes(Costs(program.costs.source, factor, program.control), duals)
    # Adding zero turns -0.0 into 0.0.
    row_duals, col_duals = (np.where(np.isnan(side), 0.0, side) / factor + 0.0 for side in duals)
    matching = without_pairs("optimal" if answer.is_proven else "feasible")
    matching.rows, matching.cols, matching.pair_weights = plan.row, plan.col, plan.cost / factor
    matching.row_duals, matching.col_duals, matching.edges = row_duals, col_duals, answer.edges
    matching.moved = None if getattr(problem.numbers, "row_mass", None) is None else plan.amount * unit
    matching.hall_rows, matching.hall_cols = _callers(nodes, answer.cut or Cut(NO_INDICES, NO_INDICES))
    add_up(matching, problem)
    are_finite = all(np.isfinite(side).all() for side in (*answer.duals[:2], row_duals, col_duals))
    if not (math.isfinite(matching.weight) and are_finite):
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
    matching.message = " ".join(filter(None, notes))
    return matching


def _in_order(plan: Plan, n: int, m: int) -> Plan:
    places, bits = plan.row * m + plan.col, len(plan.row).bit_length()
    if (places[1:] > places[:-1]).all():
        return plan
    if (n * m).bit_length() + bits > 63:
        return plan.where(np.argsort(places))
    # Sorting numbers is several times as quick as sorting indices, so each carries its own.
    keys = np.sort(places << bits | np.arange(len(places)))
    order, places = keys & (1 << bits) - 1, keys >> bits
    rows = places // m
    return Plan(rows, places - rows * m, plan.cost[order], plan.amount[order])


def _price_empty_nodes(costs: Costs, duals: tuple[np.ndarray, np.ndarray]) -> None:
    """A node without mass has no part in the proof, but callers expect its dual to hold for its cells too."""
    orders = costs.source.order or [np.arange(length) for length in costs.shape]
    # The answer stands, and a deadline that has passed must not lose it.
    costs.control.time_limit = None
    for side, seen in enumerate((costs, costs.flipped())):
        empty = np.flatnonzero(np.isnan(duals[side][orders[side]]))
        if len(empty):
            price = np.nan_to_num(-duals[1 - side][orders[1 - side]], nan=np.inf)
            lists = seen.select(empty).sieve(price, LANES, np.zeros(len(empty), np.int64)).graph
            duals[side][orders[side][empty]] = np.minimum(graphs.choices(lists, price).best, 0.0)


def objective_terms(matching: Matching, problem: Problem) -> list[np.ndarray]:
    """The pairs' weights come first."""
    amounts, numbers = matching.amounts, problem.numbers
    terms = [amounts * matching.pair_weights]
    if problem.options.threshold:
        terms.append(amounts * -problem.options.threshold)
    for side, ends in ("row", matching.rows), ("col", matching.cols):
        if (unmatched := getattr(numbers, f"{side}_unmatched", None)) is not None:
            most = getattr(numbers, f"{side}_capacity" if matching.moved is None else f"{side}_mass")
            left = most - loads_of(ends, amounts, most)
            is_trace = left <= np.minimum(MARGINAL_ERROR * most, 0.5)
            terms.append(np.where(is_trace, 0.0, np.nan_to_num(unmatched) * left))
    return terms


def add_up(matching: Matching, problem: Problem) -> None:
    """Its weight, its objective, and the bound that it has if it is optimal."""
    terms = objective_terms(matching, problem)
    # Products with amounts are rounded already, and an exact sum would gain them nothing.
    matching.weight = (exact_sum(terms[0]) if matching.moved is None else float(terms[0].sum())) + 0.0
    matching.objective = matching.bound = exact_sum(*terms) + 0.0 if len(terms) > 1 else matching.weight


def as_infeasible(problem: Problem, program: Program, nodes: Cut, shortage: Infeasible) -> Matching:
    side = int(shortage.is_of_columns)
    crowd, partners = _callers(Cut(nodes[side], nodes[1 - side]), shortage.cut)
    noun, other = _NOUNS[side], _NOUNS[1 - side]
    who = named(noun, crowd, problem.labels[side])
    numbers = problem.numbers and (problem.numbers.flipped() if side else problem.numbers)
    if numbers is None or (program.is_one_to_one and not (numbers.has_masses or numbers.row_minimum.any())):
        offered = (
            f"only {named(other, partners, problem.labels[1 - side])}" if len(partners) else f"no {other}"
        )
        message = (
            f"No matching covers every {noun}: {who} can be paired with {offered}. Use {_PARTIAL} for as "
            "many pairs as possible, or --threshold (threshold=) for those that are good enough."
        )
    else:
        options, plan = problem.options, shortage.largest.plan
        is_filled = not options.partial and options.threshold is None
        is_filled = is_filled and columns_lead(program.costs.source.shape, problem.numbers) == bool(side)
        must = np.full(len(crowd), is_filled)
        must &= True if numbers.row_unmatched is None else np.isnan(numbers.row_unmatched[crowd])
        subject = f"These {len(crowd):,} {noun}s" if len(crowd) > 1 else f"This {noun}"
        if numbers.row_mass is not None and numbers.col_mass is not None:
            moved, taken = exact_sum(numbers.row_mass[crowd][must]), exact_sum(numbers.col_mass[partners])
            offer = f"only {named(other, partners, problem.labels[1 - side])}, with {taken:.12g}"
            message = (
                f"No plan meets every {noun}'s mass: {who}, with {moved:.12g}, can reach "
                f"{offer if len(partners) else f'no {other} with mass'}, so {moved - taken:.6g} is lacking. "
                f"Use {_PARTIAL} to move as much as possible."
            )
        else:
            given = int(np.isin(plan.row, shortage.cut.rows).sum())
            need = sum(np.where(must, numbers.row_capacity[crowd], numbers.row_minimum[crowd]).tolist())
            advice = (
                f"The {noun}s have less capacity in all, so they are to be filled; use {_PARTIAL} for as "
                "many pairs as possible."
                if is_filled and sum(numbers.row_minimum[crowd].tolist()) <= given
                else f"Lower their minima, raise the {other}s' capacities, or allow more pairs."
            )
            message = (
                f"{subject} need{'s' * (len(crowd) == 1)} {need:,} partner{'s' * (need != 1)}, and the "
                f"{other}s can give only {given:,}: {who}. {advice}"
            )
    matching = without_pairs("infeasible", message)
    matching.hall_rows, matching.hall_cols = (partners, crowd) if side else (crowd, partners)
    matching.edges = len(shortage.largest.graph.col)
    return matching


def _callers(nodes: Cut, cut: Cut) -> Cut:
    return Cut(np.sort(nodes.rows[cut.rows]), np.sort(nodes.cols[cut.cols]))
