"""The solver's door: sign and orientation are settled here on the way in, and undone on the way out."""

import math
import time
from dataclasses import replace

import numpy as np

from matchsieve_workers.control import Control, OutOfTime
from matchsieve_workers.errors import InputError
from matchsieve_workers.kernels.graph import FREE
from matchsieve_workers.matching import NO_INDICES, BadCell, Labels, Matching, named, without_pairs
from matchsieve_workers.options import ONE_TO_ONE, Options
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.solver import small
from matchsieve_workers.solver.answer import Answer, Goal, HallSet, dual_bound, exact_sum, objective
from matchsieve_workers.solver.board import HEADROOM, Infeasible, NeedsHeadroom
from matchsieve_workers.solver.exact import solve_exactly
from matchsieve_workers.solver.flows.door import solve_capacities
from matchsieve_workers.solver.partial import solve_partial
from matchsieve_workers.solver.reporting import TOO_LARGE, Pairs, as_matching, sorted_callers_numbers
from matchsieve_workers.solver.sample import solve_sample
from matchsieve_workers.solver.stand_ins import shrinking_for
from matchsieve_workers.sources.blocks import View, as_floats
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.source import Source

# The solver allows itself half of the promised tolerance, so this much less still leaves the proof whole.
_SAME_SIZE = 0.99


def solve_if_small(weights: np.ndarray, options: Options, labels: Labels | None = None) -> Matching | None:
    """None for a large matrix, or one with anything unusual."""
    if not small.is_small(weights.shape, options):
        return None
    start, is_integer = time.perf_counter(), weights.dtype.kind != "f"
    solved = small.solve_small(
        as_floats(weights)[None], options.sign, options.outside, is_integer, options.partial
    )
    if math.isnan(solved.numbers.item(-1)):
        return None
    return solved.matching(0, options, time.perf_counter() - start, labels)


def solve_with_weights(
    source: Source,
    options: Options,
    name: str,
    control: Control,
    most_edges: int,
    labels: Labels | None = None,
    capacities: NodeNumbers | None = None,
) -> tuple[Matching, np.ndarray]:
    """The matching, and the weight of each of its pairs."""
    labels = labels or (None, None)
    if capacities is not None and options.method == "sample":
        raise InputError(ONE_TO_ONE)
    try:
        with np.errstate(all="ignore"):
            matching = _with_headroom(source, options, name, control, most_edges, labels, capacities)
            shrinking = shrinking_for(matching.pair_weights, source.is_integer)
            if shrinking and shrinking.is_needed(matching) and (shrunk := source.mapped(shrinking)):
                threshold = options.threshold and float(shrinking(np.array(options.threshold)))
                again = (
                    shrunk,
                    replace(options, threshold=threshold),
                    name,
                    control,
                    most_edges,
                    labels,
                    capacities,
                )
                _keep_better(matching, Costs(source, 1.0, control), options, again)
    except BadCell as cell:
        raise ValueError(cell.describe(labels)) from None
    matching.passes = -(-source.cells_read // max(1, math.prod(source.shape)))
    matching.seconds, (matching.row_labels, matching.col_labels) = control.seconds, labels
    matching.shape = source.shape
    matching.objective = matching.weight - len(matching.rows) * (options.threshold or 0.0)
    return matching, matching.pair_weights


def _with_headroom(
    source: Source,
    options: Options,
    name: str,
    control: Control,
    most_edges: int,
    labels: Labels,
    capacities: NodeNumbers | None,
) -> Matching:
    view = View(transposed=capacities is None and source.shape[0] > source.shape[1])
    for factor in options.sign, options.sign * HEADROOM:
        costs = Costs(source, factor, control, view)
        goal = Goal(abs(factor) * options.outside, options.gap, most_edges, options.partial)
        try:
            if capacities is not None:
                return solve_capacities(costs, capacities, goal, labels)
            return _matching(_solve(costs, goal, options, name), costs, goal)
        except NeedsHeadroom:
            continue
        except Infeasible as shortage:
            assert shortage.largest.hall is not None
            turn = slice(None, None, -1 if view.transposed else 1)
            hall = HallSet(*sorted_callers_numbers(source, *shortage.largest.hall[turn])[turn])
            matching = _infeasible(hall, view.transposed, labels)
            matching.edges = len(shortage.largest.graph.col)
            return matching
    raise ValueError(TOO_LARGE)


def _keep_better(matching: Matching, weights: Costs, options: Options, again: tuple) -> None:
    """The duals prove any matching that is no worse than their own, and whose tolerance is as wide."""
    try:
        other = _with_headroom(*again)
        found = weights.cells(other.rows, other.cols)
    except (OutOfTime, ValueError):
        return
    if found is None or other.status == "infeasible":
        return
    extra = np.full(abs(len(found) - len(matching.rows)), math.copysign(1, len(matching.rows) - len(found)))
    change = exact_sum(np.concatenate((found, -matching.pair_weights, extra * (options.threshold or 0.0))))
    # Huge weights of both signs may cancel in the one matching and be absent from the other.
    is_as_wide = np.abs(found).sum() >= _SAME_SIZE * np.abs(matching.pair_weights).sum()
    if options.sign * change < 0 and is_as_wide:
        matching.rows, matching.cols, matching.pair_weights = other.rows, other.cols, found
        matching.weight = exact_sum(found) + 0.0
        matching.bound = exact_sum(np.append(found, np.full(len(found), -(options.threshold or 0.0)))) + 0.0


def _solve(costs: Costs, goal: Goal, options: Options, name: str) -> Answer:
    if options.method == "sample" and costs.shape[0] and (drawn := solve_sample(costs, goal, options, name)):
        return drawn
    return solve_partial(costs, goal) if options.partial else solve_exactly(costs, goal)


def _matching(answer: Answer, costs: Costs, goal: Goal) -> Matching:
    rows = np.flatnonzero(answer.col_of != FREE)
    pairs = Pairs(rows, answer.col_of[rows].astype(np.int64), answer.paid[rows])
    bound = objective(answer.col_of, answer.paid, goal.outside)
    if not answer.proven:
        bound = min(bound, dual_bound(answer.row_dual, answer.col_dual, goal.outside))
    duals, hall = (answer.row_dual, answer.col_dual), answer.hall or (NO_INDICES, NO_INDICES)
    if costs.view.transposed:
        order = np.argsort(pairs.cols)
        pairs, duals, hall = Pairs(pairs.cols[order], rows[order], pairs.paid[order]), duals[::-1], hall[::-1]
    return as_matching(costs, pairs, duals, bound, answer.proven, answer.edges, answer.note, hall)


def _infeasible(hall: HallSet, transposed: bool, labels: Labels) -> Matching:
    short, long = ("column", "row") if transposed else ("row", "column")
    short_labels, long_labels = labels[::-1] if transposed else labels
    partners = f"only {named(long, hall.cols, long_labels)}" if len(hall.cols) else f"no {long}"
    matching = without_pairs(
        "infeasible",
        f"No matching covers every {short}: {named(short, hall.rows, short_labels)} can be paired with "
        f"{partners}. Use --partial (partial=True) for as many pairs as possible, or --threshold "
        "(threshold=) for those that are good enough.",
    )
    matching.hall_rows, matching.hall_cols = hall[::-1] if transposed else hall
    return matching
