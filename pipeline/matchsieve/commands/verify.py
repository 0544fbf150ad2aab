"""`matchsieve verify`."""

import json

import typer

from matchsieve.cluster.request import ClusterRequest
from matchsieve.commands import options as shared
from matchsieve.commands.groups import takes
from matchsieve.commands.solving_options import cluster_options

_FAULTS_SHOWN = 20


@takes(cluster=cluster_options)
def verify(
    output: shared.Results,
    cluster: ClusterRequest,
    source: shared.MovedInput = None,
    storage_option: shared.StorageOption = None,
    as_json: shared.Json = False,
) -> None:
    """Read the input again and check every stored answer and its proof."""
    from matchsieve.cluster.connection import Connection

    with Connection(cluster) as connection:
        from matchsieve.job.verify import verify as verify_results
        from matchsieve_workers.stores.location import Location

        stored = shared.open_stored(output, storage_option)
        place = Location.parse(source or stored.manifest.input, shared.parse_storage_options(storage_option))
        verdict = verify_results(connection, stored, place)
    counts, faults = verdict.counts, verdict.faults
    checked = counts["optimal"] + counts["feasible"] + counts["infeasible"]
    solved_again = stored.manifest.totals_only
    if as_json:
        print(
            json.dumps({"checked": checked, "counts": counts, "faults": faults, "solved_again": solved_again})
        )
    else:
        for name, fault in list(faults.items())[:_FAULTS_SHOWN]:
            print(f"{name}: {fault.rstrip('.')}.")
        if solved_again:
            print("Only totals are stored, so each instance was solved again, and that answer was checked.")
        print(f"Checked {checked:,} answer(s): {f'{len(faults):,} at fault' if faults else 'all hold'}.")
        if counts["failed"] or counts["pending"]:
            print(f"With no answer to check: {counts['failed']:,} failed, {counts['pending']:,} pending.")
    if faults or counts["pending"]:
        raise typer.Exit(1)
