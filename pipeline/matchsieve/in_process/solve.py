"""Solving one problem in this process."""

from functools import lru_cache
from numbers import Integral
from typing import Any

from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve.in_process.problems import Problem, as_problem
from matchsieve_workers.control import Control
from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.solver import problem as solver_problem
from matchsieve_workers.solver import solve as solver

# Checking the options takes as long as solving a tiny matrix.
options_of = lru_cache(maxsize=64, typed=True)(Options)


def solve(
    weights: Any,
    *,
    maximize: bool | None = None,
    method: str = "exact",
    k: float = 50,
    seed: int = 0,
    partial: bool = False,
    threshold: float | None = None,
    gap: float = 0.0,
    time_limit: float | None = None,
    row_capacity: Any = 1,
    col_capacity: Any = 1,
    row_minimum: Any = 0,
    col_minimum: Any = 0,
    threads: int = 1,
) -> Matching:
    """The best matching of a matrix (NumPy, pandas, xarray, zarr, a CPU tensor), a SciPy sparse one, or
    `Points`.

    NaN, a masked entry and the worst infinity are forbidden pairs; so is an entry that a sparse matrix does
    not store. By default the side with less capacity in all is filled: one to one, that is the shorter side.

    Args:
        maximize: whether high weights are good. By default they are, but distances between points are not.
        method: "exact" proves its answer; "sample" is Etzold's heuristic, with exponent `k` and `seed`.
        partial: as many pairs as possible, and among those the best weight.
        threshold: any number of pairs, for the best sum of `weight - threshold`.
        gap: stop once proven within this fraction of the optimum.
        time_limit: after so many seconds, return the best matching so far.
        row_capacity, col_capacity, row_minimum, col_minimum: how many partners a node may and must have.
            Each is a number, an array with an item a node, or a Series or dict by label.
        threads: for the passes over a large problem. The answer is the same at any count.

    Raises:
        ValueError: for bad weights or options.
        TimeoutError: if the time limit passed before any matching was found.
    """
    problem = as_problem(weights)
    maximize = problem.maximize if maximize is None else maximize
    options = options_of(maximize, method, k, seed, partial, threshold, gap, time_limit)
    return solve_problem(
        problem, options, (row_capacity, col_capacity, row_minimum, col_minimum), checked(threads)
    )


def solve_problem(
    problem: Problem, options: Options, counts: tuple[Any, Any, Any, Any], threads: int = 1
) -> Matching:
    weights, labels = problem.weights, problem.labels
    capacities = node_numbers_of(weights.shape, *counts, *labels)
    control = Control(options.time_limit, threads=threads)
    if problem.kind != "zarr":
        held = as_edges(weights) if problem.kind == "sparse" else weights
        matching = solver.solve(solver_problem.Problem(held, options, capacities, labels), control)
    else:
        from matchsieve_workers.task.array_solver import solve_zarr

        matching = solve_zarr(weights, options, labels, capacities, control)
    if problem.note:
        matching.message = f"{matching.message} {problem.note}".strip()
    return matching


def checked(threads: Any) -> int:
    if threads != 1 and not (isinstance(threads, Integral) and int(threads) >= 1):
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}.")
    return int(threads)
