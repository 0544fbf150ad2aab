"""The solver's entry for a source of the test's own, which no direct kernel takes."""

from matchsieve_workers.control import Control
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve


def solve_matrix(source, options, most_edges=None, capacities=None, without=()):
    control = Control(options.time_limit, most_edges=most_edges, without=without)
    return solve(Problem(source, options, capacities), control)
