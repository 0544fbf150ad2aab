"""The solver's door: sign and orientation are settled here on the way in, and undone on the way out."""

import math
import time

import numpy as np

from matchsieve_workers.kernels.graph import FREE
from matchsieve_workers.matching import NO_INDICES, ROOT_NAME, BadCell, Labels, Matching, named, without_pairs
from matchsieve_workers.options import Options
from matchsieve_workers.solver import small
from matchsieve_workers.solver.answer import Answer, Goal, HallSet, dual_bound, exact_sum, objective
from matchsieve_workers.solver.board import HEADROOM, Infeasible, NeedsHeadroom
from matchsieve_workers.solver.exact import solve_exactly
from matchsieve_workers.solver.partial import solve_partial
from matchsieve_workers.solver.proof import EXACT_INTEGERS
from matchsieve_workers.solver.sample import solve_sample
from matchsieve_workers.sources.blocks import View, as_floats
from matchsieve_workers.sources.clock import Clock
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.dense import ArrayMatrix
from matchsieve_workers.sources.source import Source

_TOO_LARGE = "The weights are too large: their sum or their duals overflow float64. Scale them down."


def solve_array(weights: np.ndarray, options: Options, labels: Labels | None = None) -> Matching:
    if small.is_small(weights.shape, options):
        start = time.perf_counter()
        stack, is_integer = as_floats(weights)[None], weights.dtype.kind != "f"
        partner, numbers = small.solve_small(stack, options.sign, options.outside, is_integer)
        (n, m), weight = weights.shape, numbers.item(-1)
        if not math.isnan(weight):
            rows, cols, bound = np.arange(n), partner[0], weight
            if n > m or options.threshold is not None:
                rows = np.flatnonzero(cols != FREE)
                cols, bound = cols[rows], weight - len(rows) * (options.threshold or 0.0)
            duals, seconds = (numbers[0, :n], numbers[0, n:-1]), time.perf_counter() - start
            rest = NO_INDICES, NO_INDICES, stack[0, rows, cols].astype(float), *(labels or (None, None))
            return Matching("optimal", rows, cols, weight, bound, *duals, 1, n * m, seconds, "", *rest)
    return solve_matrix(ArrayMatrix(weights), options, labels=labels)


def solve_matrix(
    source: Source,
    options: Options,
    name: str = ROOT_NAME,
    most_edges: int = Goal().most_edges,
    labels: Labels | None = None,
) -> Matching:
    return solve_with_weights(source, options, name, Clock(options.time_limit), most_edges, labels=labels)[0]


def solve_with_weights(
    source: Source, options: Options, name: str, clock: Clock, most_edges: int, labels: Labels | None = None
) -> tuple[Matching, np.ndarray]:
    """The matching, and the weight of each of its pairs."""
    labels = labels or (None, None)
    view = View(transposed=source.shape[0] > source.shape[1])
    for factor in options.sign, options.sign * HEADROOM:
        costs = Costs(source, factor, clock, view)
        goal = Goal(abs(factor) * options.outside, options.gap, most_edges)
        try:
            with np.errstate(all="ignore"):
                matching, weights = _matching(_solve(costs, goal, options, name), costs, goal)
        except NeedsHeadroom:
            continue
        except BadCell as cell:
            raise ValueError(cell.describe(labels)) from None
        except Infeasible as shortage:
            assert shortage.largest.hall is not None
            matching, weights = _infeasible(shortage.largest.hall, view.transposed, labels), np.empty(0)
            matching.edges = len(shortage.largest.graph.col)
        matching.passes = -(-source.cells_read // max(1, math.prod(source.shape)))
        matching.seconds = clock.seconds
        matching.pair_weights, (matching.row_labels, matching.col_labels) = weights, labels
        return matching, weights
    raise ValueError(_TOO_LARGE)


def _solve(costs: Costs, goal: Goal, options: Options, name: str) -> Answer:
    if options.method == "sample" and costs.shape[0] and (drawn := solve_sample(costs, goal, options, name)):
        return drawn
    return solve_partial(costs, goal) if options.partial else solve_exactly(costs, goal)


def _matching(answer: Answer, costs: Costs, goal: Goal) -> tuple[Matching, np.ndarray]:
    rows = np.flatnonzero(answer.col_of != FREE)
    cols, paid = answer.col_of[rows].astype(np.int64), answer.paid[rows]
    weight, bound = exact_sum(paid), objective(answer.col_of, answer.paid, goal.outside)
    if not answer.proven:
        bound = min(bound, dual_bound(answer.row_dual, answer.col_dual, goal.outside))
    # Adding zero turns -0.0 into 0.0.
    weight, bound = weight / costs.factor + 0.0, bound / costs.factor + 0.0
    duals = [answer.row_dual / costs.factor + 0.0, answer.col_dual / costs.factor + 0.0]
    if not (math.isfinite(weight) and all(np.isfinite(side).all() for side in duals)):
        if abs(costs.factor) == 1:
            raise NeedsHeadroom
        raise ValueError(_TOO_LARGE)
    notes = [answer.note]
    if (
        costs.source.is_integer
        and max(np.abs(paid / costs.factor).max(initial=0), abs(weight)) >= EXACT_INTEGERS
    ):
        notes.append("The matched integers or their sum reach 2^53, so they were treated as floats.")
    hall = list(answer.hall or (NO_INDICES, NO_INDICES))
    if costs.view.transposed:
        order = np.argsort(cols)
        rows, cols, paid, duals, hall = cols[order], rows[order], paid[order], duals[::-1], hall[::-1]
    status, message = "optimal" if answer.proven else "feasible", " ".join(filter(None, notes))
    matching = Matching(
        status, rows, cols, weight, bound, duals[0], duals[1], 0, answer.edges, 0.0, message, *hall
    )
    return matching, paid / costs.factor


def _infeasible(hall: HallSet, transposed: bool, labels: Labels) -> Matching:
    short, long = ("column", "row") if transposed else ("row", "column")
    short_labels, long_labels = labels[::-1] if transposed else labels
    partners = f"only {named(long, hall.cols, long_labels)}" if len(hall.cols) else f"no {long}"
    matching = without_pairs(
        "infeasible",
        f"No matching covers every {short}: {named(short, hall.rows, short_labels)} can be paired with "
        f"{partners}. Use --partial (partial=True) for as many pairs as possible.",
    )
    matching.hall_rows, matching.hall_cols = hall[::-1] if transposed else hall
    return matching
