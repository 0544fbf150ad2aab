"""Lists and other libraries' arrays as NumPy's."""

import sys
from typing import Any

import numpy as np


def is_instance(given: Any, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, this is none of its objects."""
    return isinstance(given, getattr(sys.modules.get(module), name, ()))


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


def labels_along(array: Any, dimension: Any) -> Any:
    """Those of a DataArray: its index, else any coordinate of that dimension alone, else None."""
    if dimension in array.indexes:
        return array.indexes[dimension]
    return next((values.values for values in array.coords.values() if values.dims == (dimension,)), None)


def _holds_masks(items: list[Any] | tuple[Any, ...]) -> bool:
    kinds = set(map(type, items))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    return not kinds.isdisjoint((list, tuple)) and any(
        _holds_masks(i) for i in items if isinstance(i, list | tuple)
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
