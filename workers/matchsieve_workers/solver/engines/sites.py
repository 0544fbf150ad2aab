"""Many rows that take one partner each, on few columns with many places.

An auction must outbid such a column's holders one by one. Paths between the columns alone are far shorter.
"""

import numpy as np

from matchsieve_workers.kernels import sites as kernels
from matchsieve_workers.kernels.graph import FREE, Graph
from matchsieve_workers.kernels.paths import new_search
from matchsieve_workers.kernels.sites import Arcs, Heaps, Places, Seats
from matchsieve_workers.solver.engines.b_matching import BMatching
from matchsieve_workers.solver.engines.engine import Box, Effort, Plan, Solution
from matchsieve_workers.solver.engines.scaling import EDGES_PER_CALL
from matchsieve_workers.solver.problem import Program

ROWS_PER_SITE = 16
"""With fewer, the graph of sites is hardly smaller than that of the rows."""

# A site's rows list about this many other sites between them. The room doubles when it must.
_FIRST_STRIDE = 128
# Rows whose heaps are built between two looks at the deadline.
_ROWS_PER_CALL = 2**17


def has_sites(program: Program) -> bool:
    n, m = program.shape
    return program.has_single_rows and min(n, program.cols.high.sum()) >= ROWS_PER_SITE * m


class Sites(BMatching):
    def solve(self, graph: Graph, start: Solution, box: Box, effort: Effort) -> Solution:
        effort.on_doubt()
        n, m = self.program.shape
        seats = Seats(np.full(n, FREE, np.int32), np.empty(n), self.row_tops(box))
        seats.site[start.plan.row] = start.plan.col
        places = self._places(graph, seats, start.price, box)
        stride = min(_FIRST_STRIDE, m + 1)
        while not self._relieve(graph, seats, places, stride):
            stride = min(2 * stride, m + 1)
        rows = np.flatnonzero(seats.site < m)
        if (places.excess[:m] > 0).any():
            # The graph cannot take all its rows, and the last ones of each site are left out.
            rows = rows[np.argsort(seats.site[rows], kind="stable")]
            site = seats.site[rows]
            rows = rows[np.arange(len(rows)) - np.searchsorted(site, site) < places.high[site]]
        price = places.price[:m] - places.price[m]
        # Rounding must not leave a column with room off the price at which it may have some.
        degree = np.bincount(seats.site[rows], minlength=m)
        has_room = (places.low <= degree) & (degree < places.high) & (places.spare_price > -np.inf)
        price = np.where(has_room, np.minimum(price, places.spare_price), price)
        price = np.where(degree > places.low, np.maximum(price, places.spare_price), price)
        return Solution(Plan.of(rows, seats.site[rows], seats.paid[rows]), price)

    def _places(self, graph: Graph, seats: Seats, first_price: np.ndarray, box: Box) -> Places:
        """Each site takes as many places as go with its price, and within that as it has rows."""
        m = len(first_price)
        low, high = (np.maximum(limit, 0).astype(np.int64) for limit in self.program.cols[:2])
        spare_price = self.col_bottoms(box)
        needed_price = np.minimum(box.least, spare_price)
        price = np.append(np.maximum(first_price, np.where(low > 0, needed_price, spare_price)), 0.0)
        kernels.seat_rows(graph, price, seats)
        degree = np.bincount(seats.site, minlength=m + 1)[:m]
        fewest = np.where(price[:m] > spare_price, high, np.where(price[:m] > needed_price, low, 0))
        taken = np.clip(degree, fewest, np.where(price[:m] >= spare_price, high, low))
        excess = np.append(degree - taken, taken.sum() - degree.sum())
        return Places(price, excess, taken, low, high, needed_price, spare_price)

    def _relieve(self, graph: Graph, seats: Seats, places: Places, stride: int) -> bool:
        """False if a site needs more room for its arcs."""
        control, nodes = self.program.control, len(places.price)
        if not (places.excess > 0).any():
            return True
        room, items = (nodes - 1) * stride + nodes, len(graph.col) + len(seats.site)
        ends = np.empty((2, room), np.int32)
        arcs = Arcs(
            stride, np.zeros(nodes, np.int64), ends[0], ends[1], np.empty(room), np.zeros(nodes, np.int64)
        )
        heaps = Heaps(np.empty(items), *np.empty((3, items), np.int32))
        rows = np.argsort(seats.site.astype(np.min_scalar_type(nodes)), kind="stable")
        for first in range(0, len(rows), _ROWS_PER_CALL):
            control.check()
            if not kernels.build_arcs(graph, seats, rows[first : first + _ROWS_PER_CALL], arcs, heaps):
                return False
        control.counters["paths"] += int(np.maximum(places.excess, 0).sum())
        search, node = new_search(nodes + 1), 0
        while 0 <= node < nodes:
            control.check()
            node = kernels.relieve(graph, seats, places, arcs, heaps, search, node, EDGES_PER_CALL)
        return node == nodes
