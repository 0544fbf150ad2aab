"""Points in many dimensions that fall into clusters, as embeddings do. Both sides are ordered by k-means.

A row's least cost in each cluster is kept from its first pass. With the cluster's lowest price that bounds
the row's cells there, so a later pass multiplies only the rows and clusters that could be under a ceiling.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.points.clusters import survey_tile
from matchsieve_workers.kernels.points.metrics import PointTable
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Block, View, as_floats
from matchsieve_workers.sources.passes import WINDOWS, Sieve, Sieved
from matchsieve_workers.sources.points.products import Products
from matchsieve_workers.sources.points.screens import Screen, placed_pieces
from matchsieve_workers.sources.points.weighing import Pairs, embedded, take

# More clusters skip more, but their tiles are narrower.
_CLUSTERS = 64
# With fewer points on a side, a cluster's tile is too narrow for a quick product.
_FEWEST_POINTS = 2000
_POINTS_FITTED = 4096
_NUMBERS_FITTED = 2**22
_ITERATIONS = 4
# In spreads of the sample. Products of such numbers fit in float32.
_FARTHEST = 1e12
_PROBES = 64
_FEW = 3
# Normally distributed distances give about 4.5.
_APART = 6.0
_TILE_CELLS = 2**19
_WIDEST = 1024
_TALLEST = 4096


def in_clusters(pairs: Pairs, control: Control) -> Clustered | None:
    """None unless a sample shows clusters that lie apart."""
    if min(pairs.shape) < _FEWEST_POINTS or len(pairs.calipers.limits):
        return None
    count = min(_POINTS_FITTED, max(4 * _CLUSTERS, _NUMBERS_FITTED // pairs.dimensions))

    def sampled(table: PointTable, count: int) -> np.ndarray:
        picks = np.random.default_rng(0).permutation(len(table.at))[:count]
        return embedded(take(table, np.sort(picks)), pairs.metric)

    cols = sampled(pairs.cols, count)
    origin = cols.mean(axis=0)
    scale = np.abs(cols - origin).max() or 1.0

    def scaled(at: np.ndarray) -> np.ndarray:
        return np.clip((at - origin) / scale, -_FARTHEST, _FARTHEST).astype(np.float32)

    sample = scaled(cols)
    if not _lie_apart(scaled(sampled(pairs.rows, _PROBES)), sample):
        return None
    centres = _k_means(sample, control)
    labels = [
        np.concatenate([_nearest(scaled(at), centres) for _, at in placed_pieces(pairs, side, control)])
        for side in (0, 1)
    ]
    rows, cols = (np.argsort(side, kind="stable") for side in labels)
    source = Clustered(pairs.seen_in(View(rows, cols)), (labels[0][rows], labels[1][cols]))
    source.order = rows, cols
    return source


def _lie_apart(rows: np.ndarray, cols: np.ndarray) -> bool:
    """Whether most of a row's distances are alike, and its few least are far under them."""
    squares = np.sort((cols * cols).sum(axis=1) - 2 * rows @ cols.T, axis=1)
    low, middle, high = (squares[:, eighths * len(cols) // 8] for eighths in (5, 6, 7))
    return bool(np.mean(middle - squares[:, _FEW] > _APART * (high - low)) > 0.5)


def _k_means(points: np.ndarray, control: Control) -> np.ndarray:
    """A few of Lloyd's iterations. The clusters need not be good, since no answer rests on them."""
    centres = points[np.random.default_rng(0).choice(len(points), _CLUSTERS, replace=False)]
    for _ in range(_ITERATIONS):
        control.check()
        members = (_nearest(points, centres) == np.arange(_CLUSTERS)[:, None]).astype(np.float32)
        counts = members.sum(axis=1, keepdims=True)
        centres = np.where(counts > 0, members @ points / np.maximum(counts, 1), centres)
    return centres


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return (points @ centres.T - (centres * centres).sum(axis=1) / 2).argmax(axis=1)


class _Bests(NamedTuple):
    """Each row's best cell in each cluster, by cluster and row."""

    value: np.ndarray
    col: np.ndarray

    def windows(self) -> Graph:
        """As many of the best as a pass has windows. Their costs are left to be weighed."""
        rows = self.value.shape[1]
        cluster = np.argpartition(self.value.T, WINDOWS, axis=1)[:, :WINDOWS].ravel()
        row = np.arange(rows).repeat(WINDOWS)
        is_found = self.value[cluster, row] < np.inf
        return graphs.graph_of(
            row[is_found], self.col[cluster, row][is_found], np.empty(is_found.sum()), rows
        )


class Clustered(Products):
    has_clusters = True

    def __init__(self, pairs: Pairs, labels: tuple[np.ndarray, np.ndarray]) -> None:
        super().__init__(pairs)
        self._labels = labels
        self._least: dict[tuple[bool, float], np.ndarray] = {}
        """For each orientation and factor, by cluster and row. -inf where it is not known yet."""

    def _scan(self, sieve: Sieve, view: View, dtype: type, control: Control) -> Sieved:
        if dtype is not np.float32 or (sieve.ceiling is None and not sieve.with_windows):
            return super()._scan(sieve, view, dtype, control)
        screen = self._screen(view, sieve.factor > 0, dtype, control)
        in_units = replace(sieve, factor=sieve.factor * screen.unit, with_windows=False)
        n = len(sieve.tie_start)
        bests = (
            _Bests(np.full((_CLUSTERS, n), np.inf), np.zeros((_CLUSTERS, n), np.int32))
            if sieve.with_windows
            else None
        )
        sieved = in_units.scan(self._likely_blocks(in_units, screen, view, bests, control))
        return sieved if bests is None else sieved._replace(far_edges=bests.windows())

    def _likely_blocks(
        self, sieve: Sieve, screen: Screen, view: View, bests: _Bests | None, control: Control
    ) -> Iterator[Block]:
        """Cells that are skipped are NaN. With `bests` none is, and it gets each cluster's best."""
        side = int(view.transposed)
        rows, cols = (view.cols, view.rows) if side else (view.rows, view.cols)
        rows = np.arange(self.shape[side]) if rows is None else rows
        key = view.transposed, sieve.factor
        if key not in self._least:
            self._least.setdefault(key, np.full((_CLUSTERS, self.shape[side]), -np.inf))
        labels = self._labels[1 - side] if cols is None else self._labels[1 - side][cols]
        starts = np.searchsorted(labels, np.arange(_CLUSTERS + 1)).tolist()
        for cluster, known in enumerate(self._least[key]):
            first, stop = starts[cluster : cluster + 2]
            if first == stop:
                continue
            likely = np.arange(len(rows))
            if bests is None:
                likely = np.flatnonzero(~(known[rows] + sieve.price[first:stop].min() > sieve.ceiling))
            least, best = np.full((2, len(likely)), np.inf)
            col = np.full(len(likely), -1, np.int32)
            for some, col0, tile in _tiles(screen, likely, first, stop, control):
                survey_tile(tile, sieve.factor, sieve.price, col0, least[some], best[some], col[some])
                yield _spread_out(tile, likely[some], col0)
            if cols is None:
                known[rows[likely]] = least
            if bests is not None:
                bests.value[cluster] = best
                bests.col[cluster] = col


def _tiles(
    screen: Screen, rows: np.ndarray, first: int, stop: int, control: Control
) -> Iterator[tuple[slice, int, np.ndarray]]:
    """Each with the part of these rows that it is of, and its first column."""
    height = min(_TALLEST, _TILE_CELLS // min(stop - first, _WIDEST))
    edges = [*np.flatnonzero(np.diff(rows // height, prepend=-1)).tolist(), len(rows)]
    for col0 in range(first, stop, _WIDEST):
        cols = slice(col0, min(col0 + _WIDEST, stop))
        across = screen.lines(1, cols)
        for top, end in pairwise(edges):
            control.check()
            is_run = rows[end - 1] - rows[top] == end - 1 - top
            picks = slice(rows[top], rows[end - 1] + 1) if is_run else rows[top:end]
            yield slice(top, end), col0, as_floats(screen.tile(picks, cols, across))


def _spread_out(tile: np.ndarray, rows: np.ndarray, col0: int) -> Block:
    top = int(rows[0])
    if rows[-1] - top + 1 == len(rows):
        return Block(top, col0, tile)
    block = np.full((rows[-1] - top + 1, tile.shape[1]), np.nan, tile.dtype)
    block[rows - top] = tile
    return Block(top, col0, as_floats(block))
