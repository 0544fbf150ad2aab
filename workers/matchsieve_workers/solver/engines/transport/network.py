"""The network simplex on graphs, kept warm while their edges change. Costs are minimised."""

import math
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
_WIDENINGS_BEFORE_DOUBT = 6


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


class Plan(NamedTuple):
    """The pairs that carry mass, in ascending order of row and then of column."""

    rows: np.ndarray
    cols: np.ndarray
    amounts: np.ndarray
    cost: np.ndarray


class Cut(NamedTuple):
    """Flags. These rows have edges to these columns alone, which can take less than they hold."""

    rows: np.ndarray
    cols: np.ndarray


class Network:
    """Starts from estimated duals, which must be finite, with nothing moved."""

    def __init__(self, masses: Masses, row_dual: np.ndarray, col_dual: np.ndarray) -> None:
        self.masses = masses
        self.is_settled = False
        """Whether the last solve left nothing on an artificial arc, so that its plan is the graph's best."""
        self.stranded = math.inf
        self._slack = masses.slack
        n, m = len(row_dual), len(col_dual)
        self._tree = tree = new_tree.py_func(n, m, bool(masses.is_balanced))
        self._rows = slice(0, n)
        self._cols = slice(n, n + m)
        tree.mass[: n + m] = np.concatenate((masses.row_mass, masses.col_mass))
        tree.outside[: n + m] = np.concatenate((masses.row_outside, masses.col_outside))
        self.estimate(row_dual, col_dual)
        kernels.plant(tree)

    @property
    def row_dual(self) -> np.ndarray:
        """NaN for a node without mass, as is a price."""
        return self._tree.potential[self._rows].copy()

    @property
    def price(self) -> np.ndarray:
        """Minus each column's dual."""
        return self._tree.potential[self._cols].copy()

    def estimate(self, row_dual: np.ndarray, col_dual: np.ndarray) -> None:
        """The duals from which the next margin counts, if not the last solve's."""
        self._tree.potential[self._rows] = row_dual
        self._tree.potential[self._cols] = -col_dual

    def solve(self, graph: Graph, margin: float, control: Control) -> None:
        """The best plan with duals that rise by at most the margin. Its pairs need not stay in the graph."""
        tree = self._tree
        is_nearly_done = self.stranded <= self._slack
        block = math.isqrt(len(graph.col)) // 2 + 16
        budget = max(_STEPS_PER_CALL, _STEPS_PER_NODE * len(tree.parent))
        kernels.set_margin(tree, margin, is_nearly_done and not self.is_settled)
        is_optimal = False
        while not is_optimal:
            control.check()
            is_optimal, self.stranded, is_felt = kernels.improve(tree, graph, block, budget)
            control.counters["pivots"] += int(tree.counts[PIVOTS])
            tree.counts[PIVOTS] = 0
        self.is_settled = self.stranded <= self._slack and (is_nearly_done or not is_felt)

    def left_over(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each row's mass, and of each column's."""
        root = self._cols.stop
        left = np.where(self._tree.parent[:root] == root, self._tree.flow[:root], 0.0)
        return left[self._rows], left[self._cols]

    def plan(self) -> Plan:
        root = self._cols.stop
        tree = self._tree
        return plan_of(tree.rows, tree.parent[:root], tree.flow[:root], tree.cost[:root])


def plan_of(n: int, parent: np.ndarray, flow: np.ndarray, cost: np.ndarray) -> Plan:
    """From each node's arc in a tree of `n` rows."""
    nodes = np.flatnonzero((flow > 0) & (parent < len(parent)))
    others = parent[nodes].astype(np.int64)
    rows, cols = np.minimum(nodes, others), np.maximum(nodes, others) - n
    order = np.argsort(rows * len(parent) + cols)
    return Plan(rows[order], cols[order], flow[nodes[order]], cost[nodes[order]])


def solve_graph(
    graph: Graph, masses: Masses, control: Control, price: np.ndarray | None = None
) -> Network | Cut:
    """The best plan on one graph, from estimated prices if there are any, or why there is none.

    Only rows may have to be moved whole.
    """
    price = np.zeros(len(masses.col_mass)) if price is None else price
    best, second, _ = graphs.choices(graph, price)
    network = Network(masses, np.where(best < np.inf, best, 0.0), -price)
    margin = first_margin(second[best < np.inf] - best[best < np.inf])
    widenings = 0
    while not network.is_settled:
        if not margin < np.inf:
            raise OverflowError("The duals do not fit in float64.")
        if widenings == _WIDENINGS_BEFORE_DOUBT:
            must_move = np.where(masses.row_outside == np.inf, masses.row_mass, 0.0)
            cut = most_that_moves(graph, must_move, masses.col_mass, control)[1]
            if cut.rows.any():
                return cut
        network.solve(graph, margin, control)
        margin *= 4
        widenings += 1
    return network


def first_margin(steps: np.ndarray) -> float:
    """From differences between a row's costs. A power of two, so that whole costs have whole duals."""
    steps = steps[(steps > 0) & (steps < np.inf)]
    # Too small a margin costs a few solves; a stand-in taken for one would cost the duals their precision.
    return math.ldexp(1.0, math.frexp(np.quantile(steps, 0.25, method="lower"))[1]) if len(steps) else 1.0


def most_that_moves(
    graph: Graph, row_mass: np.ndarray, col_mass: np.ndarray, control: Control
) -> tuple[float, Cut]:
    """The largest amount, whatever the costs, and the smallest cut that bounds it.

    That is empty if the rows can be moved whole.
    """
    n, m = len(row_mass), len(col_mass)
    masses = Masses(row_mass, col_mass, np.ones(n), np.zeros(m))
    free = graph._replace(cost=np.where(col_mass[graph.col] > 0, 0.0, np.inf))
    network = Network(masses, masses.row_outside, masses.col_outside)
    network.solve(free, 0.0, control)
    plan, left = network.plan(), network.left_over()[0]
    is_reached = np.zeros(n + m, bool)
    if left.sum() > masses.slack / 4:
        is_reached[:n] = left > 0
        kernels.reach(graph, graphs.joined([(plan.cols, plan.rows, plan.amounts)], m), is_reached)
    return float(plan.amounts.sum()), Cut(is_reached[:n], is_reached[n:])
