"""From anything that `solve` takes to a problem of one of the four kinds, with its labels."""

import sys
from typing import Any, NamedTuple

import numpy as np

from matchsieve.datasets.scipy_sparse import stored_entries
from matchsieve_workers.matching import Labels
from matchsieve_workers.stores.conventions import Packing, default_fill


class Problem(NamedTuple):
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


def as_problem(given: Any, *, allow_stack: bool = False) -> Problem:
    is_plain = type(given) is np.ndarray and given.dtype.kind != "O"
    problem = Problem("dense", given) if is_plain else _read(given)
    if problem.kind == "points":
        return problem
    weights = problem.weights
    if weights.ndim != 2 and not (allow_stack and weights.ndim == 3 and problem.kind != "sparse"):
        raise ValueError(f"Weights must be a 2-D matrix, not of shape {weights.shape}.")
    if weights.dtype.kind not in "fiub":
        raise ValueError(f"Weights must be real numbers, not {weights.dtype}.")
    return problem


def is_instance(given: Any, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, this is none of its objects."""
    return isinstance(given, getattr(sys.modules.get(module), name, ()))


def _read(given: Any) -> Problem:
    if is_instance(given, "matchsieve_workers.problems.points", "Points"):
        return Problem("points", given, given.row_labels, given.col_labels)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(given):
        entries, note = stored_entries(given)
        return Problem("sparse", entries, note=note and f"{note}.")
    if is_instance(given, "zarr", "Array"):
        return _from_zarr(given)
    if is_instance(given, "pandas", "DataFrame"):
        return Problem("dense", _from_frame(given), given.index, given.columns)
    if is_instance(given, "xarray", "DataArray"):
        return _from_xarray(given)
    if is_instance(given, "h5py", "Dataset"):
        fills = (
            [default_fill(given.dtype)]
            if "_NCProperties" in given.file.attrs and "_FillValue" not in given.attrs
            else []
        )
        return Problem("dense", _decoded(given[...], given.attrs, fills))
    return Problem("dense", as_array(given))


def as_array(given: Any) -> np.ndarray:
    """Masks are kept, wherever they are."""
    if is_instance(given, "dask.array", "Array"):
        given = given.compute()
    elif is_instance(given, "netCDF4", "Variable"):
        given = given[...]
    elif is_instance(given, "torch", "Tensor"):
        given = from_tensor(given)
    elif isinstance(given, list | tuple) and _holds_masks(given):
        lines = [as_array(line) if isinstance(line, list | tuple) else line for line in given]
        values = np.array([0 if line is np.ma.masked else np.ma.getdata(line) for line in lines])
        given = np.ma.array(values, mask=[np.ma.getmaskarray(line) for line in lines])
    weights = given if isinstance(given, np.ndarray) else np.asarray(given)
    if weights.dtype.name == "bfloat16":
        return weights.astype(np.float32)
    return _from_objects(weights) if weights.dtype.kind == "O" else weights


def from_tensor(tensor: Any) -> np.ndarray:
    if tensor.device.type != "cpu":
        raise ValueError(f"The tensor is on {tensor.device}; pass its `cpu()`.")
    # NumPy has no bfloat16 or float8, and float32 holds each of their values.
    return (tensor.float() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor).numpy(
        force=True
    )


def _holds_masks(items: list[Any] | tuple[Any, ...]) -> bool:
    kinds = set(map(type, items))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    return not kinds.isdisjoint((list, tuple)) and any(
        _holds_masks(i) for i in items if isinstance(i, list | tuple)
    )


def _from_frame(frame: Any) -> np.ndarray:
    if all(isinstance(dtype, np.dtype) for dtype in frame.dtypes) or not frame.size:
        return as_array(frame.to_numpy())
    kinds = {dtype.kind for dtype in frame.dtypes}
    if kinds <= {"i", "b"} or kinds == {"u"}:
        values = frame.fillna(False if kinds == {"b"} else 0).to_numpy(
            np.uint64 if kinds == {"u"} else np.int64
        )
        return np.ma.array(values, mask=frame.isna().to_numpy(bool))
    return (
        frame.to_numpy(float, na_value=np.nan) if kinds <= set("fiub") else as_array(frame.to_numpy(object))
    )


def _from_xarray(array: Any) -> Problem:
    def labels_along(dimension: Any) -> Any:
        if dimension in array.indexes:
            return array.indexes[dimension]
        return next((values.values for values in array.coords.values() if values.dims == (dimension,)), None)

    values = as_array(array.data)
    attributes = dict(array.attrs)
    # xarray unpacks the values, and leaves their valid range as it was stored.
    if any(name in array.encoding for name in ("scale_factor", "add_offset")):
        scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
        for name, slack in ("valid_range", [-0.5, 0.5]), ("valid_min", -0.5), ("valid_max", 0.5):
            if name in attributes:
                attributes[name] = np.sort(np.ravel((np.asarray(attributes[name]) + slack) * scale + offset))
    is_raw_netcdf = "source" in array.encoding and "_FillValue" not in array.encoding | attributes
    fills = [default_fill(values.dtype)] if values.dtype.kind == "f" or is_raw_netcdf else []
    *members, rows, cols = [None, None, *map(labels_along, array.dims)]
    return Problem("dense", _decoded(values, attributes, fills), rows, cols, members[-1] if members else None)


def _decoded(values: np.ndarray, attributes: Any, fills: list[Any]) -> np.ndarray:
    if values.dtype.kind not in "fiu":
        return values
    unpacked = Packing.of(values.dtype, attributes, fills).unpack(np.ma.getdata(values))
    return np.ma.array(unpacked, mask=values.mask) if isinstance(values, np.ma.MaskedArray) else unpacked


def _from_zarr(array: Any) -> Problem:
    from matchsieve.datasets.arrays import caution_about, labels_beside

    *members, rows, cols = [None, None, *labels_beside(array)]
    return Problem(
        "zarr", array, rows, cols, members[-1] if members else None, caution_about(array, "the array")
    )


def _from_objects(weights: np.ndarray) -> np.ndarray:
    """Nested lists with None or pandas' NA for a forbidden pair, or with integers too large for NumPy."""
    marks = {id(None), id(np.ma.masked), id(getattr(sys.modules.get("pandas"), "NA", None))}
    absent = np.array([id(value) in marks for value in np.ma.getdata(weights).flat], bool).reshape(
        weights.shape
    )
    absent |= np.ma.getmaskarray(weights)
    present = np.where(absent, 0, np.ma.getdata(weights))
    if any(isinstance(value, str | bytes) for value in present.flat):
        raise ValueError("Weights must be real numbers, not text.")
    try:
        numbers = np.array(present.tolist())
        return np.ma.array(numbers.astype(float) if numbers.dtype.kind == "O" else numbers, mask=absent)
    except (TypeError, OverflowError) as error:
        raise ValueError(f"Weights must be real numbers: {error}.") from None
