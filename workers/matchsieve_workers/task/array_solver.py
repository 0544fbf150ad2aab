"""Solving stored matrices into records. One that fails is recorded with its cause, and the rest go on."""

import time

import numpy as np
import psutil
import zarr

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.compiling import seconds_compiling
from matchsieve_workers.kernels.digest import add_digests
from matchsieve_workers.matching import OPTIMAL, Labels, Matching
from matchsieve_workers.memory import footprint_of
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.solver import small
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve
from matchsieve_workers.sources.blocks import as_floats
from matchsieve_workers.sources.dense import ArrayMatrix
from matchsieve_workers.sources.source import Source
from matchsieve_workers.stores.matrix import StoredMatrix
from matchsieve_workers.stores.reading import StoredArray
from matchsieve_workers.task.opening import OpenArray, Surroundings
from matchsieve_workers.task.orders import instance_name
from matchsieve_workers.task.recording import Recorder
from matchsieve_workers.task.slabs import slabs


def solve_zarr(
    array: zarr.Array, options: Options, labels: Labels, capacities: NodeNumbers | None, control: Control
) -> Matching:
    stored, footprint = StoredArray(array), footprint_of(array)
    if small.is_small(stored.shape, options):
        return solve(Problem(stored.read_members(0, 1)[0], options, capacities, labels), control)
    budget = psutil.virtual_memory().available // 2
    matrix, name = StoredMatrix(stored, 0, keep=footprint.fits(budget)), instance_name(array.path, -1)
    control.most_edges = footprint.most_edges(budget)
    return solve(Problem(matrix, options, capacities, labels, name), control)


def solve_source(
    recorder: Recorder, source: Source, around: Surroundings, member: int, line: int, most_edges: int
) -> None:
    options, name = recorder.job.options, recorder.run.name_of(member)
    control = Control(options.time_limit, recorder.cancelled, most_edges=most_edges)
    with recorder.recording_failure(np.array([line])):
        capacities = around.capacities(source.shape, options)
        matching = solve(Problem(source, options, capacities, around.labels, name), control)
        recorder.records.put(line, matching, source.shape, capacities)
    recorder.records["seconds"][line] = control.seconds


def solve_matrices(recorder: Recorder) -> None:
    job, run, records = recorder.job, recorder.run, recorder.records
    opened = OpenArray(job.source, run.array)
    footprint = footprint_of(opened.stored.array)
    most_edges = footprint.most_edges(job.budget)
    for members, lines, stack, seconds in slabs(opened.stored, run, job.budget):
        with recorder.recording_failure(lines):
            if isinstance(stack, Exception):
                raise stack
            if stack is None:
                matrix = StoredMatrix(opened.stored, max(0, int(members[0])), keep=footprint.fits(job.budget))
                solve_source(recorder, matrix, opened.around, members[0], lines[0], most_edges)
                matrix.hand_on_memory(job.budget)
                records["input_digest"][lines] = matrix.meter.digest
                records["read_seconds"][lines] = matrix.meter.read_seconds
            else:
                _solve_stack(recorder, opened, stack, members, lines, most_edges)
                records["read_seconds"][lines] = seconds / len(lines)
                records["seconds"][lines] += seconds / len(lines)
    opened.around.add_to(records, run.lines)


def _solve_stack(
    recorder: Recorder,
    opened: OpenArray,
    stack: np.ndarray,
    members: np.ndarray,
    lines: np.ndarray,
    most_edges: int,
) -> None:
    Control(cancelled=recorder.cancelled).check()
    stack, digests, options = as_floats(stack), np.zeros(len(lines), np.uint64), recorder.job.options
    add_digests(stack, 0, 0, digests)
    recorder.records["input_digest"][lines] = digests
    left = np.arange(len(lines))
    is_plain = (
        "col_of_row" in recorder.records and opened.around.capacities(opened.stored.shape, options) is None
    )
    if is_plain and small.is_small(stack.shape, options):
        left = _solve_small(recorder, stack, opened.stored.is_integer, lines)
    for k in left:
        matrix = ArrayMatrix(stack[k])
        matrix.is_integer = opened.stored.is_integer
        solve_source(recorder, matrix, opened.around, members[k], lines[k], most_edges)


def _solve_small(recorder: Recorder, stack: np.ndarray, is_integer: bool, lines: np.ndarray) -> np.ndarray:
    """Returns the places in the stack that are left for the general solver."""
    options, records, (count, n, m) = recorder.job.options, recorder.records, stack.shape
    start = time.perf_counter() - seconds_compiling()
    solved = small.solve_small(stack, options.sign, options.outside, is_integer, options.partial)
    seconds = time.perf_counter() - seconds_compiling() - start
    proven = ~np.isnan(solved.numbers[:, -1])
    (partner, numbers, in_hall_set), lines = (array[proven] for array in solved), lines[proven]
    pairs = np.count_nonzero(partner >= 0, axis=1)
    records["col_of_row"][lines, :n], records["pair_weight"][lines, :n] = partner, numbers[:, n + m : -1]
    records["row_dual"][lines, :n], records["col_dual"][lines, :m] = numbers[:, :n], numbers[:, n : n + m]
    records["row_in_hall_set"][lines, :n], records["col_in_hall_set"][lines, :m] = (
        in_hall_set[:, :n],
        in_hall_set[:, n:],
    )
    scalars = {"status": OPTIMAL, "pairs": pairs, "passes": 1, "edges": n * m, "seconds": seconds / count}
    scalars |= {"weight": numbers[:, -1], "bound": numbers[:, -1] - pairs * (options.threshold or 0.0)}
    for name, values in scalars.items():
        records[name][lines] = values
    return np.flatnonzero(~proven)
