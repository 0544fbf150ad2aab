"""Compiling ahead, by solving a small problem of each sort. A test checks that this reaches every kernel."""

from functools import partial

import numpy as np

from matchsieve.in_process.drop_in import linear_sum_assignment
from matchsieve.in_process.solve import solve
from matchsieve_workers.kernels.digest import add_digests
from matchsieve_workers.problems.points import Points
from matchsieve_workers.problems.rules import Rules
from matchsieve_workers.sources.blocks import as_floats

# Too large for the solver of small matrices.
_SIDE = 450


def compile_everything() -> None:
    rng = np.random.default_rng(0)
    # With a time limit, the direct kernel is not tried first.
    sieve = partial(solve, time_limit=1e9)
    for dtype in np.float32, np.float64:
        unit = rng.random((_SIDE, _SIDE)).astype(dtype)
        add_digests(as_floats(unit)[None], 0, 0, np.zeros(1, np.uint64))
        solve(unit[:4, :5])
        sieve(unit)
        solve(unit[:, :-1], method="sample")
        solve(unit[:, :-1], method="sample", k=1.5)
        sieve(unit[:, np.arange(_SIDE) // 50])
        sieve(unit * rng.lognormal(0, 3, (_SIDE, 1)).astype(dtype) * rng.lognormal(0, 3, _SIDE).astype(dtype))
        sieve(np.where(np.tri(_SIDE, k=-2, dtype=bool), unit, np.nan), partial=True)
        solve(unit[:, :9], col_capacity=40, col_minimum=2, partial=True)
    solve(np.where(np.tri(_SIDE, k=-2, dtype=bool), rng.random((_SIDE, _SIDE)), -1e15))
    linear_sum_assignment(rng.random((4, 5)))
    solve(rng.random((40, 50)), row_capacity=2, col_capacity=3, col_minimum=1)
    solve(Points(rng.random(_SIDE), rng.random(2 * _SIDE)))
    for dimensions in 2, 40:
        solve(Points(rng.random((1200, dimensions)), rng.random((1200, dimensions)), "cosine"))
    clusters = rng.random((40, 40)).repeat(50, axis=0)
    solve(Points(*clusters + 0.1 * rng.random((2, *clusters.shape))))
    for side in 5, _SIDE:
        solve(Points(*rng.random((2, side, 40)), rules=Rules({"half": (np.arange(side) % 2,) * 2})))
    for shape in (5, 2), (5000, 2), (5000, 1):
        solve(Points(rng.random(shape), rng.random((9, shape[1]))), row_mass=rng.random(shape[0]))
    solve(np.where(np.eye(2, dtype=bool), 1, np.nan), row_mass=[1, 2], col_mass=[2, 1])
    _solve_sparse()


def _solve_sparse() -> None:
    from scipy.sparse import eye_array

    solve(eye_array(_SIDE, k=1, format="csr"), partial=True)
    solve(eye_array(_SIDE, format="csr") + 2 * eye_array(_SIDE, k=1, format="csr"))
