"""The input of a job's only instance, for what the results alone cannot show."""

import numpy as np

from matchsieve.datasets.catalog import read_catalog
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.problems.points import Points
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task.opening import OpenGroup, Surroundings


def lone_points(stored: StoredResults, source: Location) -> Points | None:
    """None unless the input can be read and is still the one that was solved."""
    number, line = stored.order[0].tolist()
    index = stored.indexes[number]
    records, place = stored.records(number, line)
    try:
        entries = read_catalog(source).entries
        (batch,) = index.batches(np.arange(index.part.count) == line, entries)
        (run,) = batch.runs
        if run.array.kind != "points":
            return None
        (instance,) = OpenGroup(source, run).instances()
        if isinstance(instance, ValueError) or not isinstance(instance.problem, Points):
            return None
        around = Surroundings(instance.labels, instance.capacities, "".join(run.names))
        is_same = (instance.digest() + around.digest) % 2**64 == records["input_digest"][place]
    except (ValueError, OSError):
        return None
    return instance.problem if is_same else None
