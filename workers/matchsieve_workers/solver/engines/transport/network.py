"""The network simplex on graphs, kept warm while their edges change. Costs are minimised."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.transport import sparse as kernels
from matchsieve_workers.kernels.transport.simplex import PIVOTS, SLACK
from matchsieve_workers.kernels.transport.tree import new_tree
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.sources import graphs

# A kernel returns after some hundredths of a second, so that a deadline is heard.
_STEPS_PER_CALL = 2**24
_STEPS_PER_NODE = 256
# A margin that has grown this often without moving everything suggests that it cannot be done.
_WIDENINGS_BEFORE_DOUBT = 4
# In steps from a row's best edge to its next. Separate parts of a graph keep duals of about this size.
_FIRST_MARGIN = 256
# Among points, duals do span some steps for each row, and mass would queue at a smaller margin.
_FIRST_MARGIN_PER_POINT = 16
_GROWTH = 16


class Masses(NamedTuple):
    """Each node's mass, and the cost of each unit of it that is left over: infinite if none may be."""

    row_mass: np.ndarray
    col_mass: np.ndarray
    row_outside: np.ndarray
    col_outside: np.ndarray

    @property
    def slack(self) -> float:
        """How much mass rounding may leave behind. Under a half, so that whole masses are exact."""
        return min(SLACK * min(self.row_mass.sum(), self.col_mass.sum()), 0.5)

    @property
    def is_balanced(self) -> bool:
        """Whether moving the rows, as they must be, fills the columns."""
        if (self.row_outside[self.row_mass > 0] < np.inf).any():
            return False
        return abs(self.row_mass.sum() - self.col_mass.sum()) <= self.slack / 2

    def flipped(self) -> "Masses":
        return Masses(self.col_mass, self.row_mass, self.col_outside, self.row_outside)

    def of(self, rows: np.ndarray, cols: np.ndarray) -> "Masses":
        return Masses(
            self.row_mass[rows], self.col_mass[cols], self.row_outside[rows], self.col_outside[cols]
        )


def masses_of(numbers: NodeNumbers, options: Options) -> Masses:
    """With `partial`, as if the lighter side could be moved whole."""
    rows, cols = numbers.row_mass, numbers.col_mass
    assert rows is not None and cols is not None
    if numbers.is_balanced and cols.any():
        cols = cols * (rows.sum() / cols.sum())
    outside = []
    for axis, (mass, unmatched) in enumerate(((rows, numbers.row_unmatched), (cols, numbers.col_unmatched))):
        is_filled = options.threshold is None and axis == numbers.columns_lead
        if unmatched is None or (is_filled and options.partial):
            unmatched = np.full(len(mass), np.nan)
        outside.append(np.where(np.isnan(unmatched), np.inf if is_filled else 0.0, options.sign * unmatched))
    return Masses(rows, cols, outside[0] + options.sign * (options.threshold or 0.0), outside[1])


class BasicPairs(NamedTuple):
    """The pairs of a tree, of which some may carry nothing."""

    row: np.ndarray
    col: np.ndarray
    cost: np.ndarray
    amount: np.ndarray


def arcs_of(n: int, parent: np.ndarray, flow: np.ndarray, cost: np.ndarray) -> BasicPairs:
    """From each node's arc in a tree of `n` rows. They come in ascending order of row, then of column."""
    nodes = np.flatnonzero(parent < len(parent))
    others = parent[nodes].astype(np.int64)
    rows, cols = np.minimum(nodes, others), np.maximum(nodes, others) - n
    order = np.argsort(rows * len(parent) + cols)
    return BasicPairs(rows[order], cols[order], cost[nodes[order]], flow[nodes[order]])


class Network:
    """It starts with nothing moved."""

    def __init__(
        self, row_mass: np.ndarray, col_mass: np.ndarray, control: Control, *, are_points: bool = False
    ) -> None:
        across_points = _FIRST_MARGIN_PER_POINT << min(len(row_mass).bit_length(), 16)
        self._first_margin = across_points if are_points else _FIRST_MARGIN
        self._control = control
        self._n = len(row_mass)
        self._root = len(row_mass) + len(col_mass)
        self._tree = new_tree.py_func(len(row_mass), len(col_mass), False)
        self._tree.mass[: self._root] = np.concatenate((row_mass, col_mass))
        kernels.plant(self._tree)

    @property
    def price(self) -> np.ndarray:
        """Minus each column's dual. NaN for one without mass."""
        return self._tree.potential[self._n : self._root].copy()

    def left_over(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each row's mass, and of each column's."""
        left = np.where(self._tree.parent[: self._root] == self._root, self._amounts(), 0.0)
        return left[: self._n], left[self._n :]

    def arcs(self) -> BasicPairs:
        tree, root = self._tree, self._root
        return arcs_of(self._n, tree.parent[:root], self._amounts(), tree.cost[:root])

    def solve(self, graph: Graph, masses: Masses, price: np.ndarray, is_feasible: Callable[[], bool]) -> None:
        """The best plan, from estimated prices. The last plan's pairs need not be in the graph.

        If mass is slow to move it asks whether the graph can take it all, and gives up if not.
        """
        best, second, _ = graphs.choices(graph, price)
        step = _typical(second[best < np.inf] - best[best < np.inf])
        self._aim(masses, np.where(best < np.inf, best, 0.0), price)
        margin = step * self._first_margin
        is_nearly_done = False
        # A wide margin lifts one side's duals as a whole, which costs them digits, so a narrow one follows.
        is_lifted = self._tree.is_balanced
        for widenings in itertools.count():
            if not margin < np.inf or (widenings == _WIDENINGS_BEFORE_DOUBT and not is_feasible()):
                return
            stranded, is_felt = self._improve(graph, margin, is_nearly_done)
            if stranded > masses.slack or (is_felt and not is_nearly_done):
                is_nearly_done = stranded <= masses.slack
                margin *= _GROWTH
            elif is_lifted:
                is_lifted = False
                margin = step
            else:
                return

    def move_most(self, graph: Graph, masses: Masses) -> None:
        """The largest amount of the rows' mass, whatever the costs."""
        n, m = self._n, self._root - self._n
        self._tree.cost[:] = 0.0
        self._aim(masses._replace(row_outside=np.ones(n), col_outside=np.zeros(m)), np.ones(n), np.zeros(m))
        self._improve(graph._replace(cost=np.zeros(len(graph.col))), 0.0, False)

    def _amounts(self) -> np.ndarray:
        amounts = np.empty(self._root)
        kernels.read_amounts(self._tree, amounts)
        return amounts

    def _aim(self, masses: Masses, row_dual: np.ndarray, price: np.ndarray) -> None:
        self._tree = tree = self._tree._replace(is_balanced=bool(masses.is_balanced))
        tree.outside[: self._root] = np.concatenate((masses.row_outside, masses.col_outside))
        tree.potential[: self._root] = np.concatenate((row_dual, price))

    def _improve(self, graph: Graph, margin: float, spare_heaviest: bool) -> tuple[float, bool]:
        tree = self._tree
        block = math.isqrt(len(graph.col)) // 2 + 16
        budget = max(_STEPS_PER_CALL, _STEPS_PER_NODE * self._root)
        kernels.set_margin(tree, margin, spare_heaviest)
        is_optimal = False
        while not is_optimal:
            self._control.check()
            is_optimal, stranded, is_felt = kernels.improve(tree, graph, block, budget)
            self._control.counters["pivots"] += int(tree.counts[PIVOTS])
            tree.counts[PIVOTS] = 0
        return stranded, is_felt


def _typical(steps: np.ndarray) -> float:
    """Of the steps from rows' best edges to their next. A power of two keeps whole duals whole."""
    steps = steps[(steps > 0) & (steps < np.inf)]
    # Too small a margin costs a few solves; a stand-in taken for one would cost the duals their precision.
    return math.ldexp(1.0, math.frexp(np.quantile(steps, 0.25, method="lower"))[1]) if len(steps) else 1.0
