"""Solving stored sparse and point instances, and pairs of sets, into records."""

import time
from collections.abc import Iterator

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.matching import PENDING
from matchsieve_workers.memory import footprint_of_group
from matchsieve_workers.options import Options
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.solver.engines.transport.pairs_of_sets import solve_pairs
from matchsieve_workers.task.held import HeldInstance
from matchsieve_workers.task.opening import held_instances
from matchsieve_workers.task.orders import Run
from matchsieve_workers.task.recording import Recorder
from matchsieve_workers.task.tiles import Tile


def solve_group(recorder: Recorder) -> None:
    job, run = recorder.job, recorder.run
    if run.array.kind == "sets" and not recorder.records.has_pairs and _is_least_cost(job.options):
        _solve_totals_of_tile(recorder)
    else:
        _solve_each(recorder, run, held_instances(job.source, run))


def _is_least_cost(options: Options) -> bool:
    return not options.maximize and not options.partial and options.threshold is None


def _solve_totals_of_tile(recorder: Recorder) -> None:
    """Small pairs are solved many to a call, and only the others one by one."""
    run, records = recorder.run, recorder.records
    control = Control(cancelled=recorder.cancelled)
    tile = Tile(recorder.job.source, run)
    read_seconds = control.seconds
    sound = np.flatnonzero((tile.firsts >= 0) & (tile.seconds >= 0))
    if tile.sets is not None and len(sound) and not tile.has_max_distance:
        places = sound[np.argsort(tile.firsts[sound], kind="stable")]
        firsts, seconds = tile.firsts[places], tile.seconds[places]
        totals = solve_pairs(tile.sets, firsts, seconds, control)
        proven = ~np.isnan(totals.objective)
        lines = run.lines[places[proven]]
        cells = tile.sets.sizes[firsts[proven]] * tile.sets.sizes[seconds[proven]]
        objective, weight, pairs = (values[proven] for values in totals)
        records.put_optimal(lines, objective, weight, pairs, cells, control.seconds / len(places))
        records["input_digest"][lines] = tile.digests[places[proven]]
        records["read_seconds"][lines] = read_seconds / len(places)
    left = np.flatnonzero(records["status"][run.lines] == PENDING)
    _solve_each(recorder, run.part(left), tile.instances(left))


def _solve_each(recorder: Recorder, run: Run, instances: Iterator[HeldInstance | ValueError]) -> None:
    records = recorder.records
    for member, line in zip(run.members.tolist(), run.lines.tolist(), strict=True):
        asked = time.perf_counter()
        held = next(instances)
        read_seconds = time.perf_counter() - asked
        with recorder.recording_failure(np.array([line])):
            if isinstance(held, Exception):
                raise held
            problem, around, records["input_digest"][line] = held
            if isinstance(problem, Edges):
                footprint = footprint_of_group("sparse", problem.shape, len(problem.indices))
            else:
                footprint = footprint_of_group("points", problem.shape, problem.rows.shape[1])
            recorder.solve(problem, around, footprint, member, line)
            # The labels are read only now, and take its place in memory.
            del held, problem
            around.add_to(records, np.array([line]))
            records["read_seconds"][line] = read_seconds
            records["seconds"][line] += read_seconds
