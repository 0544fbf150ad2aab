"""Solving stored instances into records. One that fails is recorded with its cause, and the rest go on."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import psutil
import zarr

from matchsieve_workers.errors import RunError, StorageError
from matchsieve_workers.kernels.compiling import seconds_compiling
from matchsieve_workers.kernels.digest import add_digests
from matchsieve_workers.matching import OPTIMAL, Labels, Matching
from matchsieve_workers.memory import footprint_of
from matchsieve_workers.options import Options
from matchsieve_workers.solver import small
from matchsieve_workers.solver.problem import solve_array, solve_matrix, solve_with_weights
from matchsieve_workers.sources.blocks import as_floats
from matchsieve_workers.sources.clock import Cancelled, Clock
from matchsieve_workers.sources.dense import ArrayMatrix, Matrix
from matchsieve_workers.stores.matrix import StoredMatrix
from matchsieve_workers.stores.reading import StoredArray
from matchsieve_workers.stores.records import Records
from matchsieve_workers.task.orders import Job, Run, instance_name
from matchsieve_workers.task.slabs import OpenArray, slabs


def solve_zarr(array: zarr.Array, options: Options, labels: Labels | None = None) -> Matching:
    stored, footprint = StoredArray(array), footprint_of(array)
    if small.is_small(stored.shape, options):
        return solve_array(stored.read_members(0, 1)[0], options, labels)
    budget = psutil.virtual_memory().available // 2
    matrix = StoredMatrix(stored, 0, keep=footprint.fits(budget))
    return solve_matrix(
        matrix,
        options,
        name=instance_name(array.path, -1),
        most_edges=footprint.most_edges(budget),
        labels=labels,
    )


def describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "The worker ran out of memory. Give workers more, with --memory-limit or fewer --workers."
    if isinstance(error, StorageError):
        return f"The input could not be read: {error}"
    return str(error) if isinstance(error, ValueError | TimeoutError) else f"{type(error).__name__}: {error}"


class RunSolver:
    """Fills the lines of `records` that belong to one run."""

    def __init__(self, job: Job, run: Run, records: Records, cancelled: Callable[[], bool]) -> None:
        self._job, self._run, self._records, self._cancelled = job, run, records, cancelled

    def solve(self) -> None:
        with self.recording_failure(self._run.lines):
            opened = OpenArray(self._job.source, self._run.array)
            footprint = footprint_of(opened.stored.array)
            most_edges = footprint.most_edges(self._job.budget)
            for members, lines, stack, seconds in slabs(opened.stored, self._run, self._job.budget):
                with self.recording_failure(lines):
                    if isinstance(stack, Exception):
                        raise stack
                    if stack is None:
                        keep = footprint.fits(self._job.budget)
                        matrix = StoredMatrix(opened.stored, max(0, int(members[0])), keep=keep)
                        self.solve_one(matrix, members[0], lines[0], most_edges)
                        matrix.hand_on_memory(self._job.budget)
                        self._records["input_digest"][lines] = matrix.meter.digest
                        self._records["read_seconds"][lines] = matrix.meter.read_seconds
                    else:
                        self._solve_stack(stack, opened.stored.is_integer, members, lines, most_edges)
                        self._records["read_seconds"][lines] = seconds / len(lines)
                        self._records["seconds"][lines] += seconds / len(lines)
            opened.add_labels(self._records, self._run.lines)

    def solve_one(self, matrix: Matrix, member: int, line: int, most_edges: int) -> None:
        options, name = self._job.options, instance_name(self._run.array.path, member)
        clock = Clock(options.time_limit, self._cancelled)
        with self.recording_failure(np.array([line])):
            self._records.put(line, *solve_with_weights(matrix, options, name, clock, most_edges))
        self._records["seconds"][line] = clock.seconds

    @contextmanager
    def recording_failure(self, lines: np.ndarray) -> Iterator[None]:
        try:
            yield
        except (Cancelled, RunError):
            raise
        except Exception as error:
            self._records.mark_failed(lines, self._job.source.scrub(describe(error)))

    def _solve_stack(
        self, stack: np.ndarray, is_integer: bool, members: np.ndarray, lines: np.ndarray, most_edges: int
    ) -> None:
        Clock(cancelled=self._cancelled).check()
        stack, digests = as_floats(stack), np.zeros(len(lines), np.uint64)
        add_digests(stack, 0, 0, digests)
        self._records["input_digest"][lines] = digests
        left = np.arange(len(lines))
        if small.is_small(stack.shape, self._job.options):
            left = self._solve_small(stack, is_integer, lines)
        for k in left:
            matrix = ArrayMatrix(stack[k])
            matrix.is_integer = is_integer
            self.solve_one(matrix, members[k], lines[k], most_edges)

    def _solve_small(self, stack: np.ndarray, is_integer: bool, lines: np.ndarray) -> np.ndarray:
        """Returns the places in the stack that are left for the general solver."""
        options, records, (count, n, m) = self._job.options, self._records, stack.shape
        start = time.perf_counter() - seconds_compiling()
        partner, numbers = small.solve_small(stack, options.sign, options.outside, is_integer)
        seconds = time.perf_counter() - seconds_compiling() - start
        proven = ~np.isnan(numbers[:, -1])
        partner, numbers, lines = partner[proven], numbers[proven], lines[proven]
        weights = stack[np.flatnonzero(proven)[:, None], np.arange(n), partner]
        pairs = np.count_nonzero(partner >= 0, axis=1)
        records["col_of_row"][lines, :n] = partner
        records["pair_weight"][lines, :n] = np.where(partner >= 0, weights, np.nan)
        records["row_dual"][lines, :n], records["col_dual"][lines, :m] = numbers[:, :n], numbers[:, n:-1]
        scalars = {"status": OPTIMAL, "pairs": pairs, "passes": 1, "edges": n * m, "seconds": seconds / count}
        scalars |= {"weight": numbers[:, -1], "bound": numbers[:, -1] - pairs * (options.threshold or 0.0)}
        for name, values in scalars.items():
            records[name][lines] = values
        return np.flatnonzero(~proven)
