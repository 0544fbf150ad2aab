"""Checking a whole result store on a cluster."""

from dataclasses import dataclass

import numpy as np

from matchsieve.cluster.connection import Connection
from matchsieve.cluster.driver import Driver, capacity_of, check_cluster
from matchsieve.cluster.planner import check_memory
from matchsieve.datasets.catalog import read_catalog
from matchsieve.outputs.stored import StoredResults
from matchsieve.progress import progress_bar
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task.orders import Job


@dataclass
class Verdict:
    counts: dict[str, int]
    faults: dict[str, str]


def verify(connection: Connection, stored: StoredResults, source: Location) -> Verdict:
    catalog, capacity = read_catalog(source), capacity_of(connection)
    batches = [
        batch
        for index in stored.indexes
        for batch in index.batches(np.broadcast_to(True, index.part.count), catalog.entries)
    ]
    paths = {run.array.path for batch in batches for run in batch.runs}
    if solved := [chosen for chosen in catalog.selected(None) if chosen[0].ref.path in paths]:
        check_memory(solved, stored.manifest.options, capacity)
    check_cluster(connection, source, next(iter(catalog.entries)), stored.output, writing=False)
    # Before the check, so that an answer that a running job adds meanwhile is not counted as checked.
    counts = stored.counts()
    driver = Driver(
        connection, Job(source, stored.output, stored.manifest.options, capacity.budget), capacity.slots
    )
    with progress_bar("Verifying", sum(batch.cells for batch in batches)) as advance:
        return Verdict(counts, dict(sorted(driver.check(batches, advance, proofs=True).items())))
