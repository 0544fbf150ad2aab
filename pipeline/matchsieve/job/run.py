"""Running a job: from an input and an output to stored results."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from matchsieve.cluster.connection import Connection
from matchsieve.cluster.request import ClusterRequest
from matchsieve.quick_imports import collector_paused
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options

if TYPE_CHECKING:
    from matchsieve.job.steps import Outcome
    from matchsieve.outputs.results import Results

Path = str | os.PathLike[str]


def run(
    source: Path,
    output: Path,
    *,
    client: Any = None,
    maximize: bool | None = None,
    method: str = "exact",
    k: float = 50,
    seed: int = 0,
    partial: bool = False,
    threshold: float | None = None,
    gap: float = 0.0,
    time_limit: float | None = None,
    row_capacity: int | None = None,
    col_capacity: int | None = None,
    row_minimum: int | None = None,
    col_minimum: int | None = None,
    workers: int | None = None,
    memory_limit: str | int | None = None,
    scheduler: str | None = None,
    scheduler_file: Path | None = None,
    wait: float = 10.0,
    select: str | None = None,
    totals_only: bool = False,
    overwrite: bool = False,
    detach: bool = False,
    storage_options: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Results:
    """Solve every instance of a zarr dataset on a Dask cluster, and store the answers at `output`.

    Running it again solves only what is pending, failed or new. The options are those of `solve` and of
    `matchsieve run`. A `client` is left open; with no cluster named, a local one is started and stopped.
    `totals_only` stores each instance's status and totals, but no pairs or duals.

    Raises:
        ValueError: if the job cannot start. Nothing has been changed.
        RuntimeError: if it started and could not go on. What finished is stored.
    """
    counts = row_capacity, col_capacity, row_minimum, col_minimum
    options = Options(bool(maximize), method, k, seed, partial, threshold, gap, time_limit, *counts)
    cluster = ClusterRequest(client, scheduler, scheduler_file, workers, memory_limit, wait=wait)
    outcome = run_job(
        source,
        output,
        options,
        cluster,
        storage_options=storage_options,
        select=select,
        totals_only=bool(totals_only),
        overwrite=overwrite,
        detach=detach,
        progress=progress,
        has_direction=maximize is not None,
    )
    from matchsieve.outputs.results import Results

    for warning in outcome.warnings:
        warnings.warn(warning, stacklevel=2)
    return Results(outcome.stored)


def run_job(
    source: Path,
    output: Path,
    options: Options,
    cluster: ClusterRequest,
    *,
    storage_options: Mapping[str, Any] | None = None,
    select: str | None = None,
    totals_only: bool = False,
    overwrite: bool = False,
    detach: bool = False,
    progress: bool = False,
    has_direction: bool = True,
) -> Outcome:
    if detach and cluster.is_local:
        raise InputError(
            "--detach needs a standing cluster, since a local one ends with this command; see --scheduler."
        )
    with Connection(cluster) as connection:
        # Imported only now, while a local cluster is starting.
        with collector_paused():
            from matchsieve.job.steps import Running
            from matchsieve_workers.stores.location import Location

        places = Location.parse(source, storage_options), Location.parse(output, storage_options)
        return Running(connection, *places, options, select, progress, has_direction).run(
            totals_only=totals_only, overwrite=overwrite, detach=detach
        )
