"""Arrow columns, made from their buffers. `pa.array` imports pandas, which outlasts a small solve."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

_MOST_TEXT_BYTES = 2**31 - 1


def arrow_column(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """Of int64, float64, or text in which None is null."""
    if kind != pa.string():
        numbers = np.array(values, np.int64 if kind == pa.int64() else np.float64)
        return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(numbers)])
    texts = [(text or "").encode() for text in values]
    ends = np.cumsum([0, *map(len, texts)])
    if ends[-1] > _MOST_TEXT_BYTES:
        return pa.array(values, kind)
    is_given = np.packbits(np.array([text is not None for text in values], bool), bitorder="little")
    buffers = is_given, ends.astype(np.int32), b"".join(texts)
    return pa.Array.from_buffers(kind, len(values), [pa.py_buffer(buffer) for buffer in buffers])
