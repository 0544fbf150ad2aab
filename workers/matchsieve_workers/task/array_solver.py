"""Solving stored matrices into records. One that fails is recorded with its cause, and the rest go on."""

import time

import numpy as np
import psutil
import zarr

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.compiling import seconds_compiling
from matchsieve_workers.kernels.digest import add_digests
from matchsieve_workers.matching import Labels, Matching
from matchsieve_workers.memory import Footprint, footprint_of
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.solver import small
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve
from matchsieve_workers.sources.blocks import as_floats
from matchsieve_workers.sources.dense import ArrayMatrix
from matchsieve_workers.stores.matrix import StoredMatrix
from matchsieve_workers.stores.reading import StoredArray
from matchsieve_workers.task.opening import OpenArray
from matchsieve_workers.task.orders import instance_name
from matchsieve_workers.task.recording import Recorder, several_pairs
from matchsieve_workers.task.slabs import slabs


def solve_zarr(
    array: zarr.Array, options: Options, labels: Labels, numbers: NodeNumbers | None, control: Control
) -> Matching:
    stored = StoredArray(array)
    footprint = footprint_of(array).with_pairs(several_pairs(numbers))
    if small.is_small(stored.shape, options):
        return solve(Problem(stored.read_members(0, 1)[0], options, numbers, labels), control)
    budget = psutil.virtual_memory().available // 2
    matrix, name = StoredMatrix(stored, 0, keep=footprint.fits(budget)), instance_name(array.path, -1)
    control.most_edges = footprint.most_edges(budget)
    return solve(Problem(matrix, options, numbers, labels, name), control)


def solve_matrices(recorder: Recorder) -> None:
    job, run, records = recorder.job, recorder.run, recorder.records
    opened = OpenArray(job.source, run.array)
    footprint = footprint_of(opened.stored.array)
    numbers = opened.around.numbers(opened.stored.shape, job.options)
    keep = footprint.with_pairs(several_pairs(numbers)).fits(job.budget)
    for members, lines, stack, seconds in slabs(opened.stored, run, job.budget, several_pairs(numbers)):
        with recorder.recording_failure(lines):
            if isinstance(stack, Exception):
                raise stack
            if stack is None:
                matrix = StoredMatrix(opened.stored, max(0, int(members[0])), keep=keep)
                recorder.solve(matrix, opened.around, footprint, members[0], lines[0])
                matrix.hand_on_memory(job.budget)
                records["input_digest"][lines] = matrix.meter.digest
                records["read_seconds"][lines] = matrix.meter.read_seconds
            else:
                _solve_stack(recorder, opened, stack, members, lines, footprint)
                records["read_seconds"][lines] = seconds / len(lines)
                records["seconds"][lines] += seconds / len(lines)
    opened.around.add_to(records, run.lines)


def _solve_stack(
    recorder: Recorder,
    opened: OpenArray,
    stack: np.ndarray,
    members: np.ndarray,
    lines: np.ndarray,
    footprint: Footprint,
) -> None:
    Control(cancelled=recorder.cancelled).check()
    stack, digests, options = as_floats(stack), np.zeros(len(lines), np.uint64), recorder.job.options
    add_digests(stack, 0, 0, digests)
    recorder.records["input_digest"][lines] = digests
    left = np.arange(len(lines))
    is_plain = (
        "pair_row" not in recorder.records and opened.around.numbers(opened.stored.shape, options) is None
    )
    if is_plain and small.is_small(stack.shape, options):
        left = _solve_small(recorder, stack, opened.stored.is_integer, lines)
    for k in left:
        matrix = ArrayMatrix(stack[k])
        matrix.is_integer = opened.stored.is_integer
        recorder.solve(matrix, opened.around, footprint, members[k], lines[k])


def _solve_small(recorder: Recorder, stack: np.ndarray, is_integer: bool, lines: np.ndarray) -> np.ndarray:
    """Returns the places in the stack that are left for the general solver."""
    options, records, (count, n, m) = recorder.job.options, recorder.records, stack.shape
    start = time.perf_counter() - seconds_compiling()
    solved = small.solve_small(stack, options.sign, options.outside, is_integer, options.partial)
    seconds = time.perf_counter() - seconds_compiling() - start
    proven = ~np.isnan(solved.numbers[:, -1])
    (partner, numbers, in_hall_set), lines = (array[proven] for array in solved), lines[proven]
    pairs = np.count_nonzero(partner >= 0, axis=1)
    if records.has_pairs:
        records["col_of_row"][lines, :n] = partner
        records["pair_weight"][lines, :n] = numbers[:, n + m : -1]
        records["row_dual"][lines, :n] = numbers[:, :n]
        records["col_dual"][lines, :m] = numbers[:, n : n + m]
        records["row_in_hall_set"][lines, :n] = in_hall_set[:, :n]
        records["col_in_hall_set"][lines, :m] = in_hall_set[:, n:]
    weight = numbers[:, -1]
    records.put_optimal(
        lines, weight - pairs * (options.threshold or 0.0), weight, pairs, n * m, seconds / count
    )
    return np.flatnonzero(~proven)
