"""Checking stored answers against the input as it is now."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.errors import StorageError
from matchsieve_workers.matching import FEASIBLE, OPTIMAL
from matchsieve_workers.sources.clock import Clock
from matchsieve_workers.stores.matrix import Meter
from matchsieve_workers.stores.records import DAMAGED, Records, has_answer
from matchsieve_workers.task.orders import Job, Run, instance_name
from matchsieve_workers.task.slabs import OpenArray, slabs

CHANGED = "the input has changed since it was solved"

Tiles = Iterable[tuple[int, int, np.ndarray]]


def faults_in(
    job: Job, run: Run, records: Records, proofs: bool, cancelled: Callable[[], bool]
) -> Iterator[tuple[str, str]]:
    """(instance, fault). Without `proofs`, only whether the input is still the same."""
    path, damaged = run.array.path, records["message"][run.lines] == DAMAGED
    if proofs:
        yield from ((instance_name(path, k), "the stored result is damaged") for k in run.members[damaged])
    answered = has_answer(records["status"][run.lines])
    if not answered.any():
        return
    run = Run(run.array, run.members[answered], run.lines[answered])
    try:
        opened = OpenArray(job.source, run.array)
    except ValueError as error:
        yield from ((instance_name(path, member), str(error)) for member in run.members)
        return
    stored, clock, label_digest = opened.stored, Clock(cancelled=cancelled), int(opened.label_digest)
    for members, lines, stack, _ in slabs(stored, run, job.budget):
        for k, (member, line) in enumerate(zip(members, lines, strict=True)):
            try:
                if isinstance(stack, Exception):
                    raise stack
                tiles = (
                    stored.read_tiles(max(0, member), stored.tiles()) if stack is None else [(0, 0, stack[k])]
                )
                fault = _fault(job, records, line, stored.shape, _Watch(tiles, clock), label_digest, proofs)
            except StorageError:
                raise
            except ValueError as error:
                fault = str(error)
            if fault:
                yield instance_name(path, member), fault


class _Watch:
    """Hands tiles on as they are, digesting them on the way."""

    def __init__(self, tiles: Tiles, clock: Clock) -> None:
        self.meter, self._tiles, self._clock = Meter(), iter(tiles), clock

    def __iter__(self) -> Iterator[tuple[int, int, np.ndarray]]:
        for tile in self._tiles:
            self._clock.check()
            next(self.meter.watch([tile]))
            yield tile


def _fault(
    job: Job,
    records: Records,
    line: int,
    shape: tuple[int, int],
    tiles: _Watch,
    label_digest: int,
    proofs: bool,
) -> str | None:
    fault = None
    if proofs:
        has_pairs = records["status"][line] in (OPTIMAL, FEASIBLE)
        matching = records.matching(line, shape)
        pair_weights = records["pair_weight"][line, matching.rows] if has_pairs else None
        fault = find_fault(matching, shape, tiles, job.options, pair_weights)
    for _ in tiles:
        pass
    return CHANGED if (tiles.meter.digest + label_digest) % 2**64 != records["input_digest"][line] else fault
