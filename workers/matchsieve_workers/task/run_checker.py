"""Checking stored answers against the input as it is now."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.checking.cells import Cells, SparseCells, Tiles
from matchsieve_workers.checking.points import PointCells
from matchsieve_workers.control import Control
from matchsieve_workers.errors import StorageError
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.stores.links import BrokenLink
from matchsieve_workers.stores.matrix import Meter
from matchsieve_workers.stores.records import DAMAGED, Records, has_answer
from matchsieve_workers.task.opening import OpenArray, OpenGroup, Surroundings
from matchsieve_workers.task.orders import Job, Run
from matchsieve_workers.task.slabs import slabs

CHANGED = "the input has changed since it was solved"


def faults_in(
    job: Job, run: Run, records: Records, proofs: bool, cancelled: Callable[[], bool]
) -> Iterator[tuple[str, str]]:
    """(instance, fault). Without `proofs`, only whether the input is still the same."""
    if proofs:
        damaged = run.members[records["message"][run.lines] == DAMAGED]
        yield from ((run.name_of(member), "the stored result is damaged") for member in damaged)
    answered = has_answer(records["status"][run.lines])
    if not answered.any():
        return
    checker = _Checker(job, run, answered, records, proofs, Control(cancelled=cancelled))
    try:
        found = list(checker.of_matrices() if run.array.kind == "dense" else checker.of_group())
    except ValueError as error:
        found = [(member, str(error)) for member in run.members[answered]]
    yield from ((run.name_of(member), fault) for member, fault in found if fault)


@dataclass
class _Checker:
    job: Job
    run: Run
    answered: np.ndarray
    records: Records
    proofs: bool
    control: Control

    def of_matrices(self) -> Iterator[tuple[int, str | None]]:
        run = Run(self.run.array, self.run.members[self.answered], self.run.lines[self.answered])
        opened = OpenArray(self.job.source, run.array)
        stored = opened.stored
        for members, lines, stack, _ in slabs(stored, run, self.job.budget):
            for k, (member, line) in enumerate(zip(members, lines, strict=True)):
                try:
                    if isinstance(stack, Exception):
                        raise stack
                    tiles = _Watch(
                        stored.read_tiles(max(0, member), stored.tiles())
                        if stack is None
                        else [(0, 0, stack[k])],
                        self.control,
                    )
                    fault = self._proof_fault(line, stored.shape, tiles, opened.around)
                    rest = (int(self.records["input_digest"][line]) - tiles.digest()) % 2**64
                    is_same = rest == opened.around.digest or rest in opened.earlier_digests()
                    yield member, fault if is_same else CHANGED
                except ValueError as error:
                    if isinstance(error, StorageError) and not isinstance(error, BrokenLink):
                        raise
                    yield member, str(error)

    def of_group(self) -> Iterator[tuple[int, str | None]]:
        run = self.run
        opened = OpenGroup(self.job.source, run)
        names = opened.stored.names() if opened.stored.is_packed else None
        for member, line, is_answered, instance in zip(
            run.members, run.lines, self.answered, opened.instances(), strict=True
        ):
            self.control.check()
            if not is_answered or isinstance(instance, ValueError):
                yield member, str(instance) if is_answered else None
                continue
            around = Surroundings(
                instance.labels, instance.capacities, "" if names is None else names[member]
            )
            if (instance.digest() + around.digest) % 2**64 != self.records["input_digest"][line]:
                yield member, CHANGED
            elif self.proofs:
                problem = instance.problem
                cells = (
                    SparseCells(problem)
                    if isinstance(problem, Edges)
                    else PointCells(problem, self.control.check)
                )
                yield member, self._proof_fault(line, problem.shape, cells, around)

    def _proof_fault(
        self, line: int, shape: tuple[int, int], cells: Tiles | Cells, around: Surroundings
    ) -> str | None:
        if not self.proofs:
            return None
        matching, options = self.records.matching(line, shape), self.job.options
        weights = None if matching.status == "infeasible" else matching.pair_weights
        return find_fault(matching, shape, cells, options, weights, around.capacities(shape, options))


class _Watch:
    """Hands tiles on as they are, digesting them on the way."""

    def __init__(self, tiles: Tiles, control: Control) -> None:
        self._meter, self._tiles, self._clock = Meter(), iter(tiles), control

    def __iter__(self) -> Iterator[tuple[int, int, np.ndarray]]:
        for tile in self._tiles:
            self._clock.check()
            next(self._meter.watch([tile]))
            yield tile

    def digest(self) -> int:
        """Of all the tiles, including any that were not asked for."""
        for _ in self:
            pass
        return self._meter.digest
