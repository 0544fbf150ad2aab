"""Reading an array in which every chunk must be there. zarr gives the fill value for one that is not."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import zarr

from matchsieve_workers.errors import StorageError


def read_whole(array: zarr.Array, span: slice = slice(None)) -> np.ndarray:
    """It is read with an unlikely fill value. Only if that shows is it read again, to tell it from real
    data.
    """
    unlikely = _unlikely_value(array)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        marked = zarr.Array(zarr.AsyncArray(replace(array.metadata, fill_value=unlikely), array.store_path))  # type: ignore[type-var]
    values = read_filled(marked, span)
    is_suspect = values == unlikely
    if is_suspect.any() and (is_absent := is_suspect & (read_filled(array, span) != unlikely)).any():
        first = (span.start or 0) + int(np.argwhere(is_absent)[0][0])
        raise ValueError(
            f"A chunk of {array.basename} is absent, from item {first:,} on. If it held only the fill value, "
            "write the array with write_empty_chunks."
        )
    return values


def _unlikely_value(array: zarr.Array) -> Any:
    kind = array.dtype.kind
    if kind in "iu":
        return array.dtype.type(np.iinfo(array.dtype).max - 5)
    if kind == "b":
        return np.bool_(not array.fill_value)
    return array.dtype.type(-5.4321e-4) if kind == "f" else b"\1" if kind == "S" else "\1"


def read_filled(array: zarr.Array, span: slice) -> np.ndarray:
    """With the fill value for an absent chunk."""
    try:
        values = np.asarray(array[span])
    except (StorageError, MemoryError):
        raise
    except Exception as error:  # Each codec has exceptions of its own.
        raise ValueError(f"A chunk of {array.basename} is corrupt: {error}.") from None
    return values.astype(values.dtype.newbyteorder("="), copy=False) if values.dtype.kind in "fiu" else values
