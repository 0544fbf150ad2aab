"""Solving one problem in this process."""

from collections.abc import Mapping
from functools import lru_cache
from numbers import Integral
from typing import Any

from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve.in_process.problems import GivenProblem, as_problem
from matchsieve.in_process.threads import one_blas_thread
from matchsieve.progress import solver_progress
from matchsieve_workers.control import Control
from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import ONE_TO_ONE, Options
from matchsieve_workers.problems.node_numbers import are_left_out, node_numbers_of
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
    row_mass: Any = None,
    col_mass: Any = None,
    row_unmatched: Any = None,
    col_unmatched: Any = None,
    threads: int = 1,
    progress: bool = False,
) -> Matching:
    """The best matching of a matrix (NumPy, xarray, zarr, a CPU tensor), a SciPy sparse one, a DataFrame of
    any library that holds a matrix or a pair a line, or `Points`.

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
            Each is a number, an array with an item a node, or a Series, DataArray or dict by label.
        row_mass, col_mass: supplies and demands, given in the same ways. A pair then carries any amount, and
            the lighter side is moved whole. A side without masses gets equal ones of the same total.
        row_unmatched, col_unmatched: the weight that counts if a node has no partner, or for each unit of
            its capacity or mass that is left over. NaN keeps the usual rule for that node.
        threads: for the passes over a large problem. The answer is the same at any count.
        progress: show the round, the share matched and the gap on stderr.

    Raises:
        ValueError: for bad weights or options.
        TimeoutError: if the time limit passed before any matching was found.
    """
    problem = as_problem(weights)
    maximize = problem.maximize if maximize is None else maximize
    options = options_of(maximize, method, k, seed, partial, threshold, gap, time_limit)
    numbers = {
        "row_capacity": row_capacity,
        "col_capacity": col_capacity,
        "row_minimum": row_minimum,
        "col_minimum": col_minimum,
        "row_mass": row_mass,
        "col_mass": col_mass,
        "row_unmatched": row_unmatched,
        "col_unmatched": col_unmatched,
    }
    control = Control(options.time_limit, threads=checked(threads))
    if not progress:
        return solve_problem(problem, options, numbers, control)
    with solver_progress("Solving") as control.progress:
        return solve_problem(problem, options, numbers, control)


def solve_problem(
    problem: GivenProblem, options: Options, given: Mapping[str, Any], control: Control
) -> Matching:
    """`given` holds the numbers for each node, by their arguments' names."""
    weights = problem.weights
    labels = problem.labels
    numbers = None
    if not are_left_out(given):
        numbers = node_numbers_of(weights.shape, **given, row_labels=labels[0], col_labels=labels[1])
    if numbers is not None and options.method == "sample":
        raise InputError(ONE_TO_ONE)
    if problem.kind == "points":
        with one_blas_thread(weights):
            matching = solver.solve(solver_problem.Problem(weights, options, numbers, labels), control)
    elif problem.kind != "zarr":
        held = as_edges(weights) if problem.kind == "sparse" else weights
        matching = solver.solve(solver_problem.Problem(held, options, numbers, labels), control)
    else:
        from matchsieve_workers.task.array_solver import solve_zarr

        matching = solve_zarr(weights, options, labels, numbers, control)
    if problem.note:
        matching.message = f"{matching.message} {problem.note}".strip()
    return matching


def checked(threads: Any) -> int:
    if threads != 1 and not (isinstance(threads, Integral) and int(threads) >= 1):
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}.")
    return int(threads)
