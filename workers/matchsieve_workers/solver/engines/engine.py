"""What an engine is given, and what it gives back.

An edge's reduced cost is `cost + price - dual`, with its column's price and its row's dual.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.transport.simplex import MARGINAL_ERROR
from matchsieve_workers.solver.problem import Program, loads_of
from matchsieve_workers.sources import graphs


class Plan(NamedTuple):
    """The pairs, in any order."""

    row: np.ndarray
    col: np.ndarray
    cost: np.ndarray
    amount: np.ndarray

    @classmethod
    def of(cls, row: np.ndarray, col: np.ndarray, cost: np.ndarray) -> Plan:
        return cls(row, col, cost, np.ones(len(row)))

    @classmethod
    def empty(cls) -> Plan:
        return cls.of(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))

    @classmethod
    def joined(cls, parts: Sequence[Plan]) -> Plan:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def flipped(self) -> Plan:
        return self._replace(row=self.col, col=self.row)

    def where(self, chosen: np.ndarray) -> Plan:
        return Plan(*(values[chosen] for values in self))

    def renumbered(self, rows: np.ndarray, cols: np.ndarray) -> Plan:
        return self._replace(row=rows[self.row], col=cols[self.col])

    def graph(self, rows: int) -> Graph:
        is_sorted = (self.row[1:] >= self.row[:-1]).all()
        return graphs.graph_of(*self[:3], rows) if is_sorted else graphs.joined([self[:3]], rows)

    def degrees(self, program: Program) -> tuple[np.ndarray, np.ndarray]:
        """The partners, or the amount, of each row and each column."""
        found = []
        for ends, (low, high, _) in (self.row, program.rows), (self.col, program.cols):
            if not program.has_masses:
                degree = np.bincount(ends, minlength=len(high)).astype(np.float64)
            else:
                degree = loads_of(ends, self.amount, high)
                lack = high - degree - np.minimum(MARGINAL_ERROR * high, 0.5)
                # Beyond their own rounding, the nodes that are to be full may together lack the program's.
                is_trace = (lack <= program.slack) & (program.is_balanced | (low > 0))
                is_trace &= np.maximum(lack[is_trace], 0).sum() <= program.slack
                degree = np.where(is_trace | (lack <= 0), high, degree)
            found.append(degree)
        return found[0], found[1]


class Solution(NamedTuple):
    plan: Plan
    price: np.ndarray
    supports: Graph | None = None
    """Edges that, with the plan, are enough to give these prices again."""


class Cut(NamedTuple):
    """Rows that are short of their minima, with all that alternating paths reach from them.

    The columns are full, and every allowed pair of one of these rows with another column is in use.
    """

    rows: np.ndarray
    cols: np.ndarray


class Box(NamedTuple):
    """Bounds on the duals. A node that reaches its bound stops looking for partners, even if it is short."""

    ceiling: np.ndarray
    """The most that each row pays."""
    least: np.ndarray
    """The lowest that each price falls."""
    centre: np.ndarray | None = None
    """Where several prices are optimal, an engine may lower them towards these."""


class Scales(NamedTuple):
    """How far apart the costs near each node lie. Powers of two, which keep prices free of rounding."""

    row: np.ndarray
    col: np.ndarray


class Effort(NamedTuple):
    """Advice for an engine that can make use of it. By default the graph is solved exactly."""

    scales: Scales | None = None
    first_epsilon: float = 0.0
    """Of an auction, in those scales. With 0 there is none."""
    last_epsilon: float = 0.0
    is_rough: Callable[[Solution], bool] = lambda solution: False
    """Given the auction's outcome: whether the next pass will move the prices, which wastes precision."""
    stops_at_dropouts: bool = False
    """Whether to stop as soon as the box holds a row back, for the same reason."""
    on_doubt: Callable[[], None] = lambda: None
    """To be called before much time goes on a graph that may not meet the minima. It raises if so."""


class Engine(ABC):
    def __init__(self, program: Program) -> None:
        self.program = program

    @abstractmethod
    def solve(self, graph: Graph, start: Solution, box: Box, effort: Effort) -> Solution:
        """The best plan on the graph within the box. It changes nothing of `start`."""

    @abstractmethod
    def fill(self, graph: Graph, plan: Plan) -> tuple[Plan, Cut]:
        """Bring the rows as near their minima as the graph allows, at any cost. No column loses by it."""

    def row_tops(self, box: Box) -> np.ndarray:
        """The most that each row pays for its last unit."""
        low, high, rest = self.program.rows
        return np.where(low == high, box.ceiling, np.minimum(box.ceiling, rest))

    def col_bottoms(self, box: Box) -> np.ndarray:
        """The price at which each column may leave its last unit over."""
        program = self.program
        is_filled = (program.cols.low == program.cols.high) | program.is_balanced
        return np.where(is_filled, box.least, np.maximum(box.least, program.rest_price))
