"""Reading a stored matrix, or a stack of them, in whole chunks."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import zarr

from matchsieve_workers.errors import StorageError
from matchsieve_workers.memory import READ_AHEAD, tile_shape
from matchsieve_workers.stores.decoding import ChunkDecoder
from matchsieve_workers.stores.metadata import packing_of

Tile = tuple[slice, slice]


class StoredArray:
    def __init__(self, array: zarr.Array) -> None:
        if array.dtype.kind not in "fiub":
            raise ValueError(f"Weights must be real numbers, not {array.dtype}.")
        self.array = array
        self.shape = array.shape[-2], array.shape[-1]
        self.depth = array.chunks[0] if array.ndim == 3 else 1
        try:
            self._packing = packing_of(array)
        except ValueError as error:
            raise ValueError(f"The array cannot be decoded: {error}.") from None
        self.is_integer = array.dtype.kind != "f" and not self._packing.rescales
        self._decoder = ChunkDecoder.of(array)

    @property
    def dtype(self) -> np.dtype:
        """Of the values as they are read."""
        return np.dtype(np.float64) if self._packing.rescales else self._packing.dtype

    def spare_integer(self) -> int | None:
        return self._packing.spare_integer() if self.dtype.kind in "iu" else None

    def read_region(self, region: tuple[slice, ...]) -> np.ndarray:
        return self._packing.unpack(np.asarray(self.array[region]))

    def tiles(self) -> list[Tile]:
        (n, m), (height, width) = self.shape, tile_shape(self.array.shape, self.array.chunks)
        corners = itertools.product(range(0, n, height), range(0, m, width))
        return [(slice(i, min(i + height, n)), slice(j, min(j + width, m))) for i, j in corners]

    def read_tiles(
        self, member: int, tiles: Iterable[Tile], threads: int = 1
    ) -> Iterator[tuple[int, int, np.ndarray]]:
        """Decodes ahead on another thread. Each array is valid only until the next is asked for."""
        buffers = itertools.cycle([self._new_buffer() for _ in range(READ_AHEAD + 1)])
        ahead: deque[tuple[Tile, Future[np.ndarray]]] = deque()
        # Remote reads mostly wait, so they gain from running side by side.
        with ThreadPoolExecutor(min(threads, READ_AHEAD) if self._decoder else READ_AHEAD) as pool:
            for tile in itertools.chain(tiles, [None] * READ_AHEAD):
                if tile is not None:
                    ahead.append(
                        (tile, pool.submit(self._read, slice(member, member + 1), tile, next(buffers)))
                    )
                if len(ahead) > (0 if tile is None else READ_AHEAD):
                    (rows, cols), values = ahead.popleft()
                    yield rows.start, cols.start, values.result()[0]

    def read_members(self, first: int, stop: int) -> np.ndarray:
        """Whole matrices, as a stack."""
        return self._read(
            slice(first, stop), (slice(0, self.shape[0]), slice(0, self.shape[1])), self._new_buffer()
        )

    def _new_buffer(self) -> np.ndarray | None:
        return self._decoder.new_buffer() if self._decoder else None

    def _read(self, members: slice, tile: Tile, buffer: np.ndarray | None) -> np.ndarray:
        region = (members, *tile)[-self.array.ndim :]
        try:
            stored = np.asarray(self.array[region]) if buffer is None else self._decode(region, buffer)
        except (StorageError, MemoryError):
            raise
        except Exception as error:  # Each codec has exceptions of its own.
            where = (
                f"rows {tile[0].start} to {tile[0].stop - 1}, columns {tile[1].start} to {tile[1].stop - 1}"
            )
            raise ValueError(f"A chunk in {where} is corrupt: {error}.") from None
        return self._packing.unpack(stored if stored.ndim == 3 else stored[None])

    def _decode(self, region: tuple[slice, ...], buffer: np.ndarray) -> np.ndarray:
        assert self._decoder is not None
        pieces = list(itertools.product(*map(_pieces, region, self.array.chunks)))
        out = None if len(pieces) == 1 else np.empty([s.stop - s.start for s in region], buffer.dtype)
        for piece in pieces:
            index, in_chunk, in_region = zip(*piece, strict=True)
            self._decoder.decode(index, buffer)
            if out is None:
                return buffer[in_chunk]
            out[in_region] = buffer[in_chunk]
        assert out is not None
        return out


def _pieces(span: slice, chunk: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis: each chunk's index, and where it meets the span, in its own terms and the span's."""
    for start in range(span.start - span.start % max(1, chunk), span.stop, max(1, chunk)):
        low, high = max(start, span.start), min(start + chunk, span.stop)
        yield start // chunk, slice(low - start, high - start), slice(low - span.start, high - span.start)
