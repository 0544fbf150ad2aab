"""The one entry: a Problem and a Control in, a Matching out."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from matchsieve_workers.control import Control, OutOfTime, Shortcut
from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import BadCell, Matching
from matchsieve_workers.memory import most_edges_for
from matchsieve_workers.options import ONE_TO_ONE
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.points import Points
from matchsieve_workers.solver.answer import add_up, as_infeasible, as_matching, objective_terms
from matchsieve_workers.solver.certificate import Answer, exact_sum
from matchsieve_workers.solver.engines.direct import as_modest_matrix, as_small_matrix, solve_directly
from matchsieve_workers.solver.engines.engine import Cut
from matchsieve_workers.solver.master.feasibility import Infeasible
from matchsieve_workers.solver.master.master import HEADROOM, NeedsHeadroom
from matchsieve_workers.solver.modes.full import solve_full
from matchsieve_workers.solver.modes.partial import solve_partial
from matchsieve_workers.solver.modes.sample import solve_sample
from matchsieve_workers.solver.precision.stand_ins import SWALLOWED, Shrinking, shrinking_for
from matchsieve_workers.solver.problem import Problem, Program, columns_lead, program_of
from matchsieve_workers.sources.blocks import View
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.dense import ArrayMatrix
from matchsieve_workers.sources.points import point_source
from matchsieve_workers.sources.source import Source
from matchsieve_workers.sources.sparse import SparseMatrix

TOO_LARGE = "The weights are too large: their sum or their duals overflow float64. Scale them down."

# The solver allows itself half of the promised tolerance, so this much less still leaves the proof whole.
_SAME_SIZE = 0.99


def solve(problem: Problem, control: Control) -> Matching:
    """Raises ValueError for bad weights, and `OutOfTime` if no matching was found in time."""
    weights = problem.weights
    matrix = as_small_matrix(problem)
    tried = as_modest_matrix(problem, control) if matrix is None else matrix
    if tried is not None and (matching := solve_directly(tried, problem)):
        return _with_strata_named(matching, problem)
    if problem.numbers is not None and problem.options.method == "sample":
        raise InputError(ONE_TO_ONE)
    source = _source_of(weights if matrix is None or isinstance(weights, Edges) else matrix, control)
    control.most_edges = control.most_edges or most_edges_for(source.shape)
    try:
        with np.errstate(all="ignore"):
            matching = _solve(source, problem, control)
            shrinking = matching.moved is None and shrinking_for(matching.pair_weights, source.is_integer)
            if shrinking and shrinking.is_needed(matching):
                matching = _with_stand_ins_shrunk(matching, shrinking, source, problem, control)
            if shrinking:
                matching.message = f"{matching.message} {SWALLOWED}".strip()
    except BadCell as cell:
        raise ValueError(cell.describe(problem.labels)) from None
    matching.passes = -(-source.cells_read // max(1, math.prod(source.shape)))
    matching.seconds = control.seconds
    matching.shape = source.shape
    matching.row_labels, matching.col_labels = problem.labels
    return _with_strata_named(matching, problem)


def _with_strata_named(matching: Matching, problem: Problem) -> Matching:
    """Those of the side to be filled that have nobody on the other."""
    if isinstance(problem.weights, Points) and problem.weights.rules:
        side = int(columns_lead(problem.weights.shape, problem.numbers))
        matching.message = f"{problem.weights.rules.lone_strata(side)} {matching.message}".strip()
    return matching


def _source_of(weights: np.ndarray | Points | Edges | Source, control: Control) -> Source:
    if isinstance(weights, Edges):
        return SparseMatrix.of(weights)
    if isinstance(weights, Points):
        return point_source(weights, control.threads, control)
    return weights if isinstance(weights, Source) else ArrayMatrix(weights, control.threads)


def _solve(source: Source, problem: Problem, control: Control) -> Matching:
    # Prices that overflow may be a shortcut's fault, so the last try goes without any.
    for scale, without in (1.0, control.without), (HEADROOM, control.without), (HEADROOM, set(Shortcut)):
        control.without = without
        costs = Costs(source, problem.options.sign * scale, control)
        program = program_of(costs, problem.options, problem.numbers)
        # A node that can take nothing would only fill the others' shortlists.
        nodes = Cut(np.flatnonzero(program.rows.high), np.flatnonzero(program.cols.high))
        program = program.select(*nodes)
        if source.order is not None:
            nodes = Cut(
                *(order[some].astype(np.int64) for order, some in zip(source.order, nodes, strict=True))
            )
        try:
            return as_matching(problem, program, nodes, _in_its_mode(program, problem))
        except Infeasible as shortage:
            return as_infeasible(problem, program, nodes, shortage)
        except NeedsHeadroom:
            continue
    raise ValueError(TOO_LARGE)


def _in_its_mode(program: Program, problem: Problem) -> Answer:
    options = problem.options
    is_turned = columns_lead(program.costs.source.shape, problem.numbers)
    led = program.flipped() if is_turned else program
    try:
        answer = (
            solve_sample(led, options, problem.name)
            if options.method == "sample" and all(led.shape)
            else None
        )
        answer = answer or (solve_partial(led) if options.partial else solve_full(led))
    except Infeasible as shortage:
        shortage.is_of_columns ^= is_turned
        raise
    if not is_turned:
        return answer
    answer = answer.flipped()
    if problem.numbers is None or answer.cut is None:
        return answer
    # With capacities the witness is always the side of the cut whose columns are full.
    sides = zip(program.shape, answer.cut, strict=True)
    return answer._replace(
        cut=Cut(*(np.setdiff1d(np.arange(length), nodes, True) for length, nodes in sides))
    )


def _with_stand_ins_shrunk(
    matching: Matching, shrinking: Shrinking, source: Source, problem: Problem, control: Control
) -> Matching:
    """The duals prove any matching that is no worse than their own, and whose tolerance is as wide."""
    if (shrunk := source.mapped(shrinking)) is None:
        return matching
    threshold, numbers = problem.options.threshold, problem.numbers
    options = replace(problem.options, threshold=threshold and float(shrinking(np.array(threshold))))
    for name in "row_unmatched", "col_unmatched":
        if numbers is not None and (unmatched := getattr(numbers, name)) is not None:
            numbers = numbers._replace(**{name: shrinking(unmatched)})
    try:
        other = _solve(shrunk, problem._replace(options=options, numbers=numbers), control)
        found = source.cells(other.rows, other.cols, View(), control)
    except (OutOfTime, ValueError):
        return matching
    if found is None or other.status == "infeasible":
        return matching
    better = copy(matching)
    better.rows, better.cols, better.pair_weights = other.rows, other.cols, found
    change = exact_sum(
        *objective_terms(better, problem), *(-terms for terms in objective_terms(matching, problem))
    )
    # Huge weights of both signs may cancel in the one matching and be absent from the other.
    is_as_wide = np.abs(found).sum() >= _SAME_SIZE * np.abs(matching.pair_weights).sum()
    if not (options.sign * change < 0 and is_as_wide):
        return matching
    add_up(better, problem)
    return better
