"""What a zarr array's neighbours and metadata say about it."""

from contextlib import suppress

import numpy as np
import zarr

from matchsieve.datasets.coordinates import Coordinates, Variable
from matchsieve_workers.stores.conventions import text_of
from matchsieve_workers.stores.labels import read_labels
from matchsieve_workers.stores.metadata import dimension_names, join, masks_its_fill_value, open_array


def variable_of(array: zarr.Array) -> Variable:
    return Variable(
        array.shape,
        [name if isinstance(name, str) else None for name in dimension_names(array)],
        dict(array.attrs),
    )


def caution_about(array: zarr.Array, name: str) -> str:
    """Empty if there is none."""
    if not masks_its_fill_value(array) or array.metadata.fill_value != 0:
        return ""
    return (
        f"Every 0 in {name} is a forbidden pair: it is in zarr version 2 with named dimensions and the fill "
        "value 0, which xarray reads as missing. If zeros are weights, set its fill_value to null."
    )


def labels_beside(array: zarr.Array) -> list[np.ndarray | None]:
    """For each axis, from the coordinate arrays in its own group."""
    arrays, parent = {array.path: array}, array.path.rpartition("/")[0]
    for name in (
        [*filter(None, variable_of(array).dimensions), *text_of(array.attrs.get("coordinates")).split()]
        if array.path
        else ()
    ):
        with suppress(ValueError, KeyError, TypeError):
            arrays[join(parent, name)] = open_array(array.store, join(parent, name))
    paths = Coordinates({path: variable_of(found) for path, found in arrays.items()}, {}).labels_of(
        array.path
    )
    return [None if path is None else read_labels(arrays[path]) for path in paths]
