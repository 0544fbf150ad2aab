"""Coordinate arrays as labels."""

import re

import numpy as np
import zarr

from matchsieve_workers.stores.metadata import Packing

_TIME_UNITS = re.compile(r"(days|hours|minutes|seconds|milliseconds|microseconds|nanoseconds) since (.+)")
_ORDINARY_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def read_labels(array: zarr.Array) -> np.ndarray:
    """An object array of str."""
    values = np.asarray(array[:])
    if values.dtype.kind in "fiu":
        values = np.ma.getdata(Packing.of(array).unpack(values))
        time = _TIME_UNITS.fullmatch(str(array.attrs.get("units")))
        if time and array.attrs.get("calendar", "standard") in _ORDINARY_CALENDARS:
            import pandas as pd

            values = np.asarray((pd.Timestamp(time[2]) + pd.to_timedelta(values, time[1])).astype(str))
    texts = [value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values]
    return np.array(texts, object)
