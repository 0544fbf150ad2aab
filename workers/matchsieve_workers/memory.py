"""What an instance needs of a worker's memory. The planner and the workers both go by this."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

READ_AHEAD = 2
"""Tiles being decoded while one is scanned."""
BATCH_NODES = 2**19
"""Nodes and pairs in the answers of one batch, unless a single instance has more."""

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
# A row's list must be longer than its partners are many, and lengths are rounded up.
_EDGES_PER_PAIR = 6
# In the solver, in the answer, and in the result's chunk as it is made, checked and encoded.
_BYTES_PER_PAIR = 100
# A tile of sets has a few hundred of them, or more where they are small.
_SETS_IN_A_TILE = 400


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
    """The part of `streamed` that is not the graph's."""
    unlisted: int = 0
    """How many more edges the graph could have."""

    def with_pairs(self, pairs: int) -> "Footprint":
        """Where capacities or masses allow so many."""
        edges = min(self.unlisted, pairs * _EDGES_PER_PAIR)
        answer = pairs * _BYTES_PER_PAIR
        streamed = self.streamed + answer + edges * _BYTES_PER_EDGE
        return Footprint(streamed, self.whole, self.reading + answer, self.unlisted - edges)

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
    streamed = reading + int(edges * _BYTES_PER_EDGE) + (n + m) * _BYTES_PER_NODE
    return Footprint(streamed, n * m * cell, reading, n * m - int(edges))


def footprint_of_group(kind: str, shape: Sequence[int], size: int) -> Footprint:
    """`size` is a sparse instance's edges, or the dimensions of points. Both are held whole."""
    (n, m), nodes = shape, sum(shape) * _BYTES_PER_NODE
    if kind == "sparse":
        return Footprint(size * _BYTES_PER_STORED_EDGE + nodes, 0, 0)
    held = (n + m) * size * _BYTES_PER_COORDINATE + min(n * m * 8, _PRODUCT_BYTES)
    length = _TREE_LIST if size <= 3 else shortlist_length(min(n, m), True)
    edges = int(min(n, m) * min(max(n, m), length))
    return Footprint(held + edges * _BYTES_PER_EDGE + nodes, 0, held, n * m - edges)


def footprint_of_sets(points: int, largest: int, dimensions: int) -> Footprint:
    """Of a tile of sets, and the solving of its largest pair. `points` is the number in all the sets."""
    pair = footprint_of_group("points", (largest, largest), dimensions)
    in_tile = min(points, max(2 * BATCH_NODES, _SETS_IN_A_TILE * largest))
    held = in_tile * (dimensions + 1) * _BYTES_PER_COORDINATE
    return pair._replace(streamed=pair.streamed + held, reading=pair.reading + held)
