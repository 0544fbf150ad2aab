"""MATLAB's files. It lays arrays out by columns, stacks matrices along the last axis, and has no scalars."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from matchsieve.datasets.instances import GraphInstance, Matrix, Region
from matchsieve.importing.arrays.numpy_files import graph_from_scipy
from matchsieve.importing.arrays.variables import FileArray, matrices_among
from matchsieve.importing.source import OpenFile
from matchsieve_workers.limits import check_graph, check_instances
from matchsieve_workers.stores.conventions import text_of

_NUMERIC = ("double", "single", "logical", "int", "uint")
_SCALAR = "it is a single number"


class _Turned:
    """HDF5 shows a MATLAB array with its axes reversed, which leaves only rows and columns to swap."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.dtype = dataset, dataset.dtype
        self.shape = (*dataset.shape[:-2], dataset.shape[-1], dataset.shape[-2])

    def __getitem__(self, region: Region) -> np.ndarray:
        return self._dataset[(*region[:-2], region[-1], region[-2])].swapaxes(-1, -2)


def as_matlab_has_it(array: FileArray) -> FileArray:
    kind = text_of(array.attributes["MATLAB_class"])
    if not kind.startswith(_NUMERIC) or "MATLAB_empty" in array.attributes or len(array.values.shape) < 2:
        return replace(
            array, objection="it holds text" if kind == "char" else f"it is an empty or {kind} array"
        )
    objection = array.objection or (_SCALAR if array.values.shape == (1, 1) else None)
    return replace(array, values=_Turned(array.values), objection=objection)


def sparse_groups(
    source: OpenFile, file: Any, groups: Mapping[str, Mapping[str, Any]]
) -> Iterator[GraphInstance]:
    from scipy.sparse import csc_array

    for name, attributes in groups.items():
        if "MATLAB_sparse" in attributes:
            group = file[name]
            shape = int(attributes["MATLAB_sparse"]), len(group["jc"]) - 1
            check_graph(f"{name} in {source.path}", shape, len(group.get("ir", ())))
            data, rows, starts = (
                group[key][...] if key in group else np.empty(0) for key in ("data", "ir", "jc")
            )
            yield _graph(
                source, name, csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
            )


def read_version_5(source: OpenFile) -> Iterator[Matrix | GraphInstance]:
    from scipy.io import loadmat, whosmat
    from scipy.sparse import issparse

    arrays = {}
    wanted = []
    for name, shape, kind in whosmat(source.path):
        if kind.startswith((*_NUMERIC, "sparse")) and len(shape) <= 3:
            check_graph(f"{name} in {source.path}", shape[:2], 0)
            check_instances(f"{name} in {source.path}", math.prod(shape[2:]))
            wanted.append(name)
        elif not name.startswith("__"):
            why = "it holds text" if kind == "char" else f"it is a {len(shape)}-D {kind} array"
            source.notes.append(f"passed over {name}: {why}")
    for name, values in loadmat(source.path, variable_names=wanted).items() if wanted else ():
        if issparse(values):
            yield _graph(source, name, values)
        elif not name.startswith("__"):
            stack = np.moveaxis(values, 2, 0) if values.ndim == 3 else values
            arrays[name] = FileArray(stack, objection={0: "it is empty", 1: _SCALAR}.get(values.size))
    yield from matrices_among(source, arrays, {}, "MATLAB array")


def _graph(source: OpenFile, name: str, stored: Any) -> GraphInstance:
    graph = graph_from_scipy(source, stored, "MATLAB sparse matrix")
    graph.member = tuple(name.split("/"))
    return graph
