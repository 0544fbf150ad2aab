"""Point sets in memory: a small instance becomes its matrix, and a large one a source."""

from matchsieve_workers.capacities import Capacities
from matchsieve_workers.matching import Matching
from matchsieve_workers.memory import most_edges_for
from matchsieve_workers.options import Options
from matchsieve_workers.points import Points
from matchsieve_workers.solver.problem import solve_array, solve_matrix
from matchsieve_workers.solver.small import is_small
from matchsieve_workers.sources.points import point_source, weights_of


def solve_points(points: Points, options: Options, capacities: Capacities | None = None, threads: int = 1) -> Matching:
    labels = points.row_labels, points.col_labels
    if is_small(points.shape, options):
        return solve_array(weights_of(points), options, labels, capacities)
    source = point_source(points, threads)
    return solve_matrix(source, options, labels=labels, capacities=capacities)
