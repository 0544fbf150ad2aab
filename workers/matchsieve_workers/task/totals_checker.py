"""Checking stored totals, which have no proof: each instance is solved again, and that answer is checked."""

from collections.abc import Callable, Iterator

import numpy as np

from matchsieve_workers.checking.totals import find_fault_in_totals
from matchsieve_workers.memory import BATCH_NODES
from matchsieve_workers.stores.parts import Part
from matchsieve_workers.stores.records import Records, has_answer
from matchsieve_workers.task.orders import Job, Run
from matchsieve_workers.task.recording import Recorder
from matchsieve_workers.task.run_checker import CHANGED, faults_in
from matchsieve_workers.task.run_solver import solve_run


def faults_in_totals(
    job: Job, part: Part, run: Run, stored: Records, cancelled: Callable[[], bool]
) -> Iterator[tuple[str, str]]:
    """(instance, fault). Of two faults of one instance, the later is the cause."""
    answered = np.flatnonzero(has_answer(stored["status"][run.lines]))
    step = max(1, BATCH_NODES // sum(part.lengths.values()))
    for start in range(0, len(answered), step):
        some = run.part(answered[start : start + step])
        again = some._replace(lines=np.arange(len(some.lines)))
        fresh = Records.blank(len(again.lines), part.with_pairs.columns, part.lengths)
        solve_run(Recorder(job, again, fresh, cancelled, blames_instances=False))
        for place, (member, line) in enumerate(zip(some.members, some.lines, strict=True)):
            if not has_answer(fresh["status"][place]):
                fault: str | None = f"it could not be solved again: {fresh['message'][place]}"
            elif fresh["input_digest"][place] != stored["input_digest"][line]:
                fault = CHANGED
            else:
                shape = part.rows, part.cols
                answer = fresh.matching(place, shape, job.options.threshold)
                fault = find_fault_in_totals(
                    stored.matching(line, shape), answer, job.options, part.unmatched
                )
            if fault:
                yield run.name_of(member), fault
        yield from faults_in(job, again, fresh, True, cancelled)
