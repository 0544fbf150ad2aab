"""Problems that one call of a dense kernel solves and proves, with no rounds."""

import math
import time

import numpy as np

from matchsieve_workers.control import Control, Shortcut
from matchsieve_workers.matching import Matching
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.points import Points
from matchsieve_workers.solver import small
from matchsieve_workers.solver.engines.transport import small as small_masses
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.sources.blocks import as_floats
from matchsieve_workers.sources.points import weights_of
from matchsieve_workers.sources.source import Source

# Up to here the empty cells cost less than setting up the sparse solver.
_MOST_CELLS_FILLED_IN = 128 * 128
# Up to here an easy matrix is solved sooner than a sieve is set up, and the kernel soon gives up on another.
# Points must be weighed first, and their tree is the quicker from a smaller size on.
_MOST_CELLS_TRIED = 1300 * 1300
_MOST_PAIRS_OF_POINTS_TRIED = 700 * 700


def as_small_matrix(problem: Problem) -> np.ndarray | None:
    weights = problem.weights
    if isinstance(weights, Source):
        return None
    has_masses = problem.numbers is not None and problem.numbers.has_masses
    if not (
        small_masses.is_small(*weights.shape)
        if has_masses
        else small.is_small(weights.shape, problem.options)
    ):
        return None
    if isinstance(weights, np.ndarray):
        return weights
    if isinstance(weights, Points):
        return weights_of(weights)
    if math.prod(weights.shape) > _MOST_CELLS_FILLED_IN:
        return None
    dtype = weights.weights.dtype
    matrix = np.full(weights.shape, np.nan) if dtype.kind == "f" else np.ma.masked_all(weights.shape, dtype)
    matrix[weights.rows(), weights.indices] = weights.weights
    return matrix


def as_modest_matrix(problem: Problem, control: Control) -> np.ndarray | None:
    weights, options = problem.weights, problem.options
    is_plain = (
        problem.numbers is None and options.method == "exact" and not (options.gap or options.time_limit)
    )
    most = _MOST_CELLS_TRIED if isinstance(weights, np.ndarray) else 0
    if isinstance(weights, Points) and weights.rows.shape[1] in (2, 3):
        most = _MOST_PAIRS_OF_POINTS_TRIED
    if is_plain and 0 < math.prod(weights.shape) <= most and control.takes(Shortcut.DIRECT):
        return weights_of(weights) if isinstance(weights, Points) else np.asanyarray(weights)
    return None


def solve_directly(matrix: np.ndarray, problem: Problem) -> Matching | None:
    """None for a matrix with anything unusual."""
    options, numbers = problem.options, problem.numbers
    if numbers is not None:
        return (
            small_masses.solve_if_small(matrix, options, numbers, problem.labels)
            if numbers.has_masses
            else None
        )
    start = time.perf_counter()
    is_integer = matrix.dtype.kind != "f"
    solved = small.solve_small(
        as_floats(matrix)[None], options.sign, options.outside, is_integer, options.partial
    )
    if math.isnan(solved.numbers.item(-1)):
        return None
    matching = solved.matching(0, options, time.perf_counter() - start, problem.labels)
    matching.edges = len(problem.weights.indices) if isinstance(problem.weights, Edges) else matching.edges
    return matching
