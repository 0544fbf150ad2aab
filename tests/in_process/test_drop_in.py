"""`linear_sum_assignment` against SciPy's."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize
import zarr

import matchsieve
from matchsieve.datasets.families import make_matrix

SMALL, LARGE = make_matrix("uniform", 9, 12), make_matrix("uniform", 1000, 900)


def outcome(function, *arguments):
    try:
        return [(indices.dtype, indices.tolist()) for indices in function(*arguments)]
    except (ValueError, TypeError) as error:
        return type(error), str(error)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    "matrix",
    [
        [[4, 1, 3], [2, 0, 7], [3, 1, 9]],
        [[True, False], [False, True]],
        [[]],
        np.empty((0, 3)),
        [1, 2],
        3.0,
        np.ones((2, 2, 2)),
        [[1, 2], [3]],
        [["a"]],
        np.array([["1"]]),
        np.array([[1j]]),
        np.array([[1, 2]], object),
        [[1, np.nan], [2, 3]],
        [[1, None], [2, 3]],
        [[np.inf, 1], [2, np.inf]],
        [[np.inf, 1], [np.inf, 2]],
        [[-np.inf, 1], [-np.inf, 2]],
        np.ma.array(SMALL, mask=SMALL < 0.5),
        *(np.full(shape, 7) for shape in [(5, 5), (3, 6), (6, 3), (700, 700), (450, 700), (700, 450)]),
        *(
            view
            for base in (SMALL, LARGE)
            for view in (base, base.T, base[::2, ::-1], base.astype(">f8"), np.broadcast_to(base, base.shape))
        ),
    ],
)
def test_same_results_and_errors(matrix, maximize):
    before = repr(matrix)
    ours = outcome(matchsieve.linear_sum_assignment, matrix, maximize)
    assert ours == outcome(scipy.optimize.linear_sum_assignment, matrix, maximize)
    assert repr(matrix) == before


def test_solve_takes_a_zarr_array():
    for weights in SMALL, LARGE:
        stored = zarr.create_array({}, data=weights, chunks=(200, 300))
        assert matchsieve.solve(stored).cols.tolist() == matchsieve.solve(weights).cols.tolist()


def test_solve_loads_no_dask_and_help_no_numpy():
    code = """
import sys, matchsieve.cli
assert "numpy" not in sys.modules
import zarr, numpy
matchsieve.solve(zarr.create_array({}, data=numpy.eye(3)))
assert not {"dask", "distributed"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
