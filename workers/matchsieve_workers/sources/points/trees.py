"""Points in few dimensions: a pass is a tree search, which skips the cells that cannot matter."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.kernels.points.metrics import NORMS
from matchsieve_workers.kernels.points.ordering import group_items
from matchsieve_workers.kernels.points.tree import Tree
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Outcome, View
from matchsieve_workers.sources.passes import Sieve, Sieved
from matchsieve_workers.sources.points.kd_tree import (
    build_tree,
    cuts_among,
    in_strides,
    search_tree,
    tree_order,
)
from matchsieve_workers.sources.points.tiles import Tiles
from matchsieve_workers.sources.points.weighing import Pairs, embedded, read_only
from matchsieve_workers.sources.source import Source

# Every fourth point, recursively: in the plane the prices then err by about one neighbour's distance.
_THINNING = 4
# Below this a subsample says little, and the rounds are cheap.
_FEWEST_TO_WARM_UP = 400
_PROBES = 64
# Windows reach cells of about 30, 250 and 2000 places down a row, and are no more than a matrix's.
_WINDOW_STRIDES, _WINDOWS_A_STRIDE = (8, 64, 512), 4


def in_tree_order(pairs: Pairs, control: Control | None = None) -> "TreeSearch":
    """Neighbours then share cache lines in the solver, and evenly spaced picks are a fair subsample."""
    (rows, row_cuts), (cols, col_cuts) = (
        tree_order(embedded(table, pairs.metric), values, pairs.calipers.limits, control or Control())
        for table, values in ((pairs.rows, pairs.calipers.rows), (pairs.cols, pairs.calipers.cols))
    )
    source = TreeSearch(pairs.seen_in(View(rows, cols)), (row_cuts, col_cuts))
    source.order = rows, cols
    return source


class TreeSearch(Tiles):
    """Of points that are in their trees' order."""

    pairs: Pairs
    skips_cells = True

    def __init__(self, pairs: Pairs, cuts: tuple[np.ndarray, np.ndarray]) -> None:
        super().__init__(pairs)
        self._cuts = cuts
        self._whole_trees: dict[bool, Tree] = {}
        if pairs.dimensions == 1 and pairs.metric in NORMS and not len(pairs.calipers.limits):
            self.line = pairs.rows.at[:, 0], pairs.cols.at[:, 0]

    def shortlists(self, sieve: Sieve, view: View, control: Control) -> Sieved:
        floor = np.full(len(sieve.tie_start), np.inf) if sieve.ceiling is None else sieve.ceiling.copy()
        graph, _ = self._search(sieve.factor, sieve.price, sieve.width, sieve.tie_start, floor, view, control)
        return Sieved(
            graph, floor, sieve.price, self._in_windows(sieve, view, control) if sieve.with_windows else None
        )

    def _in_windows(self, sieve: Sieve, view: View, control: Control) -> Graph:
        """Each row's best cells among every so many columns, from a start of its own.

        The columns of one start are a stratum, so one tree serves all the rows.
        """
        pairs = self.pairs.seen_in(view)
        n, m = pairs.shape
        cuts = cuts_among(self._cuts[not view.transposed], view.rows if view.transposed else view.cols)
        found = graphs.blank_graph(n)
        for stride in (stride for stride in _WINDOW_STRIDES if n and m >= LANES * stride):
            starts = sieve.tie_start % stride
            rows = np.argsort(starts.astype(np.uint16), kind="stable")
            cols, strided_cuts = in_strides(cuts, stride)
            strided = pairs.seen_in(View(rows, cols))
            strided = replace(strided, calipers=strided.calipers.with_strata(starts[rows], cols % stride))
            tree = build_tree(strided, strided_cuts, control)
            price, floor = sieve.price[cols], np.full(n, np.inf)
            part, _ = search_tree(
                tree, strided, sieve.factor, price, _WINDOWS_A_STRIDE, sieve.tie_start[rows], floor, control
            )
            places = np.empty(n, np.int64)
            places[rows] = np.arange(n)
            part = graphs.part_of(part._replace(col=cols[part.col]), places, np.arange(m), m)
            found = graphs.unite(found, part, sieve.price)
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
        cuts = cuts_among(self._cuts[0], view.rows), cuts_among(self._cuts[1], view.cols)
        return work(TreeSearch(self.pairs.seen_in(view), (cuts[1], cuts[0]) if view.transposed else cuts))

    def merged(self, side: int, mass: np.ndarray) -> tuple[Source, np.ndarray] | None:
        starts = np.empty(len(mass) + 1, np.int64)
        starts = starts[: group_items(self._cuts[side], starts, _THINNING) + 1]
        firsts = starts[:-1]
        view = View(None, firsts) if side else View(firsts, None)
        pairs, name = self.pairs.seen_in(view), ("rows", "cols")[side]
        # On a sphere a mean is no point of it, so the first stands for its run.
        if embedded(pairs.rows, pairs.metric) is pairs.rows.at:
            shares = mass / np.repeat(np.add.reduceat(mass, firsts), np.diff(starts))
            centres = np.add.reduceat(getattr(self.pairs, name).at * shares[:, None], firsts)
            pairs = replace(pairs, **{name: getattr(pairs, name)._replace(at=read_only(centres))})
        cuts = cuts_among(self._cuts[0], view.rows), cuts_among(self._cuts[1], view.cols)
        return TreeSearch(pairs, cuts), starts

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
        pairs = self.pairs.seen_in(view)
        n, m = pairs.shape
        self.cells_read += n * m
        if not n or not m:
            return graphs.blank_graph(n), 0
        tree = self._tree(pairs, view, control)
        return search_tree(tree, pairs, factor, price, width, tie_start, floor, control)

    def _tree(self, pairs: Pairs, view: View, control: Control) -> Tree:
        picks = view.rows if view.transposed else view.cols
        if picks is None and view.transposed in self._whole_trees:
            return self._whole_trees[view.transposed]
        tree = build_tree(pairs, cuts_among(self._cuts[not view.transposed], picks), control)
        if picks is None:
            self._whole_trees[view.transposed] = tree
        return tree
