"""Counting absent chunks: zarr reads them as the fill value, so a half-copied dataset looks whole."""

import math
import re
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import RangeByteRequest, SuffixByteRequest
from zarr.core.sync import sync

from matchsieve.datasets.nodes import Objects
from matchsieve_workers.stores.metadata import packing_of

_CHUNK_KEY = re.compile(r"(?:c[./])?(\d+(?:[./]\d+)*)")
_NO_CHUNK = 2**64 - 1


def absent_chunks(array: zarr.Array, objects: Objects, *, are_labels: bool = False) -> int:
    """Those that read as forbidden pairs do not count: that is how sparse data is stored."""
    if are_labels and array.size == 1:
        # A lone label is often 0, which zarr leaves out.
        return 0
    if not are_labels:
        fill = np.full(1, array.fill_value if array.fill_value is not None else 0, array.dtype)
        if np.isnan(np.ma.filled(packing_of(array).unpack(fill).astype(float), np.nan)[0]):
            return 0
    grid = _grid(array.shape, array.shards or array.chunks)
    indices = {key: _index(key) for key in objects if _CHUNK_KEY.fullmatch(key)}
    stored = [
        (key, index)
        for key, index in indices.items()
        if len(index) == len(grid)
        and all(at < length for at, length in zip(index, grid, strict=True))
        and key == array.metadata.encode_chunk_key(index)
    ]
    present = sum(_in_shard(array, *shard) for shard in stored) if array.shards else len(stored)
    return math.prod(_grid(array.shape, array.chunks)) - present


def _grid(shape: tuple[int, ...], chunks: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(-(-length // max(1, side)) for length, side in zip(shape, chunks, strict=True))


def _index(key: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", key)))


def _in_shard(array: zarr.Array, key: str, index: tuple[int, ...]) -> int:
    """From the shard's table of (offset, length) pairs."""
    assert array.shards is not None
    grid = _grid(array.shards, array.chunks)
    inside = [length - at * side for length, at, side in zip(array.shape, index, array.shards, strict=True)]
    used = tuple(slice(count) for count in _grid(tuple(inside), array.chunks))
    document: Any = array.metadata.to_dict()
    layout = document["codecs"][0]["configuration"]
    size = 16 * math.prod(grid) + 4 * sum(codec["name"] == "crc32c" for codec in layout["index_codecs"])
    request = RangeByteRequest(0, size) if layout["index_location"] == "start" else SuffixByteRequest(size)
    table = sync((array.store_path / key).get(byte_range=request))
    if table is None or len(table) != size:
        # Corrupt rather than absent: reading it fails, with the cause.
        return np.empty(grid, bool)[used].size
    offsets = np.frombuffer(table.to_bytes(), "<u8", 2 * math.prod(grid))[::2].reshape(grid)
    return int(np.count_nonzero(offsets[used] != _NO_CHUNK))
