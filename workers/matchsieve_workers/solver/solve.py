"""The one entry: a Problem and a Control in, a Matching out."""

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.matching import Matching
from matchsieve_workers.memory import most_edges_for
from matchsieve_workers.options import Options
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.points import Points
from matchsieve_workers.solver.modes import solve_if_small, solve_with_weights
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.small import is_small
from matchsieve_workers.sources.dense import ArrayMatrix
from matchsieve_workers.sources.points import point_source, weights_of
from matchsieve_workers.sources.source import Source
from matchsieve_workers.sources.sparse import SparseMatrix

# Up to here the empty cells cost less than setting up the sparse solver.
_MOST_CELLS_FILLED_IN = 128 * 128


def solve(problem: Problem, control: Control) -> Matching:
    weights, options, numbers, labels, name = problem
    matrix = _as_small_matrix(weights, options) if isinstance(weights, Points | Edges) else weights
    if (
        isinstance(matrix, np.ndarray)
        and numbers is None
        and (matching := solve_if_small(matrix, options, labels))
    ):
        matching.edges = len(weights.indices) if isinstance(weights, Edges) else matching.edges
        return matching
    if isinstance(weights, Edges):
        source: Source = SparseMatrix.of(weights)
    elif isinstance(matrix, np.ndarray):
        source = ArrayMatrix(matrix, control.threads)
    else:
        source = point_source(weights, control.threads) if isinstance(weights, Points) else weights
    most_edges = control.most_edges or most_edges_for(source.shape)
    return solve_with_weights(source, options, name, control, most_edges, labels, numbers)[0]


def _as_small_matrix(problem: Points | Edges, options: Options) -> np.ndarray | None:
    if not is_small(problem.shape, options):
        return None
    if isinstance(problem, Points):
        return weights_of(problem)
    if problem.shape[0] * problem.shape[1] > _MOST_CELLS_FILLED_IN:
        return None
    places, is_float = (problem.rows(), problem.indices), problem.weights.dtype.kind == "f"
    matrix = (
        np.full(problem.shape, np.nan) if is_float else np.ma.masked_all(problem.shape, problem.weights.dtype)
    )
    matrix[places] = problem.weights
    return matrix
