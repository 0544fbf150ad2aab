"""`matchsieve run`."""

import json
import sys
import time
from enum import StrEnum
from typing import Annotated

import typer

from matchsieve.commands import options as shared

_PROBLEM = "Problem"


class Method(StrEnum):
    exact = "exact"
    sample = "sample"


def run(
    source: shared.Input,
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="Where to store the results: a path or URL.")
    ],
    maximize: Annotated[
        bool,
        typer.Option(
            "--maximize/--minimize", help="Whether high weights are good.", rich_help_panel=_PROBLEM
        ),
    ] = True,
    method: Annotated[
        Method,
        typer.Option(help="exact proves its answer; sample is Etzold's heuristic.", rich_help_panel=_PROBLEM),
    ] = Method.exact,
    k: Annotated[
        float, typer.Option(help="The exponent of sample, at least 1.", rich_help_panel=_PROBLEM)
    ] = 50,
    seed: Annotated[int, typer.Option(help="The seed of sample.", rich_help_panel=_PROBLEM)] = 0,
    partial: Annotated[
        bool,
        typer.Option(
            "--partial", help="As many pairs as possible, then the best weight.", rich_help_panel=_PROBLEM
        ),
    ] = False,
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="T", help="Any number of pairs, for the best sum of weight - T.", rich_help_panel=_PROBLEM
        ),
    ] = None,
    gap: Annotated[
        float,
        typer.Option(help="Stop once proven within this fraction of the optimum.", rich_help_panel=_PROBLEM),
    ] = 0.0,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="For each instance; keeps the best so far.", rich_help_panel=_PROBLEM
        ),
    ] = None,
    workers: shared.Workers = None,
    memory_limit: shared.MemoryLimit = None,
    scheduler: shared.Scheduler = None,
    scheduler_file: shared.SchedulerFile = None,
    tls_ca_file: shared.TlsCaFile = None,
    tls_cert: shared.TlsCert = None,
    tls_key: shared.TlsKey = None,
    wait: shared.Wait = 10.0,
    detach: Annotated[
        bool,
        typer.Option(
            "--detach", help="Submit to a standing cluster and return.", rich_help_panel=shared.CLUSTER
        ),
    ] = False,
    select: shared.Select = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard earlier results at OUTPUT.")
    ] = False,
    storage_option: shared.StorageOption = None,
    as_json: shared.Json = False,
) -> None:
    """Solve every matrix of a dataset. Run it again to resume."""
    from matchsieve.cluster.request import ClusterRequest
    from matchsieve.job.run import run_job
    from matchsieve_workers.errors import Interrupted
    from matchsieve_workers.options import Options

    start = time.perf_counter()
    options = Options(maximize, method.value, k, seed, partial, threshold, gap, time_limit)
    cluster = ClusterRequest(
        None, scheduler, scheduler_file, workers, memory_limit, tls_ca_file, tls_cert, tls_key, wait
    )
    storage = shared.parse_storage_options(storage_option)
    try:
        outcome = run_job(source, output, options, cluster, storage, select, overwrite, detach, progress=True)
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
