"""Opening a zarr array safely."""

from __future__ import annotations

import json
import warnings
from typing import Any

import zarr
from zarr.abc.store import Store
from zarr.core.sync import sync
from zarr.storage import StorePath

from matchsieve_workers.limits import check_chunks
from matchsieve_workers.problems.node_numbers import NUMBERS
from matchsieve_workers.stores.conventions import Packing, default_fill
from matchsieve_workers.stores.location import read_object

NODE_KEYS = ("zarr.json", ".zarray", ".zgroup")
CAPACITIES_MARK = "matchsieve_capacities"


def join(path: str, key: str) -> str:
    return f"{path}/{key}" if path else key


def read_json(store: Store, key: str) -> dict[str, Any] | None:
    content = read_object(store, key)
    document = None if content is None else json.loads(content)
    if not isinstance(document, dict | None):
        raise ValueError(f"{key} is not zarr metadata")
    return document


def read_attributes(store: Store, path: str) -> dict[str, Any]:
    document = read_json(store, join(path, "zarr.json"))
    attributes = read_json(store, join(path, ".zattrs")) if document is None else document.get("attributes")
    return attributes if isinstance(attributes, dict) else {}


def open_array(store: Store, path: str, document: dict[str, Any] | None = None) -> zarr.Array:
    """Version 3 wins where a folder holds both, unless zarr can read only the other."""
    document = document or read_json(store, join(path, "zarr.json"))
    if document is not None:
        try:
            return _from_document(store, path, document)
        except (ValueError, KeyError, TypeError):
            if not sync(store.exists(join(path, ".zarray"))):
                raise
    document = read_json(store, join(path, ".zarray"))
    if document is None:
        raise ValueError(f"the array {path or '/'} is gone")
    return _from_document(
        store, path, {**document, "attributes": read_json(store, join(path, ".zattrs")) or {}}
    )


def _from_document(store: Store, path: str, document: dict[str, Any]) -> zarr.Array:
    if "pickle" in str([document.get(key) for key in ("codecs", "filters", "compressor")]).lower():
        raise ValueError("it is stored as pickles, which are never loaded")
    with warnings.catch_warnings():
        # Its warnings about codecs and types outside the specification are meant for writers.
        warnings.simplefilter("ignore")
        array = zarr.Array.from_dict(StorePath(store, path), document)
    check_chunks(path or "The array", array.shape, array.chunks, array.dtype.itemsize)
    return array


def dimension_names(array: zarr.Array) -> list[str | None]:
    names: Any = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return (
        list(names) if isinstance(names, list | tuple) and len(names) == array.ndim else [None] * array.ndim
    )


def numbers_beside(array: zarr.Array) -> dict[str, zarr.Array]:
    """The numbers for each node that a matrix names as its own."""
    named: Any = array.attrs.get(CAPACITIES_MARK, ())
    if named and not array.path:
        raise ValueError(
            "It has capacities, which lie beside it; give the dataset that holds it, with --select."
        )
    return {name: open_array(array.store, f"{array.path}.{name}") for name in NUMBERS if name in named}


def packing_of(array: zarr.Array) -> Packing:
    fills = [array.metadata.fill_value] if masks_its_fill_value(array) else []
    # xarray copies the cells that netCDF never wrote as they are. As a float, that value is nobody's weight.
    if array.dtype.kind == "f" and any(dimension_names(array)) and not _is_ours(array):
        fills.append(default_fill(array.dtype))
    return Packing.of(array.dtype, dict(array.attrs), fills)


def masks_its_fill_value(array: zarr.Array) -> bool:
    """xarray's rule for version 2."""
    return array.metadata.zarr_format == 2 and "_ARRAY_DIMENSIONS" in array.attrs


def _is_ours(array: zarr.Array) -> bool:
    return str(dimension_names(array)[-1]).endswith(".col")
