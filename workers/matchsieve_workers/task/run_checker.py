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
from matchsieve_workers.stores.records import Records, has_answer
from matchsieve_workers.task.held import Surroundings
from matchsieve_workers.task.opening import OpenArray, held_instances
from matchsieve_workers.task.orders import Job, Run
from matchsieve_workers.task.slabs import slabs
from matchsieve_workers.task.tiles import Tile

CHANGED = "the input has changed since it was solved"


def faults_in(
    job: Job, run: Run, records: Records, proofs: bool, cancelled: Callable[[], bool]
) -> Iterator[tuple[str, str]]:
    """(instance, fault). Without `proofs`, only whether the input is still the same."""
    answered = has_answer(records["status"][run.lines])
    if not answered.any():
        return
    run = run.part(answered)
    checker = _Checker(job, run, records, proofs, Control(cancelled=cancelled))
    try:
        found = list(checker.of_matrices() if run.array.is_dense else checker.of_group())
    except ValueError as error:
        found = [(member, str(error)) for member in run.members]
    yield from ((run.name_of(member), fault) for member, fault in found if fault)


@dataclass
class _Checker:
    job: Job
    run: Run
    records: Records
    proofs: bool
    control: Control

    def of_matrices(self) -> Iterator[tuple[int, str | None]]:
        run = self.run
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
        if run.array.kind == "sets" and not self.proofs:
            is_changed = Tile(self.job.source, run).digests != self.records["input_digest"][run.lines]
            yield from ((member, CHANGED) for member in run.members[is_changed])
            return
        for member, line, held in zip(
            run.members, run.lines, held_instances(self.job.source, run), strict=True
        ):
            self.control.check()
            if isinstance(held, ValueError):
                yield member, str(held)
            elif held.digest() != self.records["input_digest"][line]:
                yield member, CHANGED
            elif self.proofs:
                problem = held.problem
                cells = (
                    SparseCells(problem)
                    if isinstance(problem, Edges)
                    else PointCells(problem, self.control.check)
                )
                yield member, self._proof_fault(line, problem.shape, cells, held.around)

    def _proof_fault(
        self, line: int, shape: tuple[int, int], cells: Tiles | Cells, around: Surroundings
    ) -> str | None:
        if not self.proofs:
            return None
        options = self.job.options
        matching = self.records.matching(line, shape, options.threshold)
        weights = None if matching.status == "infeasible" else matching.pair_weights
        return find_fault(matching, shape, cells, options, weights, around.numbers(shape, options))


class _Watch:
    """Hands tiles on as they are, digesting them on the way."""

    def __init__(self, tiles: Tiles, control: Control) -> None:
        self._meter, self._tiles, self._control = Meter(), iter(tiles), control

    def __iter__(self) -> Iterator[tuple[int, int, np.ndarray]]:
        for tile in self._tiles:
            self._control.check()
            next(self._meter.watch([tile]))
            yield tile

    def digest(self) -> int:
        """Of all the tiles, including any that were not asked for."""
        for _ in self:
            pass
        return self._meter.digest
