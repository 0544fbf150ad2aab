"""From anything that `solve` takes to a problem of one of the four kinds, with its labels."""

import sys
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from matchsieve.datasets.scipy_sparse import stored_entries
from matchsieve.in_process.data_arrays import decoded, values_of
from matchsieve.in_process.frames import as_frame
from matchsieve_workers.matching import Labels
from matchsieve_workers.problems.arrays import as_array, is_instance, labels_along
from matchsieve_workers.stores.conventions import default_fill


class GivenProblem(NamedTuple):
    kind: str
    """ "dense", "zarr", "sparse" or "points"."""
    weights: Any
    """A NumPy array of real numbers, maybe masked; a zarr array; a SciPy sparse matrix; or `Points`."""
    row_labels: Any = None
    col_labels: Any = None
    member_labels: Any = None
    note: str = ""
    """What was assumed in reading it."""

    @property
    def labels(self) -> Labels:
        return self.row_labels, self.col_labels

    @property
    def maximize(self) -> bool:
        """The direction if none is given."""
        return self.weights.maximize if self.kind == "points" else True

    def copied(self) -> "GivenProblem":
        """With arrays of its own. What lies in a file is left there."""
        weights = self.weights
        if self.kind == "zarr" or (isinstance(weights, np.memmap) and weights.mode == "r"):
            return self
        # A metric that is a function is shared: it may hold a model.
        shared = {id(weights.metric): weights.metric} if self.kind == "points" else {}
        return self._replace(weights=deepcopy(weights, shared))


def as_problem(given: Any, *, allow_stack: bool = False) -> GivenProblem:
    is_plain = type(given) is np.ndarray and given.dtype.kind != "O"
    problem = GivenProblem("dense", given) if is_plain else _read(given)
    if problem.kind == "points":
        return problem
    weights = problem.weights
    if weights.ndim != 2 and not (allow_stack and weights.ndim == 3 and problem.kind != "sparse"):
        raise ValueError(f"Weights must be a 2-D matrix, not of shape {weights.shape}.")
    if weights.dtype.kind not in "fiub":
        raise ValueError(f"Weights must be real numbers, not {weights.dtype}.")
    return problem


def _read(given: Any) -> GivenProblem:
    if isinstance(given, GivenProblem):
        return given
    if is_instance(given, "matchsieve_workers.problems.points", "Points"):
        return GivenProblem("points", given, given.row_labels, given.col_labels)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(given):
        entries, note = stored_entries(given)
        return GivenProblem("sparse", entries, note=note and f"{note}.")
    if is_instance(given, "zarr", "Array"):
        return _from_zarr(given)
    if (frame := as_frame(given)) is not None:
        from matchsieve.in_process.frame_reading import weights_in

        weights, rows, cols, note = weights_in(frame)
        return GivenProblem(
            "dense" if isinstance(weights, np.ndarray) else "sparse", weights, rows, cols, note=note
        )
    if is_instance(given, "xarray", "DataArray"):
        return _from_xarray(given)
    if is_instance(given, "h5py", "Dataset"):
        fills = (
            [default_fill(given.dtype)]
            if "_NCProperties" in given.file.attrs and "_FillValue" not in given.attrs
            else []
        )
        return GivenProblem("dense", decoded(given[...], given.attrs, fills))
    return GivenProblem("dense", as_array(given))


def _from_xarray(array: Any) -> GivenProblem:
    values, note = values_of(array)
    *members, rows, cols = [None, None, *(labels_along(array, name) for name in array.dims)]
    return GivenProblem("dense", values, rows, cols, members[-1] if members else None, note)


def _from_zarr(array: Any) -> GivenProblem:
    from matchsieve.datasets.arrays import caution_about, labels_beside

    *members, rows, cols = [None, None, *labels_beside(array)]
    return GivenProblem(
        "zarr", array, rows, cols, members[-1] if members else None, caution_about(array, "the array")
    )
