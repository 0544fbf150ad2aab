"""`solve_many`, and what `solve` takes."""

import signal
import subprocess
import sys
from functools import partial

import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import threadpoolctl
import xarray as xr

import matchsieve
from support import command

HOLE = np.ma.array([[0, 5], [5, 1]], mask=[[1, 0], [0, 0]])


@pytest.mark.parametrize(
    "mode", [{}, {"partial": True}, {"threshold": 0.5}, {"col_capacity": 2}, {"method": "sample"}]
)
@pytest.mark.parametrize("shape", [(4, 6), (6, 4), (5, 5)])
def test_each_member_gets_the_answer_of_solve(mode, shape):
    rng = np.random.default_rng(0)
    stack = np.where(rng.random((40, *shape)) < 0.6, np.nan, rng.random((40, *shape)))
    expected = [matchsieve.solve(member, **mode) for member in stack]
    for answers in (
        matchsieve.solve_many(stack, **mode),
        matchsieve.solve_many(iter(stack), threads=2, **mode),
    ):
        assert len(answers) == 40
        for found, alone in zip(answers, expected, strict=True):
            assert (found.status, found.cols.tolist()) == (alone.status, alone.cols.tolist())
            assert found.hall_rows.tolist() == alone.hall_rows.tolist()


def test_threads_change_nothing_in_a_large_stack():
    stack = np.random.default_rng(0).integers(3, size=(700, 60, 40))
    one, three = (matchsieve.solve_many(stack, threads=threads) for threads in (1, 3))
    assert [m.cols.tolist() for m in one] == [m.cols.tolist() for m in three]
    assert repr(one) == "<Matchings: 700 optimal>" and len(one[-3:]) == 3


def test_a_bad_member_costs_only_itself():
    members = [[[1]], [[np.inf]], [[np.nan]], "text", matchsieve.Points([0], [2]), scipy.sparse.eye_array(2)]
    statuses = [matching.status for matching in matchsieve.solve_many(members)]
    assert statuses == ["optimal", "failed", "infeasible", "failed", "optimal", "optimal"]
    assert "row 0, column 0" in matchsieve.solve_many(np.array([[[1]], [[np.inf]]]))[1].message


def test_a_small_partial_problem_takes_the_quick_path():
    weights = np.array([[1, np.nan, np.nan], [2, np.nan, np.nan], [9, 3, 4]])
    matching = matchsieve.solve(weights, partial=True)
    assert (matching.weight, matching.hall_rows.tolist(), matching.edges) == (6, [0, 1], 9)


@pytest.mark.parametrize(
    "weights",
    [
        list(HOLE),
        tuple(HOLE),
        [[np.ma.masked, 5], [5, 1]],
        [[pd.NA, 5], [5, 1]],
        dask.array.from_array(HOLE, chunks=1),
        pd.DataFrame([[None, 5], [5, 1]], dtype="Int64"),
        pd.DataFrame([[None, 5], [5, 1]]).astype({0: "Float64"}),
        xr.DataArray([[-1, 5], [5, 1]], attrs={"valid_min": 0}),
        xr.DataArray([[0, 10], [10, 2]], attrs={"_FillValue": 0, "scale_factor": 0.5}),
    ],
    ids=range(9),
)
def test_a_missing_cell_is_forbidden_however_it_comes(weights):
    assert matchsieve.solve(weights, maximize=False).weight == 10


def test_labels_come_back():
    frame = pd.DataFrame([[1, 5], [5, 1]], ["a", "b"], ["x", "y"])
    for weights in frame, xr.DataArray(frame):
        assert matchsieve.solve(weights).to_frame()["column_label"].tolist() == ["y", "x"]
    with pytest.raises(ValueError, match=r"row 0 \('a'\), column 1 \('y'\)"):
        matchsieve.solve(frame.replace(5, np.inf))


@pytest.mark.parametrize("dtypes", ["Int64", object, {0: "Int64", 1: float}])
def test_the_drop_in_takes_the_frames_that_scipy_does(dtypes):
    frame = pd.DataFrame([[4, 1], [2, 3]]).astype(dtypes)
    assert matchsieve.linear_sum_assignment(frame)[1].tolist() == [1, 0]


def test_padding_zeros_are_pointed_out():
    matrix = scipy.sparse.csr_array([[0, 5], [5, 1]])
    assert "1 zero(s) that the BSR matrix stores are edges" in matchsieve.solve(matrix.tobsr((2, 2))).message


def test_tensors():
    torch = pytest.importorskip("torch")
    stack = torch.tensor([[[1.0, 5], [5, 1]]], requires_grad=True)
    for tensor in stack, stack.bfloat16(), stack.half():
        assert matchsieve.solve_many(tensor)[0].weight == matchsieve.solve(tensor[0]).weight == 10
        assert matchsieve.solve(matchsieve.Points(tensor[0], tensor[0], "dot")).weight == 52


def test_compiling_ahead_reaches_every_kernel():
    assert "All kernels are in" in command("compile").stdout
    script = """
import sys, numba
from matchsieve.in_process.compiling import compile_everything
import random_cases, random_kinds, random_points

def signatures():
    modules = [m for name, m in list(sys.modules.items()) if name.startswith("matchsieve_workers.kernels.")]
    found = {f for m in modules for f in vars(m).values() if isinstance(f, numba.core.dispatcher.Dispatcher)}
    kernels = [f for f in found if f.targetoptions.get("nogil")]
    return {f.py_func.__module__ + "." + f.__name__: len(f.signatures) for f in kernels}

compile_everything()
before = signatures()
assert all(before.values()), [name for name, count in before.items() if not count]
for seed in range(60):
    for check in random_cases.check_case, random_points.check_points, random_kinds.check_capacities:
        check(seed)
assert signatures() == before, signatures().items() - before.items()
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=__file__.rpartition("in_process")[0],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "wrap", [np.asarray, pd.DataFrame, lambda cells: matchsieve.Points(cells, cells[::-1] + 1)]
)
def test_a_generator_may_refill_one_buffer(wrap):
    def members():
        rng = np.random.default_rng(0)
        buffer = np.empty((30, 30))
        for _ in range(30):
            yield wrap(rng.random(out=buffer))

    one, two = (matchsieve.solve_many(members(), threads=threads) for threads in (1, 2))
    assert [m.weight for m in one] == [m.weight for m in two]


def test_ctrl_c_stops_the_members_that_are_being_solved(request):
    # Importing dask_jobqueue, as other tests do, replaces the handler.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    cells = []

    def metric(rows, cols):
        cells.append(len(rows) * len(cols))
        if len(cells) == 3:
            # Caught on this thread, it does not wake the one that waits.
            signal.raise_signal(signal.SIGINT)
        return np.abs(rows - cols.T)

    points = matchsieve.Points(np.arange(100_000), np.arange(100_000), metric)
    with pytest.raises(KeyboardInterrupt):
        matchsieve.solve_many([points] * 3, threads=2)
    assert sum(cells) < 100_000**2 / 2


def test_blas_keeps_to_the_threads_asked_for():
    blas = threadpoolctl.ThreadpoolController().select(user_api="blas")
    seen = set()

    def metric(rows, cols):
        seen.add(min(library["num_threads"] for library in blas.info()))
        return rows @ cols.T

    points = matchsieve.Points(*np.random.default_rng(0).random((2, 100, 20)), metric)
    with blas.limit(limits=2):
        matchsieve.solve_many([points] * 4, threads=2)
        assert {library["num_threads"] for library in blas.info()} == {2}
    assert seen == {1}
