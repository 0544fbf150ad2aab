"""Writing a dataset of matrices, for `generate` and `import`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import zarr
from numpy.typing import DTypeLike
from zarr.codecs import BloscCodec, Crc32cCodec

from matchsieve.datasets.destination import INCOMPLETE_MARK
from matchsieve_workers.limits import check_shape

_CHUNK_CELLS = 2**20
_CHUNK_WIDTH = 4096
_COMPRESSORS = (BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), Crc32cCodec())


@contextmanager
def new_matrix(
    group: zarr.Group, name: str, shape: Sequence[int], dtype: DTypeLike, *, forbidden: int | None = None
) -> Iterator[zarr.Array]:
    """A matrix or a stack to fill, best in whole chunks.

    Unwritten cells of a float array are NaN. `forbidden` is the value that plays that part among integers.
    """
    check_shape(name, shape)
    is_float = np.dtype(dtype).kind == "f"
    attributes: dict[str, Any] = {INCOMPLETE_MARK: True}
    if forbidden is not None:
        attributes["_FillValue"] = forbidden
    array = group.create_array(
        name,
        shape=tuple(shape),
        dtype=np.dtype(dtype),
        chunks=chunk_shape(shape),
        compressors=_COMPRESSORS,
        fill_value=np.nan if is_float else forbidden or 0,
        dimension_names=[_dimension(name, axis) for axis in ("member", "row", "col")[-len(shape) :]],
        attributes=attributes,
        # A chunk of zeros that was left out could not be told from one that was lost.
        config={"write_empty_chunks": not is_float and forbidden is None},
    )
    yield array
    del array.attrs[INCOMPLETE_MARK]


def write_labels(group: zarr.Group, name: str, axis: str, labels: Sequence[str]) -> None:
    """Label the "row" or "col" axis of matrix `name`, with a coordinate array as xarray writes them."""
    array = group.create_array(
        f"{name}.{axis}",
        shape=(len(labels),),
        dtype=str,
        chunks=(max(1, min(len(labels), _CHUNK_CELLS)),),
        compressors=_COMPRESSORS,
        dimension_names=[_dimension(name, axis)],
    )
    array[:] = np.asarray(labels, dtype=object)


def chunk_shape(shape: Sequence[int]) -> tuple[int, ...]:
    *stack, rows, cols = (max(1, side) for side in shape)
    width = _even_share(cols, max(_CHUNK_WIDTH, _CHUNK_CELLS // rows))
    height = _even_share(rows, _CHUNK_CELLS // width)
    return (*(_even_share(count, _CHUNK_CELLS // (height * width)) for count in stack), height, width)


def _even_share(length: int, most: int) -> int:
    """A side of at most `most` that leaves little padding in the last chunk."""
    pieces = -(-length // max(1, most))
    return -(-length // pieces)


def _dimension(name: str, axis: str) -> str:
    return f"{name.rpartition('/')[2]}.{axis}"
