"""The input of a job's only instance, for what the results alone cannot show."""

from contextlib import suppress

import numpy as np

from matchsieve.datasets.catalog import read_catalog
from matchsieve.outputs.answers import Handout
from matchsieve.outputs.choices import MOST_CELLS, cells_of, choices_of
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.points import Points
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task.opening import OpenArray, held_instances
from matchsieve_workers.task.orders import Run


def add_input(answer: Handout, stored: StoredResults, source: Location) -> None:
    """Gives the answer its points or its choices, if the input can be read and still fits it."""
    with suppress(ValueError, OSError):
        weights = _weights(answer, stored, source)
        if isinstance(weights, Points):
            answer.points = weights
        elif not answer.has_masses and (cells := cells_of(weights)):
            answer.choices = choices_of(cells, answer.matching, stored.manifest.options.maximize)


def _weights(answer: Handout, stored: StoredResults, source: Location) -> np.ndarray | Points | Edges | None:
    number, line = np.concatenate(list(stored.in_order()))[0].tolist()
    index = stored.indexes[number]
    (batch,) = index.batches(np.arange(index.part.count) == line, read_catalog(source).entries)
    (run,) = batch.runs
    if run.array.is_dense:
        return _matrix(answer, run, source)
    (held,) = held_instances(source, run)
    records, place = stored.records(number, line)
    if isinstance(held, ValueError) or held.digest() != records["input_digest"][place]:
        return None
    return held.problem


def _matrix(answer: Handout, run: Run, source: Location) -> np.ndarray | None:
    found = answer.matching
    if found.shape[0] * found.shape[1] > MOST_CELLS or run.members[0] >= 0:
        return None
    matrix = OpenArray(source, run.array).stored.read_region((slice(None), slice(None)))
    return matrix if np.array_equal(matrix[found.rows, found.cols], found.pair_weights) else None
