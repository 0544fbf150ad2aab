import re

import numba
import numpy as np
import pytest

from matchsieve_workers.control import Control
from matchsieve_workers.kernels import sieve
from matchsieve_workers.kernels.digest import add_digests
from matchsieve_workers.kernels.sampling import Curve, draw_edges
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Block, View, as_floats
from matchsieve_workers.sources.dense import ArrayMatrix
from matchsieve_workers.sources.passes import Sieve

RNG = np.random.default_rng(0)
ROWS = {
    "random": RNG.random((20, 1500)),
    "falling": np.tile(-np.arange(1500.0), (20, 1)),
    "tied": RNG.integers(3, size=(20, 1500)).astype(float),
    "mostly forbidden": np.where(RNG.random((20, 1500)) < 0.98, np.nan, 1.0),
}


@pytest.mark.parametrize("kind", ROWS)
@pytest.mark.parametrize("block_width", [5, 100, 1500])
def test_no_cell_under_the_floor_is_left_out(kind, block_width):
    weights, price = ROWS[kind], np.arange(1500) % 2 * 0.5
    job = Sieve(1.0, price, 32, np.arange(20) * 70)
    blocks = [Block(0, j, as_floats(weights[:, j : j + block_width])) for j in range(0, 1500, block_width)]
    graph, floor, *_ = job.merge([job.scan(blocks[::2]), job.scan(blocks[1::2])])
    for i, values in enumerate(weights + price):
        kept = graph.col[graph.start[i] : graph.start[i + 1]]
        assert len(set(kept)) == len(kept) >= min(16, np.isfinite(values).sum())
        assert not (np.delete(values, kept) < floor[i]).any()
        better_half = np.lexsort(((np.arange(1500) - 70 * i) % 1500, values))[:16]
        assert set(better_half[np.isfinite(values[better_half])]) <= set(kept)


@pytest.mark.parametrize("slope", [-1, 0, 1])
def test_rows_too_long_for_the_cache_keep_their_best(slope):
    weights = RNG.random((3, 70_001)) + slope * np.linspace(0, 1, 70_001)
    job = Sieve(1.0, np.zeros(70_001), 32, np.array([0, 30_000, 70_000]))
    graph, floor, *_ = job.scan([Block(0, 0, as_floats(weights))])
    for i, values in enumerate(weights):
        kept = graph.col[graph.start[i] : graph.start[i + 1]]
        assert set(values.argsort()[:16]) <= set(kept) and np.delete(values, kept).min() >= floor[i]


@pytest.mark.parametrize("cuts", [[0, 7, 7, 20], [7, 20, 0, 7]], ids=["in order", "out of order"])
def test_strips_merge_to_the_whole(cuts):
    job, weights = Sieve(1.0, np.zeros(1500), 32, np.arange(20)), as_floats(ROWS["random"])
    strips = [job.scan([Block(top, 0, weights[top:end])]) for top, end in (cuts[:2], (0, 0), cuts[2:])]
    merged, whole = job.merge(strips), job.scan([Block(0, 0, weights)])
    assert all(map(np.array_equal, (*merged.graph, merged.floor), (*whole.graph, whole.floor)))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_scan_is_vectorised_and_copies_nothing(dtype):
    weights, blocks = RNG.random((300, 300)).astype(dtype), []

    class Spy(Sieve):
        def scan(self, seen):
            blocks.extend(seen)
            return super().scan(blocks)

    ArrayMatrix(weights).run(Spy(1.0, np.zeros(300), 32, np.arange(300)), View(), Control())
    assert all(block.weights.dtype == dtype and np.shares_memory(block.weights, weights) for block in blocks)
    # A cached kernel has no assembly to show.
    fresh = numba.njit(sieve.sieve_block.py_func)
    signature = next(s for s in sieve.sieve_block.signatures if s[0].dtype.name == np.dtype(dtype).name)
    fresh.compile(signature)
    assert re.search(r"cmp\w*pd|fcmge\S*\s+v\d+", fresh.inspect_asm(signature))


def test_cells_are_drawn_independently():
    n, share = 1000, 0.1
    out, row_key = graphs.blank_graph(n, n * n), np.random.PCG64(0).random_raw(n).view(np.int64)
    count = draw_edges(as_floats(np.ones((n, n))), Curve(1.0, 0.0, 1.0, 1.0), share, row_key, 0, out)
    kept = np.zeros((n, n))
    kept[graphs.edge_rows(out), out.col[:count]] = 1
    assert kept.mean() == pytest.approx(share, rel=0.015)
    correlations = np.fft.irfft2(np.abs(np.fft.rfft2(kept - kept.mean())) ** 2) / (kept.var() * n * n)
    # At every offset, within six standard deviations of none.
    assert np.abs(correlations.ravel()[1:]).max() < 6 / n


def test_the_digest_is_as_the_format_specifies():
    def key(counter):
        z = (counter + 1) * 0x9E3779B97F4A7C15 % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31 | 1

    weights = np.array([[0.5, np.nan, -3], [0, 7, np.inf]])
    terms = [
        (int(bits) ^ int(bits) >> 32) * key(2 * i) * key(2 * j + 1)
        for (i, j), bits in np.ndenumerate(weights.view("u8"))
    ]
    digest = np.zeros(1, np.uint64)
    add_digests(as_floats(weights[None, :, :1].astype("f4")), 0, 0, digest)
    add_digests(as_floats(weights[None, :, 1:]), 0, 1, digest)
    assert digest[0] == sum(terms) % 2**64
