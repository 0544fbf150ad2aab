"""A job that is small enough to read and solve in this process, with no cluster and no store."""

import math
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import psutil

from matchsieve.datasets.instances import AnyInstance, Graph, Matrix
from matchsieve.importing.reading import Found, Reading, blaming
from matchsieve.importing.settings import Settings
from matchsieve.outputs.pair_table import Answered
from matchsieve.progress import notify
from matchsieve_workers.control import Control
from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import Matching, without_pairs
from matchsieve_workers.memory import footprint_of_group
from matchsieve_workers.options import ONE_TO_ONE, Options
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.problems.points import labelled_points
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve

# Beyond this, reading takes long enough that it should not have to be done twice.
_LARGEST_FILES = 2**30
_LARGEST_IN_MEMORY = 2**32
_INSTANCES_TOLD = 20
_BLOCK = 1024


def solve_files(
    files: Sequence[str], settings: Settings, options: Options, has_direction: bool
) -> list[Answered]:
    if len(files) > 1 and settings.metric is None:
        raise InputError("Give one file, or two tables of points and --metric, such as --metric euclidean.")
    if not has_direction:
        options = replace(options, maximize=settings.metric in (None, "dot"))
    notes: list[str] = []
    answers: list[Answered] = []
    reading = Reading(files, settings, notes)
    too_large = _too_large(files, settings, options)
    if sum(file.size for file in reading.files) > _LARGEST_FILES:
        raise too_large
    told: list[str] = []
    for found in reading.instances(lambda _: None):
        if _bytes_to_solve(found.instance) > min(_LARGEST_IN_MEMORY, psutil.virtual_memory().available // 2):
            raise too_large
        shape = " x ".join(f"{side:,}" for side in found.instance.shape)
        told.append(f"Read {found.name}, {shape}, from {found.source.path} as {found.instance.read_as}.")
        answers += _solved(found, options)
    direction = (
        ""
        if has_direction
        else f", the default; --{'minimize' if options.maximize else 'maximize'} asks for the other"
    )
    for line in (
        *told[:_INSTANCES_TOLD],
        *(f"Note: {note}" for note in notes),
        f"Objective: {options.objective}{direction}.",
    ):
        notify(line)
    _tell(answers)
    return answers


def _solved(found: Found, options: Options) -> Iterator[Answered]:
    instance = found.instance
    labels = instance.row_labels, instance.col_labels
    capacities = node_numbers_of(
        instance.shape[-2:], **instance.capacities, row_labels=labels[0], col_labels=labels[1]
    )
    if capacities is not None and options.method == "sample":
        raise InputError(ONE_TO_ONE)

    def attempt(weights: np.ndarray | None) -> Matching:
        try:
            if weights is not None:
                return solve(Problem(weights, options, capacities, labels), Control(options.time_limit))
            if isinstance(instance, Graph):
                edges = Edges(instance.shape, instance.indptr, instance.indices, instance.weights)
                return solve(Problem(edges, options, capacities, labels), Control(options.time_limit))
            assert not isinstance(instance, Matrix)
            points = labelled_points(
                instance.rows, instance.cols, instance.metric, instance.max_distance, labels
            )
            return solve(Problem(points, options, capacities, labels), Control(options.time_limit))
        except (ValueError, TimeoutError) as error:
            return without_pairs("failed", str(error))

    weights = _loaded(found, instance) if isinstance(instance, Matrix) else None
    if weights is None or weights.ndim == 2:
        yield Answered(found.name, None, attempt(weights))
        return
    assert isinstance(instance, Matrix)
    for member, matrix in enumerate(weights):
        label = None if instance.member_labels is None else instance.member_labels[member]
        yield Answered(f"{found.name}[{member}]", label, attempt(matrix))


def _loaded(found: Found, matrix: Matrix) -> np.ndarray:
    weights = np.empty(matrix.shape, matrix.dtype)
    chunks = [_BLOCK] * (len(matrix.shape) - 1) + [max(1, matrix.shape[-1])]
    for region, block in blaming(found.source, matrix.blocks(chunks)):
        weights[region] = block
    return weights if matrix.forbidden is None else np.ma.masked_equal(weights, matrix.forbidden, copy=False)


def _bytes_to_solve(instance: AnyInstance) -> int:
    if isinstance(instance, Matrix):
        return math.prod(instance.shape) * max(4, instance.dtype.itemsize)
    if isinstance(instance, Graph):
        return footprint_of_group("sparse", instance.shape, len(instance.indices)).streamed
    return footprint_of_group("points", instance.shape, instance.rows.shape[1]).streamed


def _too_large(files: Sequence[str], settings: Settings, options: Options) -> InputError:
    solving = ["--maximize" if options.maximize else "--minimize", *["--partial"] * options.partial]
    for name in "method", "k", "seed", "threshold", "gap", "time_limit":
        if (value := getattr(options, name)) != getattr(Options(), name):
            solving.append(f"--{name.replace('_', '-')}={value}")
    commands = (
        ["import", *files, "input.zarr", *settings.arguments()],
        ["run", "input.zarr", "results.zarr", *solving],
        ["export", "results.zarr", "pairs.csv"],
    )
    lines = "".join(f"\n  matchsieve {shlex.join(command)}" for command in commands)
    return InputError(f"This input is too large to solve in one step. Use:{lines}")


def _tell(answers: Sequence[Answered]) -> None:
    """Those in trouble first."""
    for name, _, matching in sorted(answers, key=lambda answer: answer.matching.status == "optimal")[
        :_INSTANCES_TOLD
    ]:
        facts = (
            f", {len(matching.rows):,} pair(s), total {matching.weight:.12g}"
            if matching.status in ("optimal", "feasible")
            else ""
        )
        bound = f", bound {matching.bound:.12g}" if matching.status == "feasible" else ""
        notify(f"{name}: {matching.status}{facts}{bound}. {matching.message}".strip())
    if len(answers) > _INSTANCES_TOLD:
        optimal = sum(answer.matching.status == "optimal" for answer in answers)
        notify(
            f"... and {len(answers) - _INSTANCES_TOLD:,} more; {optimal:,} of all {len(answers):,} are "
            "optimal."
        )
