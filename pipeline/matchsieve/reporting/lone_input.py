"""The input of a job's only instance, for what the results alone cannot show."""

import numpy as np

from matchsieve.datasets.catalog import read_catalog
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.problems.points import Points
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task.opening import held_instances


def lone_points(stored: StoredResults, source: Location) -> Points | None:
    """None unless the input can be read and is still the one that was solved."""
    number, line = np.concatenate(list(stored.in_order()))[0].tolist()
    index = stored.indexes[number]
    records, place = stored.records(number, line)
    try:
        entries = read_catalog(source).entries
        (batch,) = index.batches(np.arange(index.part.count) == line, entries)
        (run,) = batch.runs
        if run.array.kind not in ("points", "sets"):
            return None
        (held,) = held_instances(source, run)
    except (ValueError, OSError):
        return None
    if isinstance(held, ValueError) or not isinstance(held.problem, Points):
        return None
    return held.problem if held.digest() == records["input_digest"][place] else None
