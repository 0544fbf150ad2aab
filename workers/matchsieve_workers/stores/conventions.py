"""What an array's numbers mean by the conventions of netCDF and xarray, in zarr, in HDF5 or in memory."""

from __future__ import annotations

import base64
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

TIME_UNIT = r"days?|hours?|minutes?|(?:milli|micro|nano)?seconds?"

_NOT_A_TIME = -(2**63)
_DEFAULT_FILLS = {
    **{"i1": -127, "i2": -32767, "i4": -2147483647, "i8": -9223372036854775806},
    **{"u1": 255, "u2": 65535, "u4": 4294967295, "u8": 18446744073709551614},
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
}


def default_fill(dtype: np.dtype) -> float | None:
    """What netCDF leaves in a cell that was never written."""
    return _DEFAULT_FILLS.get(dtype.str[1:])


def text_of(value: Any) -> str:
    """HDF5 has several ways to store an attribute's text."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return "" if value is None else value.decode(errors="replace") if isinstance(value, bytes) else str(value)


@dataclass(frozen=True)
class Packing:
    dtype: np.dtype
    """Of the stored bits as they are meant, signed or not."""
    masks: tuple[Any, ...]
    limits: tuple[Any, Any]
    """The least and the greatest valid value, or None."""
    limits_are_unpacked: bool
    scale: float
    offset: float

    @classmethod
    def of(cls, stored: np.dtype, attributes: Mapping[str, Any], fills: Sequence[Any] = ()) -> Packing:
        """`fills` are the marks for a missing cell that the format itself adds."""
        kind = {"true": "u", "false": "i"}.get(text_of(attributes.get("_Unsigned")).lower(), stored.kind)
        dtype = np.dtype(stored.str.replace(stored.kind, kind)) if stored.kind in "iu" else stored
        marks = [*_numbers(attributes, "_FillValue"), *_numbers(attributes, "missing_value"), *fills]
        if stored.str[1:] == "i8" and re.match(rf"({TIME_UNIT})( since|$)", text_of(attributes.get("units"))):
            marks.append(_NOT_A_TIME)
        masks = (_as_stored(mark, dtype, stored) for mark in marks)
        scale = float(next(_numbers(attributes, "scale_factor"), 1.0))
        offset = float(next(_numbers(attributes, "add_offset"), 0.0))
        given = _limits(attributes)
        held = [None if limit is None else _as_stored(limit, dtype, stored) for limit in given]
        # netCDF compares the stored numbers. Limits that those cannot express are about the unpacked ones.
        fit = all(limit is None or kept is not None for limit, kept in zip(given, held, strict=True))
        low, high = held if fit else given
        return cls(
            dtype, tuple(mask for mask in masks if mask is not None), (low, high), not fit, scale, offset
        )

    @property
    def rescales(self) -> bool:
        return (self.scale, self.offset) != (1.0, 0.0)

    @property
    def may_mask(self) -> bool:
        return bool(self.masks) or any(limit is not None for limit in self.limits)

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        raw = stored if stored.dtype.kind == self.dtype.kind else stored.astype(self.dtype)
        values = raw.astype(np.float64) * self.scale + self.offset if self.rescales else raw
        if not self.may_mask:
            return values
        (low, high), limited = self.limits, values if self.limits_are_unpacked else raw
        tests = [raw == mask for mask in self.masks]
        tests += [
            beyond(limited, end) for beyond, end in ((np.less, low), (np.greater, high)) if end is not None
        ]
        mask = np.logical_or.reduce(tests)
        return np.ma.array(values, mask=mask) if mask.any() or raw.dtype.kind != "f" else values

    def spare_integer(self) -> int | None:
        """One that no valid cell can hold."""
        extremes = np.iinfo(self.dtype)
        candidates = np.array([*self.masks, extremes.min, extremes.max], self.dtype)
        spare = candidates[np.ma.getmaskarray(self.unpack(candidates))]
        return int(spare[0]) if len(spare) else None


def _limits(attributes: Mapping[str, Any]) -> list[Any]:
    if len(both := list(_numbers(attributes, "valid_range"))) == 2:
        return both
    return [next(_numbers(attributes, name), None) for name in ("valid_min", "valid_max")]


def _numbers(attributes: Mapping[str, Any], name: str) -> Iterator[Any]:
    given = attributes.get(name)
    items = given if isinstance(given, list | tuple) else np.ravel(given).tolist()  # type: ignore[arg-type]
    for item in items:
        if isinstance(item, str | bytes):
            yield _from_text(name, text_of(item))
        elif isinstance(item, int | float | np.number):
            yield item
        elif item is not None:
            raise ValueError(f"its {name} is {given!r}, not a number")


def _from_text(name: str, text: str) -> float:
    for parse in int, float, lambda text: struct.unpack("<d", base64.b64decode(text, validate=True))[0]:
        with suppress(ValueError, struct.error):
            return parse(text)
    raise ValueError(f"its {name} is {text!r}, not a number")


def _as_stored(number: Any, dtype: np.dtype, stored: np.dtype) -> Any:
    """None if no cell can hold it. Under `_Unsigned` it may be given with either sign."""
    if number is None or number != number:
        return None
    for kind in dtype, stored:
        with suppress(ArithmeticError, ValueError), np.errstate(over="raise"):
            if kind.kind == "f" or number == int(number):
                return np.array(number if kind.kind == "f" else int(number), kind).astype(dtype)[()]
    return None
