"""Writing problems that are held in memory as a dataset."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from matchsieve.datasets.instances import (
    AnyInstance,
    Graph,
    Matrix,
    PointSets,
    Region,
    dense_matrix,
    storage_dtype,
    unused_integer,
)
from matchsieve.datasets.names import Names
from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve.datasets.writer import writing
from matchsieve.in_process.problems import Problem, as_problem
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_graph, check_instances
from matchsieve_workers.options import CAPACITY_DEFAULTS
from matchsieve_workers.problems.node_numbers import checked_counts
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.reading import StoredArray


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
) -> None:
    """Write `{name: problem}` as a dataset for `run`, with the problems' labels.

    A problem is anything that `solve` takes, or a 3-D stack of matrices. To give one its own capacities,
    write it as `solve`'s arguments: `{"weights": problem, "col_capacity": ...}`. The capacities and minima
    that are given here are for every other problem, or by name in a dict.

    Raises:
        ValueError: for a bad name or problem, which it names. Whatever was at `output` is then unchanged.
    """
    if not isinstance(problems, Mapping) or not problems:
        raise InputError("save takes a mapping of at least one name to its problem.")
    check_instances("The dataset", len(problems))
    shared = dict(zip(CAPACITY_DEFAULTS, (row_capacity, col_capacity, row_minimum, col_minimum), strict=True))
    by_name = {
        option
        for option, given in shared.items()
        if isinstance(given, Mapping) and given.keys() <= problems.keys()
    }
    names = Names()
    with writing(Location.parse(output, storage_options), overwrite=overwrite) as writer:
        for name, given in problems.items():
            if not isinstance(name, str) or names.claim(name.split("/")) != name:
                raise InputError(
                    f"{name!r} cannot name an instance: a name is text with no brackets or "
                    "backslashes, starts with no dot, "
                    "differs from the others in more than case, and is no folder of another."
                )
            counts = {
                option: value.get(name) if option in by_name else value for option, value in shared.items()
            }
            try:
                writer.add(name, _instance(given, counts))
            except ValueError as error:
                raise InputError(f"Cannot save {name}: {error}") from None


def _instance(given: Any, counts: dict[str, Any]) -> AnyInstance:
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], Mapping):
        given = {"weights": given[0], **given[1]}
    if isinstance(given, Mapping):
        if "weights" not in given or given.keys() - {"weights", *CAPACITY_DEFAULTS}:
            raise InputError(f"a mapping must hold `weights`, and may hold {', '.join(CAPACITY_DEFAULTS)}.")
        given, counts = (
            given["weights"],
            counts | {option: given[option] for option in counts if option in given},
        )
    problem = as_problem(given, allow_stack=True)
    instance = _weights(problem)
    counts = {option: value for option, value in counts.items() if value is not None}
    instance.capacities = checked_counts(instance.shape[-2:], counts, *problem.labels)
    instance.row_labels, instance.col_labels = map(_texts, problem.labels)
    if isinstance(instance, Matrix):
        instance.member_labels = _texts(problem.member_labels)
    return instance


def _texts(labels: Any) -> list[str] | None:
    if labels is None:
        return None
    is_times = getattr(labels, "dtype", np.dtype(object)).kind in "mM" and hasattr(labels, "to_list")
    return [str(label) for label in (labels.astype(str) if is_times else labels)]


def _weights(problem: Problem) -> AnyInstance:
    weights = problem.weights
    if problem.kind == "points":
        if callable(weights.metric):
            raise InputError("a metric that is a function is never stored; name one, or save its matrix.")
        dtype = storage_dtype(np.result_type(weights.rows, weights.cols))
        tables = (table.astype(dtype, copy=False) for table in (weights.rows, weights.cols))
        return PointSets(*tables, weights.metric, weights.max_distance)  # type: ignore[call-arg]
    if problem.kind == "sparse":
        check_graph("It", weights.shape, weights.nnz)
        shape, indptr, indices, values = as_edges(weights)
        return Graph(shape, indptr, indices, values.astype(storage_dtype(values.dtype), copy=False))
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
