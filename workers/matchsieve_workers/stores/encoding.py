"""Encoding a whole chunk of results as zarr would. Its pipeline takes four times as long for ours."""

from typing import Any

import google_crc32c
import numcodecs
import numpy as np
from zarr.codecs import BloscCodec, Crc32cCodec

COMPRESSORS = (BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), Crc32cCodec())
"""Of every array that we write."""

_BLOSC = numcodecs.Blosc("lz4", 1, numcodecs.Blosc.SHUFFLE)


def encoded(values: np.ndarray, length: int, fill: Any) -> bytes | None:
    """Padded to `length` lines. None if it holds only the fill value, and so is to be absent."""
    # The first line nearly always settles it.
    if all(_is_fill(some, fill) for some in (values[:1], values)):
        return None
    if len(values) < length:
        values = np.concatenate(
            (values, np.full((length - len(values), *values.shape[1:]), fill, values.dtype))
        )
    flat = np.ascontiguousarray(values).ravel()
    compressed = bytes(_BLOSC.encode(numcodecs.VLenUTF8().encode(flat) if flat.dtype == object else flat))
    return compressed + google_crc32c.value(compressed).to_bytes(4, "little")


def _is_fill(values: np.ndarray, fill: Any) -> bool:
    return bool((values == fill).all() if fill == fill else np.isnan(values).all())
