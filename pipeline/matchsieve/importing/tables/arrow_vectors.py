"""Columns that hold a whole point a line: lists of numbers, and GeoParquet's points."""

import struct
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.importing.source import OpenFile
from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.points import MAX_DIMENSIONS

# Well-known binary's codes for a point, by ISO and by PostGIS, and how many coordinates place it.
_WKB_POINTS = {1: 2, 1001: 3, 2001: 2, 3001: 3, 0x80000001: 3, 0x40000001: 2, 0xC0000001: 3}
_WKB_HAS_SRID = 0x20000000

_Unpacked = tuple[np.ndarray, np.ndarray]
"""A line of coordinates for each cell, and whether the cell is of another kind or length."""


class Vectors(NamedTuple):
    place: str
    names: list[str]
    wanted: str
    unpack: Callable[[pa.Array, int], _Unpacked]

    def split(self, cells: pa.Array, positions: np.ndarray, is_strict: bool) -> list[pa.Array]:
        """A column for each coordinate. They are missing for an empty cell."""
        values, is_odd = self.unpack(_storage(cells), len(self.names))
        if is_strict and is_odd.any():
            raise InputError(f"{self.place}: record {positions[is_odd.argmax()]} is not {self.wanted}.")
        return [pa.array(coordinate) for coordinate in np.ascontiguousarray(values.T)]


def is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind)


def vectors_in(
    source: OpenFile, name: str, first: pa.Array, geometry: Mapping[str, Any] | None
) -> Vectors | None:
    """Judged by the `first` cells. None if the column holds something else."""
    place = f"{source.path}, column {name!r}"
    first = _storage(first).drop_null()
    if geometry is not None:
        return _points(place, name, first, geometry)
    is_list = pa.types.is_list(first.type) or pa.types.is_large_list(first.type)
    if not (is_list or pa.types.is_fixed_size_list(first.type)) or not is_numeric(first.type.value_type):
        return None
    lengths = pc.list_value_length(first).to_numpy(zero_copy_only=False)
    length = int(np.bincount(lengths, minlength=1).argmax())
    # Lists of whole numbers in many lengths are tags or tokens.
    if not length or (pa.types.is_integer(first.type.value_type) and (lengths != length).any()):
        return None
    if length > MAX_DIMENSIONS:
        raise InputError(f"{place} holds lists of {length:,} numbers, past the limit of {MAX_DIMENSIONS:,}.")
    names = [f"{name}[{axis}]" for axis in range(length)]
    return Vectors(place, names, f"a list of {length:,} numbers, as the others are", _from_lists)


def _points(place: str, name: str, first: pa.Array, geometry: Mapping[str, Any]) -> Vectors:
    if pa.types.is_struct(first.type):
        unpack = _from_structs
        has_height = first.type.get_field_index("z") >= 0
    elif pa.types.is_fixed_size_list(first.type):
        unpack = _from_lists
        has_height = first.type.list_size > 2
    else:
        unpack = _from_wkb
        has_height = any(len(_wkb_point(cell) or ()) == 3 for cell in first.to_pylist())
    axes = ["easting", "northing"] if _is_projected(geometry.get("crs")) else ["x", "y"]
    names = [f"{name}[{axis}]" for axis in axes + ["z"] * has_height]
    return Vectors(place, names, f"a point in {len(names)}-D; replace shapes by their centroids", unpack)


def _is_projected(crs: Any) -> bool:
    if not isinstance(crs, Mapping):
        return isinstance(crs, str) and crs.startswith("PROJ")
    parts = [crs.get("source_crs"), *crs.get("components", ())]
    return crs.get("type") == "ProjectedCRS" or any(map(_is_projected, parts))


def _storage(cells: pa.Array) -> pa.Array:
    return cells.storage if isinstance(cells, pa.ExtensionArray) else cells


def _from_lists(cells: pa.Array, length: int) -> _Unpacked:
    lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
    fits = lengths == length
    values = np.full((len(cells), length), np.nan)
    values[fits] = cells.filter(fits).flatten().cast(pa.float64()).to_numpy(False).reshape(-1, length)
    return values, ~fits & (lengths > 0)


def _from_structs(cells: pa.Array, length: int) -> _Unpacked:
    axes = [pc.struct_field(cells, axis).to_numpy(False) for axis in "xyz"[:length]]
    return np.column_stack(axes), np.zeros(len(cells), bool)


def _from_wkb(cells: pa.Array, length: int) -> _Unpacked:
    absent = (np.nan,) * length
    points = [absent if cell is None else _wkb_point(cell) or () for cell in cells.to_pylist()]
    is_odd = np.array([len(point) != length for point in points], bool)
    values = np.array([point if len(point) == length else absent for point in points], float)
    return values.reshape(-1, length), is_odd


def _wkb_point(cell: Any) -> tuple[float, ...] | None:
    try:
        order = "<" if cell[0] == 1 else ">"
        (code,) = struct.unpack_from(f"{order}I", cell, 1)
        count = _WKB_POINTS[code & ~_WKB_HAS_SRID]
        return struct.unpack_from(f"{order}{count}d", cell, 9 if code & _WKB_HAS_SRID else 5)
    except (struct.error, LookupError, TypeError):
        return None
