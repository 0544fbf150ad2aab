"""What a zarr array's neighbours and metadata say about it."""

from contextlib import suppress
from typing import Any

import numpy as np
import zarr

from matchsieve.datasets.coordinates import Coordinates, Variable
from matchsieve_workers.stores.conventions import text_of
from matchsieve_workers.stores.labels import read_labels
from matchsieve_workers.stores.metadata import (
    dimension_names,
    join,
    masks_its_fill_value,
    open_array,
    read_attributes,
)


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
    """For each axis, from the coordinate arrays in its own group, or from AnnData's tables."""
    arrays, parent = {array.path: array}, array.path.rpartition("/")[0]
    for name in (
        [*filter(None, variable_of(array).dimensions), *text_of(array.attrs.get("coordinates")).split()]
        if array.path
        else ()
    ):
        with suppress(ValueError, KeyError, TypeError):
            arrays[join(parent, name)] = open_array(array.store, join(parent, name))
    groups = _groups_around(array)
    for table, attributes in groups.items():
        for name in (
            (index := str(attributes.get("_index")), f"{index}/values") if "_index" in attributes else ()
        ):
            with suppress(ValueError, KeyError, TypeError):
                arrays[join(table, name)] = open_array(array.store, join(table, name))
    variables = {path: variable_of(found) for path, found in arrays.items()}
    paths = Coordinates(variables, groups).labels_of(array.path)
    return [None if path is None else read_labels(arrays[path]) for path in paths]


def _groups_around(array: zarr.Array) -> dict[str, dict[str, Any]]:
    """The attributes of the AnnData object that it is a part of, and of that one's tables."""
    parts = array.path.split("/")
    for root in (
        ("/".join(parts[:-depth]) for depth in (1, 2)) if array.attrs.get("encoding-type") == "array" else ()
    ):
        with suppress(ValueError, KeyError, TypeError):
            if read_attributes(array.store, root).get("encoding-type") == "anndata":
                paths = [root, *(join(root, table) for table in ("obs", "var", "raw/var"))]
                return {path: read_attributes(array.store, path) for path in paths}
    return {}
