"""Gaps, time limits and Ctrl-C."""

import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

import matchsieve
from matchsieve.datasets.families import make_matrix
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.control import Cancelled, Control, OutOfTime
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve
from matchsieve_workers.sources.dense import ArrayMatrix
from oracles import assert_answer, by_scipy


class Countdown(Control):
    """Runs out after so many checks, whatever the machine's speed."""

    def __init__(self, checks):
        super().__init__(time_limit=1e9)
        self.checks = checks

    def check(self):
        self.checks -= 1
        if self.checks < 0:
            raise OutOfTime


@pytest.mark.parametrize("mode", [{}, {"partial": True}, {"threshold": 3.0}])
def test_stopping_at_any_moment_gives_a_true_bound_or_nothing(mode):
    weights = make_matrix("shifted", 300)
    if "partial" in mode:
        weights[:120, 100:] = np.nan
    options, expected, outcomes = Options(maximize=False, **mode), by_scipy(weights, False, **mode), []
    while outcomes[-1:] != ["optimal"]:
        try:
            matching = solve(Problem(ArrayMatrix(weights), options), Countdown(len(outcomes)))
        except OutOfTime:
            assert set(outcomes) <= {"nothing"}
            outcomes.append("nothing")
            continue
        assert_answer(weights, matching, expected, False, **mode, proven=matching.status == "optimal")
        assert find_fault(matching, weights.shape, [(0, 0, weights)], options) is None
        outcomes.append(matching.status)
    assert set(outcomes) == {"nothing", "feasible", "optimal"}


def test_a_stopped_solve_is_bounded_by_each_rows_best_at_least():
    rng = np.random.default_rng(0)
    weights = 1 + np.abs(rng.lognormal(size=(1200, 1)) - rng.random(30))
    options, numbers = Options(maximize=False), node_numbers_of(weights.shape, col_capacity=44)
    best, stopped = solve(Problem(weights, options, numbers), Control()).weight, 0
    for checks in range(0, 1000, 3):
        with suppress(OutOfTime):
            matching = solve(Problem(weights, options, numbers), Countdown(checks))
            assert weights.min(axis=1).sum() * (1 - 1e-12) <= matching.bound <= best * (1 + 1e-12)
            assert find_fault(matching, weights.shape, [(0, 0, weights)], options, None, numbers) is None
            if matching.status == "optimal":
                break
            stopped += 1
    assert stopped


def test_coarse_problems_hear_the_same_control():
    control = Control(cancelled=lambda: control.counters["coarse rounds"] > 0)
    with pytest.raises(Cancelled):
        solve(
            Problem(matchsieve.Points(*np.random.default_rng(0).random((2, 8000, 2))), Options(False)),
            control,
        )
    assert not control.counters["rounds"]


def test_progress_and_the_log_tell_of_each_round(caplog):
    told = []
    with caplog.at_level("DEBUG", "matchsieve.solver"):
        solve(
            Problem(ArrayMatrix(make_matrix("shifted", 600)), Options(False)), Control(progress=told.append)
        )
    assert [step.round for step in told] == list(range(1, len(told) + 1))
    assert told[-1].matched == 1 and told[-1].gap < 1e-9 < told[0].gap
    assert "'subsample': " in caplog.messages[-1] and "'auction phases': " in caplog.messages[-1]


def test_no_matching_in_time_is_a_clear_error():
    with pytest.raises(TimeoutError, match="time limit of 1e-09 s"):
        matchsieve.solve(make_matrix("uniform", 600), time_limit=1e-9)


@pytest.mark.parametrize(("family", "maximize"), [("shifted", False), ("euclid", True)])
def test_a_gap_stops_early_and_is_kept(family, maximize):
    weights = make_matrix(family, 900)
    exact, rough = (matchsieve.solve(weights, maximize=maximize, gap=gap) for gap in (0, 0.05))
    assert_answer(weights, rough, by_scipy(weights, maximize), maximize, proven=False)
    assert abs(rough.weight - rough.bound) <= 0.05 * exact.weight


def test_ctrl_c_stops_a_long_solve():
    code = """
import signal, numpy as np, matchsieve
signal.signal(signal.SIGINT, signal.default_int_handler)
rows, cols = np.random.default_rng(0).random((2, 300_000, 2))
matchsieve.solve(matchsieve.Points(rows[:600], cols[:600]))
print(flush=True)
matchsieve.solve(matchsieve.Points(rows, cols))
print("finished")
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    assert output == b"" and b"KeyboardInterrupt" in errors
