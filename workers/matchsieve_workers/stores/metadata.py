"""Opening a zarr array safely, and the conventions by which xarray describes one."""

from __future__ import annotations

import base64
import json
import struct
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import Store
from zarr.core.sync import sync
from zarr.storage import StorePath

from matchsieve_workers.limits import check_chunks
from matchsieve_workers.stores.location import read_object

ARRAY_KEYS = ("zarr.json", ".zarray")


def join(path: str, key: str) -> str:
    return f"{path}/{key}" if path else key


def read_json(store: Store, key: str) -> dict[str, Any] | None:
    content = read_object(store, key)
    document = None if content is None else json.loads(content)
    if not isinstance(document, dict | None):
        raise ValueError(f"{key} is not zarr metadata")
    return document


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


@dataclass(frozen=True)
class Packing:
    """Masks and scaling that xarray writes, and that zarr itself ignores."""

    masks: tuple[Any, ...]
    scale: float
    offset: float
    unsigned: bool

    @classmethod
    def of(cls, array: zarr.Array) -> Packing:
        attributes: dict[str, Any] = dict(array.attrs)
        masks = [attributes.get("_FillValue"), attributes.get("missing_value")]
        if array.metadata.zarr_format == 2 and "_ARRAY_DIMENSIONS" in attributes:
            masks.append(array.metadata.fill_value)
        flat = [_mask_value(one) for mask in masks for one in (mask if isinstance(mask, list) else [mask])]
        return cls(
            tuple(mask for mask in flat if mask is not None and mask == mask),
            float(attributes.get("scale_factor", 1.0)),
            float(attributes.get("add_offset", 0.0)),
            str(attributes.get("_Unsigned")).lower() == "true" and array.dtype.kind == "i",
        )

    @property
    def rescales(self) -> bool:
        return (self.scale, self.offset) != (1.0, 0.0)

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        values = stored.view(stored.dtype.str.replace("i", "u")) if self.unsigned else stored
        if self.rescales:
            values = values.astype(np.float64) * self.scale + self.offset
        if not self.masks:
            return values
        return np.ma.array(values, mask=np.logical_or.reduce([stored == mask for mask in self.masks]))


def _mask_value(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        return struct.unpack("<d", base64.standard_b64decode(value))[0]
