"""What the passes have shown of the matrix. Every proof rests on this one invariant:

    each cell of row `i` that is not in `graph` has `cost + price >= floor[i]`.

Edges may join the graph at any time. They leave it only in a full pass, which makes the floors anew.
"""

from collections.abc import Sequence

import numpy as np

from matchsieve_workers.kernels.dense import ROUNDING
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.engines.engine import Plan
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs


class Candidates:
    def __init__(self, costs: Costs, most_edges: int) -> None:
        n, m = costs.shape
        self.costs, self.most_edges = costs, most_edges
        self.graph, self.floor, self.price = graphs.blank_graph(n), np.full(n, -np.inf), np.zeros(m)
        self._scans = 0

    @property
    def is_complete(self) -> bool:
        return bool(self.floor.min() == np.inf)

    def has_room(self, edges: int) -> bool:
        """Leaving one edge a row for a full matching, which may have to join at any time."""
        return len(self.graph.col) + edges + len(self.floor) <= self.most_edges

    def floor_at(self, price: np.ndarray) -> np.ndarray:
        """No cell left out has fallen further than the price that fell most."""
        moved = price - self.price
        return self._shifted(moved.min(), price)

    def add(self, edges: Graph) -> None:
        self.graph = graphs.unite(self.graph, edges, self.price)

    def scan(
        self, price: np.ndarray, width: int, kept: Sequence[Graph] = (), with_windows: bool = False
    ) -> None:
        """A full pass. Of the old edges, `kept` stay, and those near the new floors as far as there is
        room.
        """
        n = self.costs.shape[0]
        fresh, floor, price, far_edges = self.costs.sieve(
            price, width, self._tie_start(n), with_windows=with_windows
        )
        extras = [*kept, *([far_edges] if far_edges else [])]
        if len(self.graph.col) or extras:
            near = np.fmax(floor + (floor - graphs.choices(fresh, price).best), floor)
            extras = (
                extras[:-1]
                if far_edges and n + len(fresh.col) + sum(len(e.col) for e in extras) > self.most_edges
                else extras
            )
            room = self.most_edges - n - len(fresh.col) - sum(len(extra.col) for extra in extras)
            self.graph = graphs.prune(self.graph, price, near, most=max(0, min(2 * width, room // n)))
            for extra in extras:
                self.add(extra)
            fresh = graphs.unite(fresh, self.graph, price)
        self.graph, self.floor, self.price = fresh, floor, price

    def rescan(
        self,
        price: np.ndarray,
        rows: np.ndarray,
        shift: float,
        width: int,
        with_windows: bool = False,
        ceiling: np.ndarray | None = None,
    ) -> None:
        """Read only `rows`, and the columns whose price has moved by less than `shift`. No edge leaves."""
        n = self.costs.shape[0]
        floor, found = self._shifted(shift, price), []
        if len(cols := np.flatnonzero(price - self.price < shift)):
            part = self.costs.select(None, cols).sieve(price[cols], width, np.arange(n) % len(cols), floor)
            found.append(part.graph._replace(col=cols.astype(np.int32)[part.graph.col]))
            floor = np.minimum(floor, part.floor)
        if len(rows):
            view = self.costs if len(rows) == n else self.costs.select(rows)
            part = view.sieve(price, width, self._tie_start(len(rows)), ceiling, with_windows)
            found += [graphs.placed(graph, rows, n) for graph in (part.graph, part.far_edges) if graph]
            floor[rows] = part.floor
        self.floor, self.price = floor, price.copy()
        while len(found) > 1:
            found.append(graphs.unite(found.pop(), found.pop(), price))
        if found:
            self.add(found[0])

    def _shifted(self, shift: float, price: np.ndarray) -> np.ndarray:
        if shift == 0:
            return self.floor.copy()
        rounding = 4 * ROUNDING * (np.abs(self.floor) + np.abs(self.price).max() + np.abs(price).max())
        return np.where(self.floor == np.inf, np.inf, self.floor + shift - rounding)

    def _tie_start(self, rows: int) -> np.ndarray:
        """First the diagonal, which gives a constant matrix the identity; then new places each pass."""
        self._scans += 1
        cols = self.costs.shape[1]
        if self._scans == 1:
            return np.arange(rows) % cols
        return np.random.default_rng(self._scans).permutation(rows) * cols // rows


def partners_of(program: Program, plan: Plan) -> np.ndarray:
    """How many each row has, or must have."""
    unit = program.cols.high.mean() if program.has_masses else 1.0
    return np.maximum(program.rows.low / unit, np.bincount(plan.row, minlength=program.shape[0])).astype(
        np.int64
    )


def widths_for(counts: np.ndarray, least: int, cols: int) -> np.ndarray:
    """Of shortlists that are sure to hold more than so many cells. Few widths mean few passes."""
    wanted = 2 * np.minimum(counts, cols) + 2
    return least * 2 ** np.ceil(np.log2(np.maximum(wanted / least, 1))).astype(np.int64)
