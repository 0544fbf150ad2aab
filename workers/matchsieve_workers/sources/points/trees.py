"""Points in few dimensions: a pass is a tree search, which skips the cells that cannot matter."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.kernels.points import tree as kernels
from matchsieve_workers.kernels.points.bounds import gauge_for
from matchsieve_workers.kernels.points.search import search
from matchsieve_workers.kernels.points.tree import AXES, LEAF, Tree
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Outcome, View
from matchsieve_workers.sources.passes import Sieve, Sieved
from matchsieve_workers.sources.points.tiles import Tiles
from matchsieve_workers.sources.points.weighing import Pairs, embedded, read_only, take
from matchsieve_workers.sources.source import Source

# A kernel returns after some hundredths of a second, so that a deadline is heard.
_CELLS_PER_CALL = 2**25
# Every fourth point, recursively: in the plane the prices then err by about one neighbour's distance.
_THINNING = 4
# Below this a subsample says little, and the rounds are cheap.
_FEWEST_TO_WARM_UP = 400
_PROBES = 64
# Scouts reach cells of about 30, 250 and 2000 places down a row, and are no more than a matrix's.
_SCOUT_STRIDES, _SCOUTS_A_STRIDE = (8, 64, 512), 4


def tree_order(at: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The points so that neighbours lie together, where each came from, and the depth of their tree."""
    at, order = np.array(at, np.float64, order="C"), np.arange(len(at), dtype=np.int32)
    depth = max(0, math.ceil(math.log2(max(1, len(at)) / LEAF)))
    kernels.sort_points(at, order, depth)
    return at, order, depth


def in_tree_order(pairs: Pairs) -> "TreeSearch":
    """Neighbours then share cache lines in the solver, and evenly spaced picks are a fair subsample."""
    rows, cols = (tree_order(embedded(table, pairs.metric))[1] for table in (pairs.rows, pairs.cols))
    source = TreeSearch(replace(pairs, rows=take(pairs.rows, rows), cols=take(pairs.cols, cols)))
    source.order = rows, cols
    return source


class TreeSearch(Tiles):
    pairs: Pairs
    skips_cells = True

    def __init__(self, pairs: Pairs) -> None:
        super().__init__(pairs)
        self._whole_trees: dict[bool, Tree] = {}

    def shortlists(self, sieve: Sieve, view: View, control: Control) -> Sieved:
        floor = np.full(len(sieve.tie_start), np.inf) if sieve.ceiling is None else sieve.ceiling.copy()
        graph, _ = self._search(sieve.factor, sieve.price, sieve.width, sieve.tie_start, floor, view, control)
        return Sieved(graph, floor, sieve.price, self._scouted(sieve, view, control) if sieve.scout else None)

    def _scouted(self, sieve: Sieve, view: View, control: Control) -> Graph:
        """Each row's best cells among every so many columns, from a start of its own."""
        (n, m), counted = view.shape_in(self.shape), self.cells_read
        found = graphs.blank_graph(n)
        for stride in (stride for stride in _SCOUT_STRIDES if m >= LANES * stride):
            starts = sieve.tie_start % stride
            order = np.argsort(starts, kind="stable")
            parts = []
            for start, rows in enumerate(
                np.split(order, np.cumsum(np.bincount(starts, minlength=stride))[:-1])
            ):
                cols, floor = np.arange(start, m, stride), np.full(len(rows), np.inf)
                part = self._search(
                    sieve.factor,
                    sieve.price[cols],
                    _SCOUTS_A_STRIDE,
                    sieve.tie_start[rows],
                    floor,
                    view.select(rows, cols),
                    control,
                )[0]
                parts.append((rows[graphs.edge_rows(part)], cols[part.col], part.cost))
            found = graphs.unite(found, graphs.joined(parts, n), sieve.price)
        self.cells_read = counted
        return found

    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, control: Control) -> np.ndarray:
        minima, price = (
            np.full(view.shape_in(self.shape)[1], np.inf),
            np.where(np.isnan(row_dual), np.inf, -row_dual),
        )
        self._search(factor, price, 1, np.arange(len(minima)), minima, view.flipped(), control)
        return minima

    def column_degrees(self, view: View, control: Control) -> np.ndarray:
        n, m = view.shape_in(self.shape)
        return np.diff(
            self._search(1.0, np.zeros(n), LANES, np.arange(m), np.full(m, np.inf), view.flipped(), control)[
                0
            ].start
        )

    def thinning(self, view: View, most_edges: int) -> float:
        return _THINNING

    def on_copy(self, work: Callable[[Source], Outcome], view: View, control: Control) -> Outcome:
        return work(TreeSearch(self.pairs.seen_in(view)))

    def shortlist_length(self, rows: int) -> float:
        """A point has few rivals in few dimensions, and a tree's lists are always full."""
        return LANES if self.pairs.dimensions <= 3 else 2 * LANES

    def column_cost(self, view: View) -> float:
        return math.inf

    def always_warms_up(self, view: View) -> bool:
        n, m = view.shape_in(self.shape)
        return n >= _FEWEST_TO_WARM_UP and m < 2 * n

    def share_read(self) -> float:
        """Of a row's cells, in a trial on a few rows of the shorter side."""
        view = View(transposed=self.shape[0] > self.shape[1])
        n, m = view.shape_in(self.shape)
        rows = np.unique(np.linspace(0, n - 1, _PROBES).astype(np.int64))
        counted = self.cells_read
        _, read = self._search(
            1.0, np.zeros(m), 2 * LANES, rows, np.full(len(rows), np.inf), view.select(rows, None), Control()
        )
        self.cells_read = counted
        return read / (len(rows) * m)

    def _search(
        self,
        factor: float,
        price: np.ndarray,
        width: int,
        tie_start: np.ndarray,
        floor: np.ndarray,
        view: View,
        control: Control,
    ) -> tuple[Graph, int]:
        pairs, (n, m) = self.pairs.seen_in(view), view.shape_in(self.shape)
        self.cells_read += n * m
        width = min(width, m + 1)
        out, row, read = graphs.blank_graph(n, n * min(width, m)), 0, 0
        if not n or not m:
            return out, 0
        tree = self._tree(pairs, view)
        # Threads share the boxes, but each has prices of its own.
        tree = tree._replace(nodes=tree.nodes.copy())
        placed = np.where(tree.point < 0, np.inf, price[tree.point])
        kernels.fit_prices(tree, placed)
        at = embedded(pairs.rows, pairs.metric)
        gauge, starts = (
            gauge_for(pairs.metric, factor, pairs.reach, at.shape[1]),
            np.array(tie_start, np.int64),
        )
        while row < n:
            control.check()
            row, cells = search(
                gauge,
                tree,
                placed,
                at,
                pairs.rows,
                pairs.cols,
                starts,
                floor,
                row,
                width,
                out,
                _CELLS_PER_CALL,
            )
            read += cells
        return Graph(out.start, out.col[: out.start[-1]], out.cost[: out.start[-1]]), read

    def _tree(self, pairs: Pairs, view: View) -> Tree:
        is_whole = (view.rows if view.transposed else view.cols) is None
        if is_whole and view.transposed in self._whole_trees:
            return self._whole_trees[view.transposed]
        at, order, depth = tree_order(embedded(pairs.cols, pairs.metric))
        leaves, dimensions = 2**depth, at.shape[1]
        tree = Tree(
            np.zeros((leaves, dimensions, LEAF)),
            np.full((leaves, LEAF), -1, np.int32),
            np.zeros((2 * leaves, AXES + 3 * dimensions)),
        )
        kernels.fill_tree(at, order, read_only(pairs.cols.at), depth, tree)
        if is_whole:
            self._whole_trees[view.transposed] = tree
        return tree
