"""Point sets and edges in memory: a small instance becomes its matrix, and a large one a source."""

import numpy as np

from matchsieve_workers.matching import ROOT_NAME, Labels, Matching
from matchsieve_workers.memory import most_edges_for
from matchsieve_workers.options import Options
from matchsieve_workers.problems.capacities import Capacities
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.points import Points
from matchsieve_workers.solver.problem import solve_if_small, solve_with_weights
from matchsieve_workers.solver.small import is_small
from matchsieve_workers.sources.clock import Clock
from matchsieve_workers.sources.dense import ArrayMatrix
from matchsieve_workers.sources.points import point_source, weights_of
from matchsieve_workers.sources.source import Source
from matchsieve_workers.sources.sparse import SparseMatrix

# Up to here the empty cells cost less than setting up the sparse solver.
_MOST_CELLS_FILLED_IN = 128 * 128


def solve_held(
    problem: Points | Edges,
    options: Options,
    labels: Labels,
    capacities: Capacities | None,
    threads: int = 1,
    name: str = ROOT_NAME,
    clock: Clock | None = None,
    most_edges: int | None = None,
) -> Matching:
    matrix = _as_small_matrix(problem, options)
    if matrix is not None and capacities is None and (matching := solve_if_small(matrix, options, labels)):
        matching.edges = len(problem.indices) if isinstance(problem, Edges) else matching.edges
        return matching
    if isinstance(problem, Edges):
        source: Source = SparseMatrix.of(problem)
    else:
        source = point_source(problem, threads) if matrix is None else ArrayMatrix(matrix)
    clock, most_edges = clock or Clock(options.time_limit), most_edges or most_edges_for(problem.shape)
    return solve_with_weights(source, options, name, clock, most_edges, labels, capacities)[0]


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
