"""Solving stored sparse and point instances into records."""

import time

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.memory import footprint_of_group
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve
from matchsieve_workers.stores.groups import StoredInstance
from matchsieve_workers.task.opening import OpenGroup, Surroundings
from matchsieve_workers.task.recording import Recorder


def solve_group(recorder: Recorder) -> None:
    run, records = recorder.run, recorder.records
    opened, asked = OpenGroup(recorder.job.source, run), time.perf_counter()
    for member, line, instance in zip(
        run.members.tolist(), run.lines.tolist(), opened.instances(), strict=True
    ):
        read_seconds = time.perf_counter() - asked
        with recorder.recording_failure(np.array([line])):
            if isinstance(instance, Exception):
                raise instance
            around = Surroundings(
                instance.labels, instance.capacities, run.name_of(member) if run.names else ""
            )
            records["input_digest"][line] = instance.digest()
            _solve(recorder, instance, around, member, line)
            del instance
            around.add_to(records, np.array([line]))
            records["read_seconds"][line] = read_seconds
            records["seconds"][line] += read_seconds
        asked = time.perf_counter()


def _solve(
    recorder: Recorder, instance: StoredInstance, around: Surroundings, member: int, line: int
) -> None:
    job, problem = recorder.job, instance.problem
    size = len(problem.indices) if isinstance(problem, Edges) else problem.rows.shape[1]
    footprint = footprint_of_group("sparse" if isinstance(problem, Edges) else "points", problem.shape, size)
    capacities = around.capacities(problem.shape, job.options)
    control = Control(job.options.time_limit, recorder.cancelled, most_edges=footprint.most_edges(job.budget))
    control.check()
    name = recorder.run.name_of(member)
    matching = solve(Problem(problem, job.options, capacities, around.labels, name), control)
    recorder.records.put(line, matching, problem.shape, capacities)
