"""Writing the arrays that go with an instance: labels, capacities, edges and coordinates."""

import math
from collections.abc import Sequence

import numpy as np
import zarr

from matchsieve_workers.stores.encoding import COMPRESSORS

CHUNK_CELLS = 2**20

# A task reads a stretch of a pack, and should not decode much more.
_SMALL_CHUNK_CELLS = 2**17


def write_column(
    group: zarr.Group,
    name: str,
    values: np.ndarray | Sequence[str],
    *,
    dimension: str | None = None,
    in_small_chunks: bool = False,
) -> None:
    """Every chunk is written, so that one that is absent is known to be lost."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "OTU":
        values = values.tolist()
    shape, dtype = (values.shape, values.dtype) if isinstance(values, np.ndarray) else ((len(values),), str)
    length = max(
        1, min(shape[0], (_SMALL_CHUNK_CELLS if in_small_chunks else CHUNK_CELLS) // math.prod(shape[1:]))
    )
    array = group.create_array(
        name,
        shape=shape,
        dtype=dtype,
        chunks=(length, *shape[1:]),
        compressors=COMPRESSORS,
        dimension_names=[dimension] if dimension else None,
        config={"write_empty_chunks": True},
    )
    for start in range(0, shape[0], length):
        piece = values[start : start + length]
        array[start : start + length] = piece if isinstance(piece, np.ndarray) else np.array(piece, object)
