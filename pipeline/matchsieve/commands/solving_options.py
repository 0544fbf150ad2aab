"""The options that say what to solve, for `run` and `solve`, and on which cluster, for `run` and `verify`."""

from enum import StrEnum
from typing import Annotated, Any, NamedTuple

import typer

from matchsieve.cluster.request import ClusterRequest
from matchsieve.commands import options as shared
from matchsieve_workers.options import Options


class Method(StrEnum):
    exact = "exact"
    sample = "sample"


class Aim(NamedTuple):
    options: Options
    has_direction: bool


def _problem(*names: str, help: str, **details: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Problem", **details)


def _effort(help: str, **details: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Method", **details)


def _count(help: str) -> Any:
    return typer.Option(metavar="N", help=help, rich_help_panel=shared.CAPACITIES)


def aim_options(
    maximize: Annotated[
        bool | None,
        _problem(
            "--maximize/--minimize",
            help="Pass --minimize for costs, ranks or times. By default weights are maximised, and "
            "distances between points minimised.",
        ),
    ] = None,
    partial: Annotated[
        bool, _problem("--partial", help="As many pairs as possible, then the best weight.")
    ] = False,
    threshold: Annotated[
        float | None, _problem(metavar="T", help="Any number of pairs, for the best sum of weight - T.")
    ] = None,
    method: Annotated[
        Method, _effort("exact proves its answer; sample is Etzold's heuristic.")
    ] = Method.exact,
    k: Annotated[float, _effort("The exponent of sample, at least 1.", metavar="K")] = 50,
    seed: Annotated[int, _effort("The seed of sample.", metavar="N")] = 0,
    gap: Annotated[
        float, _effort("Stop once proven within this fraction of the optimum.", metavar="G")
    ] = 0.0,
    time_limit: Annotated[
        float | None, _effort("For each instance; keeps the best so far.", metavar="SECONDS")
    ] = None,
) -> Aim:
    return Aim(
        Options(bool(maximize), method.value, k, seed, partial, threshold, gap, time_limit),
        maximize is not None,
    )


def capacity_options(
    row_capacity: Annotated[int | None, _count("How many partners each row may have. By default 1.")] = None,
    col_capacity: Annotated[
        int | None, _count("How many partners each column may have. By default 1.")
    ] = None,
    row_minimum: Annotated[int | None, _count("How many each row must have.")] = None,
    col_minimum: Annotated[int | None, _count("How many each column must have.")] = None,
) -> dict[str, Any]:
    return dict(locals())


def cluster_options(
    workers: shared.Workers = None,
    memory_limit: shared.MemoryLimit = None,
    scheduler: shared.Scheduler = None,
    scheduler_file: shared.SchedulerFile = None,
    tls_ca_file: shared.TlsCaFile = None,
    tls_cert: shared.TlsCert = None,
    tls_key: shared.TlsKey = None,
    wait: shared.Wait = 10.0,
) -> ClusterRequest:
    return ClusterRequest(**locals())
