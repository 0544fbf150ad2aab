"""What an instance needs of a worker's memory. The planner and the workers both go by this."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

READ_AHEAD = 2
"""Tiles being decoded while one is scanned."""

_PROCESS_BYTES = 220 * 10**6
# Dask pauses a worker at this share of its limit.
_USABLE_SHARE = 0.8
_SMALLEST_TILE = 2**18
# The graph, its next version, its transpose and the shortlists can all be alive at once.
_BYTES_PER_EDGE = 40
_BYTES_PER_NODE = 150
_MOST_EDGES = 2**25
# As read, as costs, transposed, and the halves of a partial problem.
_BYTES_PER_STORED_EDGE = 36
# As read, in float64, and in a tree or a product's factors.
_BYTES_PER_COORDINATE = 20
_PRODUCT_BYTES = 2**25
_TREE_LIST = 24
_FEWEST_EDGES_PER_NODE = 32


def budget_of(memory_limit: int, threads: int) -> int:
    """Bytes for each task of a worker, once Python and the libraries have theirs."""
    return int(_USABLE_SHARE * memory_limit - _PROCESS_BYTES) // threads


def most_edges_for(shape: Sequence[int]) -> int:
    """For a solve in the caller's own process, where no budget is stated."""
    return max(_MOST_EDGES // 2, _FEWEST_EDGES_PER_NODE * max(shape))


def limit_for(budget: int, threads: int) -> int:
    return math.ceil((budget * threads + _PROCESS_BYTES) / _USABLE_SHARE)


def shortlist_length(rows: int, in_memory: bool) -> float:
    """Enough to prove uniform weights from one pass. Longer when streaming, where a pass costs far more."""
    return (4.5 if in_memory else 6.0) * math.log2(max(2, rows))


def tile_shape(shape: Sequence[int], chunks: Sequence[int]) -> tuple[int, int]:
    """One chunk, or several where they are tiny: first across, then down."""
    *depth, height, width = (max(1, side) for side in chunks)
    count = max(1, _SMALLEST_TILE // (math.prod(depth) * height * width))
    across = min(count, max(1, -(-shape[-1] // width)))
    return height * (count // across), width * across


class Footprint(NamedTuple):
    streamed: int
    """The least that will do: a few chunks, the graph and the duals."""
    whole: int
    """The decoded matrix."""
    reading: int

    def fits(self, budget: int, copies: int = 1) -> bool:
        return self.streamed + copies * self.whole <= budget

    def most_edges(self, budget: int) -> int:
        spare = budget - self.reading - (self.whole if self.fits(budget) else 0)
        return max(min(_MOST_EDGES * _BYTES_PER_EDGE, spare), self.streamed - self.reading) // _BYTES_PER_EDGE


def footprint_of(array: Any) -> Footprint:
    """Of each matrix in a zarr array."""
    (n, m), dtype = array.shape[-2:], array.dtype
    single = dtype.itemsize <= (4 if dtype.kind == "f" else 2) and not {"scale_factor", "add_offset"} & {
        *array.attrs
    }
    cell = 4 if single else 8
    height, width = tile_shape(array.shape, array.chunks)
    chunk, tile = math.prod(array.chunks) * dtype.itemsize, min(height, n) * min(width, m) * cell
    reading = (READ_AHEAD + 2) * max(chunk, tile) + tile
    edges = min(n, m) * min(max(n, m), shortlist_length(min(n, m), False))
    return Footprint(
        reading + int(edges * _BYTES_PER_EDGE) + (n + m) * _BYTES_PER_NODE, n * m * cell, reading
    )


def footprint_of_group(kind: str, shape: Sequence[int], size: int) -> Footprint:
    """`size` is a sparse instance's edges, or the dimensions of points. Both are held whole."""
    (n, m), nodes = shape, sum(shape) * _BYTES_PER_NODE
    if kind == "sparse":
        return Footprint(size * _BYTES_PER_STORED_EDGE + nodes, 0, 0)
    held = (n + m) * size * _BYTES_PER_COORDINATE + min(n * m * 8, _PRODUCT_BYTES)
    length = _TREE_LIST if size <= 3 else shortlist_length(min(n, m), True)
    return Footprint(held + int(min(n, m) * min(max(n, m), length) * _BYTES_PER_EDGE) + nodes, 0, held)
