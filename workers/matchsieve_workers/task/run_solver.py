"""Solving a run of any kind. An instance that fails is recorded with its cause, and the rest go on."""

from matchsieve_workers.task.array_solver import solve_matrices
from matchsieve_workers.task.group_solver import solve_group
from matchsieve_workers.task.recording import Recorder


def solve_run(recorder: Recorder) -> None:
    with recorder.recording_failure(recorder.run.lines):
        (solve_matrices if recorder.run.array.is_dense else solve_group)(recorder)
