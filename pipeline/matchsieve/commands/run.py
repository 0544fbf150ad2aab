"""`matchsieve run`."""

import json
import sys
import time
from dataclasses import replace
from typing import Annotated, Any

import typer

from matchsieve.cluster.request import ClusterRequest
from matchsieve.commands import options as shared
from matchsieve.commands.groups import takes
from matchsieve.commands.solving_options import Aim, aim_options, capacity_options, cluster_options


@takes(aim=aim_options, counts=capacity_options, cluster=cluster_options)
def run(
    source: shared.Input,
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="Where to store the results: a path or URL.")
    ],
    aim: Aim,
    counts: dict[str, Any],
    cluster: ClusterRequest,
    detach: Annotated[
        bool,
        typer.Option(
            "--detach", help="Submit to a standing cluster and return.", rich_help_panel=shared.CLUSTER
        ),
    ] = False,
    select: shared.Select = None,
    totals_only: Annotated[
        bool, typer.Option("--totals-only", help="Store statuses and totals, but no pairs or duals.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard earlier results at OUTPUT.")
    ] = False,
    storage_option: shared.StorageOption = None,
    as_json: shared.Json = False,
) -> None:
    """Solve every instance of a dataset. Run it again to resume."""
    from matchsieve.job.run import run_job
    from matchsieve_workers.errors import Interrupted

    start = time.perf_counter()
    options = replace(aim.options, **counts)
    storage = shared.parse_storage_options(storage_option)
    try:
        outcome = run_job(
            source,
            output,
            options,
            cluster,
            storage_options=storage,
            select=select,
            totals_only=totals_only,
            overwrite=overwrite,
            detach=detach,
            progress=True,
            has_direction=aim.has_direction,
        )
    except KeyboardInterrupt as stop:
        advice = (
            stop if isinstance(stop, Interrupted) else "No solving had begun; run the same command again."
        )
        print(f"Interrupted. {advice}", file=sys.stderr)
        raise typer.Exit(130) from None
    from matchsieve.outputs.summary import as_text, summarise

    summary, seconds = summarise(outcome.stored), time.perf_counter() - start
    if as_json:
        extra = {
            "submitted": outcome.submitted,
            "detached": detach,
            "seconds": seconds,
            "warnings": outcome.warnings,
        }
        print(json.dumps(summary | extra))
    elif detach:
        print(f"Submitted {outcome.submitted:,} instance(s). See: matchsieve status {summary['output']}")
    else:
        print(f"Worked on {outcome.submitted:,} instance(s) in {seconds:.1f} s.\n{as_text(summary)}")
    if not detach and summary["counts"]["infeasible"] + summary["counts"]["failed"]:
        raise typer.Exit(1)
