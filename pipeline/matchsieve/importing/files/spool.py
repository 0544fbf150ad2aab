"""Holds parsed weights on disk until the last one has settled their count and type."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

import numpy as np

from matchsieve.datasets.instances import unused_integer
from matchsieve.importing.text.numbers import Numbers


class _IntegerRun(NamedTuple):
    region: slice
    dtype: np.dtype
    packed_missing: np.ndarray | None


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._integer_runs: list[_IntegerRun] = []
        self._has_floats = False
        self._lowest = self._highest = 0
        self.size = 0

    def append(self, numbers: Numbers) -> None:
        values, missing = numbers
        if not values.size:
            return
        if values.dtype.kind == "f":
            self._has_floats = True
        else:
            region = slice(self.size, self.size + values.size)
            packed = np.packbits(missing) if missing.any() else None
            self._integer_runs.append(_IntegerRun(region, values.dtype, packed))
            self._lowest = min(self._lowest, int(values.min()))
            self._highest = max(self._highest, int(values.max()))
        self._file.write(values.data)
        self.size += values.size

    def finish(self) -> tuple[np.ndarray, int | None]:
        """All the values in one type, and the integer that stands for a missing one, if any does."""
        if not self.size:
            return np.empty(0), None
        self._file.flush()
        values = np.memmap(self._file, self._common_dtype(), "r+", shape=(self.size,))
        for run in self._integer_runs:
            if run.dtype != values.dtype:
                values[run.region] = values[run.region].view(run.dtype).astype(values.dtype)
        gaps = [
            (run.region, run.packed_missing) for run in self._integer_runs if run.packed_missing is not None
        ]
        forbidden = unused_integer(values) if gaps and values.dtype.kind != "f" else None
        for region, packed in gaps:
            missing = np.unpackbits(packed, count=region.stop - region.start).view(bool)
            values[region][missing] = np.nan if forbidden is None else forbidden
        return values, forbidden

    def _common_dtype(self) -> np.dtype:
        needs_unsigned = self._highest > np.iinfo(np.int64).max
        if self._has_floats or (needs_unsigned and self._lowest < 0):
            return np.dtype(np.float64)
        return np.dtype(np.uint64 if needs_unsigned else np.int64)


@contextmanager
def new_spool() -> Iterator[Spool]:
    with tempfile.TemporaryFile() as file:
        yield Spool(file)
