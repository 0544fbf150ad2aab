"""Parsing many numbers at once, with Arrow's string kernels."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.importing.settings import DecimalMark
from matchsieve.importing.text.spelling import MINUS, THOUSANDS, missing_marks


def contains(cells: pa.Array, text: str) -> bool:
    return bool(pc.any(pc.match_substring(cells, text)).as_py())


def matches(cells: pa.Array, pattern: str, *, null: bool = False) -> np.ndarray:
    found = pc.match_substring_regex(cells, pattern, ignore_case=True)
    return found.fill_null(null).to_numpy(zero_copy_only=False)


def without_marks(cells: pa.Array, missing: Sequence[str]) -> pa.Array:
    """With nulls for the forbidden pairs."""
    return _without(cells, pc.is_in(pc.utf8_lower(cells), pa.array(missing_marks(missing))))


def respelled(cells: pa.Array, decimal: DecimalMark) -> pa.Array:
    """As Arrow reads numbers."""
    cells = pc.replace_substring_regex(cells, THOUSANDS[decimal], "")
    for spelled, plain in ((",", "."), (MINUS, "-"), ("\N{INFINITY}", "inf")):
        cells = pc.replace_substring(cells, spelled, plain)
    return cells


def as_floats(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The cells, and their values."""
    return cells, pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)


def if_plain(cells: pa.Array) -> tuple[pa.Array, np.ndarray] | None:
    # A cast that fails is slow, so the commonest cause is removed first, and a few cells are tried.
    cells = _without(cells, pc.equal(pc.binary_length(cells), 0))
    with suppress(pa.ArrowInvalid):
        as_floats(cells[:1000])
        return as_floats(cells)
    return None


def first_overflow(cells: pa.Array, floats: np.ndarray) -> int | None:
    infinite = np.isinf(floats)
    overflowed = infinite & ~matches(cells, "inf") if infinite.any() else infinite
    return int(overflowed.argmax()) if overflowed.any() else None


def narrowed(cells: pa.Array, floats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values, as exact integers if they are all written so, and which are missing."""
    missing = np.isnan(floats)
    if ((floats == np.trunc(floats)) | missing).all():
        unsigned = pc.ascii_ltrim(_without(cells, pa.array(missing)), "+")
        if pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(unsigned, "-")), min_count=0).as_py():
            for kind in (pa.int64(), pa.uint64()):
                with suppress(pa.ArrowInvalid):
                    return pc.cast(unsigned, kind).fill_null(0).to_numpy(), missing
    return floats, missing


def _without(cells: pa.Array, unwanted: pa.Array) -> pa.Array:
    return pc.if_else(unwanted, pa.scalar(None, cells.type), cells) if pc.any(unwanted).as_py() else cells
