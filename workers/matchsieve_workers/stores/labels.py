"""Coordinate arrays as labels."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from matchsieve_workers.stores.conventions import TIME_UNIT, Packing, text_of

# pandas reads these rightly, down to nanoseconds, which cftime lacks.
_MODERN_TIME = re.compile(r"(days|hours|minutes|(?:milli|micro|nano)?seconds) since ((?:1[7-9]|2\d)\d\d\b.*)")
_ORDINARY_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def read_labels(array: Any, *, plain: bool = False) -> np.ndarray:
    return as_labels(np.asarray(array[:]), array.attrs, plain=plain)


def as_labels(values: np.ndarray, attributes: Mapping[str, Any], *, plain: bool = False) -> np.ndarray:
    """An object array of str. `plain` leaves all but modern dates as numbers, as result format 1 does."""
    if values.dtype.kind in "TU":
        return values.astype(object)
    if values.dtype.kind == "S" and values.ndim == 2:
        values = np.array([b"".join(letters).rstrip() for letters in values.tolist()], object)
    if values.dtype.kind in "fiu":
        unpacked = Packing.of(values.dtype, attributes).unpack(values)
        times = (
            _as_times(np.ma.masked_invalid(unpacked), attributes, plain) if "units" in attributes else None
        )
        values = np.ma.getdata(unpacked) if times is None else times
    return np.array([text_of(value) if isinstance(value, bytes) else str(value) for value in values], object)


def _as_times(values: np.ndarray, attributes: Mapping[str, Any], plain: bool) -> np.ndarray | None:
    units, calendar = text_of(attributes["units"]), text_of(attributes.get("calendar", "standard")).lower()
    if not re.match(rf"({TIME_UNIT})$|\w+ since ", units):
        return None
    import pandas as pd

    texts, known = np.full(len(values), "NaT", object), ~np.ma.getmaskarray(values)
    numbers, modern = np.ma.getdata(values)[known], _MODERN_TIME.fullmatch(units)
    try:
        if modern and calendar in _ORDINARY_CALENDARS and _is_near(numbers, modern[1]):
            texts[known] = (pd.Timestamp(modern[2]) + pd.to_timedelta(numbers, modern[1])).astype(str)
        elif plain:
            return None
        elif "since" in units:
            texts[known] = _dates(numbers, units, calendar)
        else:
            texts[known] = pd.to_timedelta(numbers, units).astype(str)
    except (ValueError, OverflowError):
        # Such as months, which have no one length.
        texts[known] = [f"{number} {units}" for number in numbers]
        return None if plain else texts
    return texts


def _is_near(numbers: np.ndarray, unit: str) -> bool:
    """Whether all lie after the Gregorian reform, and within pandas' reach."""
    import pandas as pd

    years = numbers.astype(float) * (pd.Timedelta(1, unit).value / 3.2e16)
    return bool(((years > -110) & (years < 280)).all())


def _dates(numbers: np.ndarray, units: str, calendar: str) -> list[str]:
    import cftime

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        texts = [date.isoformat(" ") for date in cftime.num2date(numbers, units, calendar)]
    are_days = all(text.endswith(" 00:00:00") for text in texts)
    return [text.removesuffix(" 00:00:00") for text in texts] if are_days else texts
