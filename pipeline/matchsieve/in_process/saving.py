"""Writing problems that are held in memory as a dataset."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from matchsieve.datasets.instances import (
    AnyInstance,
    EveryPair,
    GraphInstance,
    Matrix,
    PointSets,
    Region,
    dense_matrix,
    storage_dtype,
    unused_integer,
)
from matchsieve.datasets.names import Names
from matchsieve.datasets.overlap import check_apart, files_behind
from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve.datasets.writer import writing
from matchsieve.in_process.pairwise_sets import as_sets
from matchsieve.in_process.problems import GivenProblem, as_problem
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_graph, check_instances
from matchsieve_workers.problems.node_numbers import NUMBERS, checked_numbers
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.reading import StoredArray
from matchsieve_workers.stores.sets import POINT_NUMBERS


def save(
    output: str | os.PathLike[str],
    problems: Mapping[str, Any],
    *,
    overwrite: bool = False,
    storage_options: Mapping[str, Any] | None = None,
    row_capacity: Any = None,
    col_capacity: Any = None,
    row_minimum: Any = None,
    col_minimum: Any = None,
    row_mass: Any = None,
    col_mass: Any = None,
    row_unmatched: Any = None,
    col_unmatched: Any = None,
) -> None:
    """Write `{name: problem}` as a dataset for `run`, with the problems' labels.

    A problem is anything that `solve` takes, or a 3-D stack of matrices. To give one its own capacities,
    masses or unmatched weights, write it as `solve`'s arguments: `{"weights": problem, "col_mass": ...}`.
    Those that are given here are for every other problem, or by name in a dict. For the distance between
    every two of many point sets, write `pairwise`'s arguments: `{"sets": sets, "metric": ...}`.

    Raises:
        ValueError: for a bad name or problem, which it names. Whatever was at `output` is then unchanged.
    """
    if not isinstance(problems, Mapping) or not problems:
        raise InputError("save takes a mapping of at least one name to its problem.")
    check_instances("The dataset", len(problems))
    counts = row_capacity, col_capacity, row_minimum, col_minimum
    shared = dict(zip(NUMBERS, (*counts, row_mass, col_mass, row_unmatched, col_unmatched), strict=True))
    by_name = {
        option
        for option, given in shared.items()
        if isinstance(given, Mapping) and given.keys() <= problems.keys()
    }
    names = Names()
    location = Location.parse(output, storage_options)
    problems = {name: _as_arguments(given) for name, given in problems.items()}
    check_apart(
        location, (file for given in problems.values() for file in files_behind(given.get("weights")))
    )
    with writing(location, overwrite=overwrite) as writer:
        for name, given in problems.items():
            if not isinstance(name, str) or names.claim(name.split("/")) != name:
                raise InputError(
                    f"{name!r} cannot name an instance: a name is text with no brackets or "
                    "backslashes, starts with no dot, "
                    "differs from the others in more than case, and is no folder of another."
                )
            numbers = {
                option: value.get(name) if option in by_name else value for option, value in shared.items()
            }
            try:
                writer.add(name, _instance(given, numbers))
            except ValueError as error:
                raise InputError(f"Cannot save {name}: {error}") from None


def _as_arguments(given: Any) -> Mapping[str, Any]:
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], Mapping):
        return {"weights": given[0], **given[1]}
    return given if isinstance(given, Mapping) else {"weights": given}


def _every_pair(given: Mapping[str, Any], numbers: Mapping[str, Any]) -> EveryPair:
    if others := given.keys() - {"sets", "metric", "masses", "unmatched"} | numbers.keys():
        raise InputError(f"sets take metric, masses and unmatched, and no {min(map(str, others))}.")
    metric = _stored_metric(given.get("metric", "euclidean"))
    sets = as_sets(given["sets"], metric, given.get("masses"), given.get("unmatched"))
    points = sets.points.astype(storage_dtype(sets.points.dtype), copy=False)
    names = [str(name) for name in sets.names or ()]
    own = zip(POINT_NUMBERS, (sets.masses, sets.unmatched), strict=True)
    return EveryPair(points, sets.starts, names, metric, capacities={k: v for k, v in own if v is not None})


def _stored_metric(metric: Any) -> str:
    if callable(metric):
        raise InputError("a metric that is a function is never stored; name one, or save its matrix.")
    return metric


def _instance(given: Mapping[str, Any], shared: Mapping[str, Any]) -> AnyInstance:
    numbers = {option: given.get(option, value) for option, value in shared.items()}
    numbers = {option: value for option, value in numbers.items() if value is not None}
    if "sets" in given:
        return _every_pair(given, numbers)
    if "weights" not in given or given.keys() - {"weights", *NUMBERS}:
        raise InputError(f"a mapping must hold `sets`, or `weights` and any of {', '.join(NUMBERS)}.")
    problem = as_problem(given["weights"], allow_stack=True)
    instance = _weights(problem)
    instance.capacities = checked_numbers(instance.shape[-2:], numbers, *problem.labels)
    instance.row_labels, instance.col_labels = map(_texts, problem.labels)
    if isinstance(instance, Matrix):
        instance.member_labels = _texts(problem.member_labels)
    return instance


def _texts(labels: Any) -> list[str] | None:
    if labels is None:
        return None
    is_times = getattr(labels, "dtype", np.dtype(object)).kind in "mM" and hasattr(labels, "to_list")
    return [str(label) for label in (labels.astype(str) if is_times else labels)]


def _weights(problem: GivenProblem) -> AnyInstance:
    weights = problem.weights
    if problem.kind == "points":
        metric = _stored_metric(weights.metric)
        dtype = storage_dtype(np.result_type(weights.rows, weights.cols))
        rows, cols = (table.astype(dtype, copy=False) for table in (weights.rows, weights.cols))
        return PointSets(rows, cols, metric, weights.max_distance, weights.features, weights.rules)
    if problem.kind == "sparse":
        check_graph("It", weights.shape, weights.nnz)
        shape, indptr, indices, values = as_edges(weights)
        return GraphInstance(shape, indptr, indices, values.astype(storage_dtype(values.dtype), copy=False))
    if problem.kind == "dense" and not np.ma.is_masked(weights):
        return dense_matrix(np.ma.getdata(weights))
    filled = _Filled(weights if problem.kind == "dense" else StoredArray(weights))
    return dense_matrix(filled, forbidden=filled.forbidden)


class _Filled:
    """An array whose masked cells are NaN, or the integer `forbidden`."""

    def __init__(self, array: np.ndarray | StoredArray) -> None:
        self._array, self.forbidden = array, None
        if isinstance(array, StoredArray):
            self.shape, self.dtype = array.array.shape, storage_dtype(array.dtype)
            self.forbidden = array.spare_integer()
            return
        self.shape, self.dtype = array.shape, storage_dtype(array.dtype)
        if self.dtype.kind != "f":
            self.dtype = self.dtype if self.dtype == np.uint64 else np.dtype(np.int64)
            self.forbidden = unused_integer(np.ma.compressed(array).astype(self.dtype))

    def __getitem__(self, region: Region) -> np.ndarray:
        array = self._array
        values = array.read_region(region) if isinstance(array, StoredArray) else array[region]
        return np.ma.filled(
            values.astype(self.dtype), math.nan if self.dtype.kind == "f" else self.forbidden or 0
        )
