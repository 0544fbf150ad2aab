"""The weights of an xarray DataArray: the values that it shows.

Its attributes outlive arithmetic, so a valid range may be that of other numbers than it now holds.
"""

from typing import Any

import numpy as np

from matchsieve_workers.problems.arrays import as_array
from matchsieve_workers.stores.conventions import Packing, default_fill

_LIMITS = ("valid_range", "valid_min", "valid_max")
_UNDECODED = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
# What people write for a missing value.
_MARKS = (-1, -9, -99, -999, -9999, -99999, 999, 9999, 99999)
# Pictures and counts use all of these types' values, netCDF's default fill included.
_FULL_RANGE = (np.int8, np.uint8, np.uint16)


def values_of(array: Any) -> tuple[np.ndarray, str]:
    """And a note, if some lie outside the valid range."""
    values = as_array(array.data)
    if values.dtype.kind not in "fiu":
        return values, ""
    attributes = _in_shown_units(array)
    is_raw = "source" in array.encoding and "_FillValue" not in array.encoding | attributes
    has_default_fill = values.dtype.kind == "f" or (is_raw and values.dtype not in _FULL_RANGE)
    fills = [default_fill(values.dtype)] if has_default_fill else []
    shown = decoded(values, {name: attributes[name] for name in attributes.keys() - _LIMITS}, fills)
    if attributes.keys().isdisjoint(_LIMITS):
        return shown, ""
    limited = decoded(values, attributes, fills)
    outside = np.ma.getdata(values)[np.ma.getmaskarray(limited) & ~np.ma.getmaskarray(shown)]
    if not len(outside):
        return shown, ""
    # Arithmetic drops the encoding, unless it is done in place.
    is_as_stored = bool(array.encoding or attributes.keys() & _UNDECODED) and 2 * len(outside) <= values.size
    is_mark = outside.min() == outside.max() and outside.item(0) in _MARKS
    note = f"{len(outside):,} value(s) outside the DataArray's valid range"
    if is_as_stored or is_mark:
        return limited, f"{note} are forbidden pairs."
    return shown, f"{note} count as they are shown; to forbid them, mask them with `where`."


def _in_shown_units(array: Any) -> dict[str, Any]:
    """xarray unpacks the values, and leaves their valid range as it was stored."""
    attributes = dict(array.attrs)
    if any(name in array.encoding for name in ("scale_factor", "add_offset")):
        scale = array.encoding.get("scale_factor", 1)
        offset = array.encoding.get("add_offset", 0)
        for name, slack in zip(_LIMITS, ([-0.5, 0.5], -0.5, 0.5), strict=True):
            if name in attributes:
                attributes[name] = np.sort(np.ravel((np.asarray(attributes[name]) + slack) * scale + offset))
    return attributes


def decoded(values: np.ndarray, attributes: Any, fills: list[Any]) -> np.ndarray:
    if values.dtype.kind not in "fiu":
        return values
    unpacked = Packing.of(values.dtype, attributes, fills).unpack(np.ma.getdata(values))
    return np.ma.array(unpacked, mask=values.mask) if isinstance(values, np.ma.MaskedArray) else unpacked
