"""Tiny calls, many at once, and threads."""

import numpy as np
from scipy.optimize import linear_sum_assignment

import matchsieve
from matchsieve.datasets.families import make_matrix
from measuring import Table, median_seconds, one_core, race_row


def calls() -> Table:
    rng, table = np.random.default_rng(0), [["Work", "matchsieve", "Against", "Ratio", "Target"]]
    stack = rng.random((3000, 200, 25))
    with one_core():
        for n, m, least in (4, 5, 0.5), (18, 24, 1), (120, 9, 1):
            batch = list(rng.random((2000, n, m)))
            ours, theirs = (
                median_seconds(lambda solve=solve, batch=batch: [solve(costs) for costs in batch], 9)
                / len(batch)
                for solve in (matchsieve.linear_sum_assignment, linear_sum_assignment)
            )
            table.append(race_row(f"`linear_sum_assignment`, {n} x {m}", ours, "SciPy", theirs, least))
        ours = median_seconds(lambda: matchsieve.solve_many(stack, maximize=False), 9)
        loop = median_seconds(lambda: [linear_sum_assignment(costs) for costs in stack], 9)
        table.append(race_row("`solve_many`, 3,000 of 200 x 25", ours, "a loop over SciPy", loop, 3))
    for work, solve, problem, least in (
        ("`solve_many`, 3,000 of 100 x 100", matchsieve.solve_many, rng.random((3000, 100, 100)), 1.8),
        ("`solve`, 8000 x 8000 `euclid`", matchsieve.solve, make_matrix("euclid", 8000), 1.4),
    ):
        one, two = (
            median_seconds(
                lambda solve=solve, problem=problem, threads=threads: solve(
                    problem, maximize=False, threads=threads
                ),
                5,
            )
            for threads in (1, 2)
        )
        table.append(race_row(f"{work}, two threads", two, "one thread", one, least))
    return table
