"""Decoding plain local chunks straight into a buffer of ours, at about twice the speed of zarr's pipeline.

Anything else (shards, filters, other codecs, other stores) goes through zarr.
"""

from __future__ import annotations

import os
import threading
from pathlib import Path

import google_crc32c
import numcodecs
import numpy as np
import zarr

from matchsieve_workers.stores.links import check_absent
from matchsieve_workers.stores.location import local_root
from matchsieve_workers.stores.retrying import retried

_CODECS = {"zstd": numcodecs.Zstd(), "blosc": numcodecs.Blosc()}
# numcodecs accepts a buffer that is too long, so a short chunk shows only as an unwritten end.
_SENTINEL = np.frombuffer(bytes.fromhex("9b1f6ac4e25d7308f1a6c93e5b8207d4"), np.uint8)
_thread = threading.local()


class ChunkDecoder:
    def __init__(self, array: zarr.Array, folder: Path, dtype: np.dtype, codecs: list[str]) -> None:
        self._array, self._folder, self._codecs = array, folder, codecs
        self._dtype = dtype

    @classmethod
    def of(cls, array: zarr.Array) -> ChunkDecoder | None:
        root, document = local_root(array.store), array.metadata.to_dict()
        if root is None or np.prod(array.chunks) * array.dtype.itemsize < len(_SENTINEL):
            return None
        if array.metadata.zarr_format == 2:
            if document["filters"] or document["order"] != "C":
                return None
            dtype, codecs = array.dtype, [codec.codec_id for codec in array.compressors]  # type: ignore[union-attr]
        else:
            layout, *rest = (codec.to_dict() for codec in array.metadata.codecs)
            if layout["name"] != "bytes":
                return None
            dtype = array.dtype.newbyteorder(">" if layout.get("configuration") == {"endian": "big"} else "<")
            codecs = [codec["name"] for codec in rest]
        compressors = codecs[:-1] if codecs[-1:] == ["crc32c"] and array.metadata.zarr_format == 3 else codecs
        return (
            cls(array, root / array.path, dtype, codecs) if compressors in ([], ["zstd"], ["blosc"]) else None
        )

    def new_buffer(self) -> np.ndarray:
        return np.empty(self._array.chunks, self._dtype)

    def decode(self, index: tuple[int, ...], out: np.ndarray) -> None:
        stored = _read(self._folder / self._array.metadata.encode_chunk_key(index))
        if stored is None:
            out[...] = self._array.fill_value if self._array.fill_value is not None else 0
            return
        if "crc32c" in self._codecs:
            stored, checksum = stored[:-4], int.from_bytes(stored[-4:], "little")
            if google_crc32c.value(stored) != checksum:
                raise ValueError("its checksum does not match")
        raw = out.reshape(-1).view(np.uint8)
        if not self._codecs or self._codecs[0] == "crc32c":
            if len(stored) != len(raw):
                raise ValueError(f"it holds {len(stored):,} bytes instead of {len(raw):,}")
            raw[:] = stored
            return
        # Blosc trusts the length in its header, and would read past the end of a cut file.
        if self._codecs[0] == "blosc" and not 16 <= int.from_bytes(stored[12:16], "little") <= len(stored):
            raise ValueError("it is cut short")
        raw[-len(_SENTINEL) :] = _SENTINEL
        _CODECS[self._codecs[0]].decode(stored, raw)
        if np.array_equal(raw[-len(_SENTINEL) :], _SENTINEL):
            raise ValueError("it holds too few values")


@retried
def _read(path: Path) -> np.ndarray | None:
    """Into this thread's own buffer: Dask has malloc return memory at once, and new pages are slow."""
    try:
        with open(path, "rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            if len(getattr(_thread, "buffer", ())) <= size:
                _thread.buffer = np.empty(size + size // 8 + 1, np.uint8)
            done = 0
            while count := file.readinto(_thread.buffer[done:size]):
                done += count
            return _thread.buffer[:done]
    except FileNotFoundError:
        check_absent(path)
        return None
