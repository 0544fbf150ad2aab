"""Solving an instance into its line of a batch, or recording why that failed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from matchsieve_workers.control import Cancelled, Control, Progress
from matchsieve_workers.errors import RunError, StorageError
from matchsieve_workers.memory import Footprint
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.problems.points import Points
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve
from matchsieve_workers.sources.source import Source
from matchsieve_workers.stores.links import BrokenLink
from matchsieve_workers.stores.location import Unreachable
from matchsieve_workers.stores.records import Records
from matchsieve_workers.task.held import Surroundings
from matchsieve_workers.task.orders import Job, Run, Tell

# A solve that ends sooner is never told of.
_SECONDS_BETWEEN_TELLS = 2.0


@dataclass
class Recorder:
    """For the lines of `records` that belong to one run."""

    job: Job
    run: Run
    records: Records
    cancelled: Callable[[], bool]
    blames_instances: bool
    """If not, a storage error is raised, since another worker, or a later attempt, may fare better."""
    tell: Tell | None = None

    def solve(
        self,
        weights: Points | Edges | Source,
        around: Surroundings,
        footprint: Footprint,
        member: int,
        line: int,
    ) -> None:
        options, name = self.job.options, self.run.name_of(member)
        control = Control(options.time_limit, self.cancelled)
        with self.recording_failure(np.array([line])), self._telling(name, control):
            control.check()
            numbers = around.numbers(weights.shape, options)
            control.most_edges = footprint.with_pairs(several_pairs(numbers)).most_edges(self.job.budget)
            matching = solve(Problem(weights, options, numbers, around.labels, name), control)
            matching.shape = weights.shape
            self.records.put(line, matching, numbers)
        self.records["seconds"][line] = control.seconds

    @contextmanager
    def _telling(self, name: str, control: Control) -> Iterator[None]:
        told_at = 0.0

        def progress(state: Progress) -> None:
            nonlocal told_at
            if self.tell and control.seconds >= told_at + _SECONDS_BETWEEN_TELLS:
                told_at = control.seconds
                self.tell(name, state)

        control.progress = progress if self.tell else None
        try:
            yield
        finally:
            if self.tell and told_at:
                self.tell(name, None)

    @contextmanager
    def recording_failure(self, lines: np.ndarray) -> Iterator[None]:
        """Tells an instance's own failure from that of the storage, or of the worker's way to it."""
        try:
            yield
        except (Cancelled, RunError, Unreachable):
            raise
        except Exception as error:
            if isinstance(error, StorageError) and not isinstance(error, BrokenLink):
                if not self.blames_instances:
                    raise
                if not self.job.source.answers():
                    raise self.job.source.unreachable(error) from None
            self.records.mark_failed(lines, self.job.source.scrub(_describe(error)))


def several_pairs(numbers: NodeNumbers | None) -> int:
    """The most that an answer can have, or 0 if it is one to one."""
    return numbers.most_pairs if numbers is not None and (numbers.has_counts or numbers.has_masses) else 0


def _describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "The worker ran out of memory. Give workers more, with --memory-limit or fewer --workers."
    if isinstance(error, StorageError):
        return f"The input could not be read: {error}"
    return str(error) if isinstance(error, ValueError | TimeoutError) else f"{type(error).__name__}: {error}"
