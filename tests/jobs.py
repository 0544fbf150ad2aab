"""What tests of stored jobs share."""

import json
from pathlib import Path

from matchsieve.cluster.connection import Connection
from matchsieve.cluster.request import ClusterRequest
from matchsieve.job.verify import verify
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.location import Location


def faults(client, output="out", source="in"):
    with Connection(ClusterRequest(client)) as connection:
        return verify(connection, StoredResults(Location.parse(output)), Location.parse(source)).faults


def forge(column, place, change, output="out"):
    """Adds to one stored value of the first batch, and mends the checksum, so only a proof can tell."""
    stored = StoredResults(Location.parse(output))
    part = stored.manifest.parts[0]
    records = parts.read_batch(stored.output, part, 0)
    for name in column.split():
        records[name][place] += change
    records["checksum"] = records.checksums()
    parts.write_columns(stored.output, part, records, part.span(0))


def attributes(node):
    return json.loads(Path(node, "zarr.json").read_text())["attributes"]
