"""Masses: a pair carries any amount. The network simplex keeps its tree from round to round."""

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.transport.simplex import MARGINAL_ERROR
from matchsieve_workers.kernels.transport.sparse import reach
from matchsieve_workers.solver.engines.engine import Box, Cut, Effort, Engine, Plan, Solution
from matchsieve_workers.solver.engines.transport.network import Masses, Network
from matchsieve_workers.solver.problem import Limits, Program
from matchsieve_workers.sources import graphs


class Transport(Engine):
    def __init__(self, program: Program) -> None:
        super().__init__(program)
        rows, cols = program.rows, program.cols
        col_outside = -program.rest_price if program.is_balanced else _outside(cols)
        self._masses = Masses(rows.high, cols.high, _outside(rows), col_outside)
        self._network: Network | None = None

    def solve(self, graph: Graph, start: Solution, box: Box, effort: Effort) -> Solution:
        masses = self._masses
        if self._network is None or not len(start.plan.row):
            are_points = self.program.costs.source.skips_cells
            self._network = Network(
                masses.row_mass, masses.col_mass, self.program.control, are_points=are_points
            )
        network = self._network

        def is_feasible() -> bool:
            effort.on_doubt()
            return self._can_move(graph, boxed)

        boxed = masses._replace(row_outside=self.row_tops(box), col_outside=-self.col_bottoms(box))
        boxed = masses if boxed.is_balanced else boxed
        network.solve(graph, boxed, start.price, is_feasible)
        level = 0.0 if boxed is masses else network.price.min()
        if boxed is not masses and self._holds_back_rounding(network):
            boxed = masses
            network.solve(graph, masses, network.price, is_feasible)
        arcs = Plan(*network.arcs())
        idle = arcs.where(arcs.amount == 0).graph(len(masses.row_mass))
        price = network.price
        if self.program.is_balanced and boxed is masses:
            price += level - price.min()
        # A price rounded down would lower the dual of a row that keeps some mass, and cost that much of it.
        rest = np.where(network.left_over()[0] > 0, masses.row_outside, np.inf)[arcs.row]
        low = arcs.col[(arcs.cost + price[arcs.col] < rest) & (rest < np.inf)]
        price[low] = np.nextafter(price[low], np.inf)
        return Solution(arcs.where(arcs.amount > 0), price, idle)

    def fill(self, graph: Graph, plan: Plan) -> tuple[Plan, Cut]:
        """With masses only one side has minima, so the columns have nothing to lose."""
        return self._most(graph, plan, self._masses._replace(row_mass=self.program.rows.low))

    def _holds_back_rounding(self, network: Network) -> bool:
        """Whether all that the box keeps from moving is a trace, which some light node feels."""
        masses, is_felt = self._masses, False
        for left, mass, outside in zip(network.left_over(), masses[:2], masses[2:], strict=True):
            lack = np.where(self.program.is_balanced | (outside == np.inf), left, 0.0)
            if lack.sum() > masses.slack:
                return False
            is_felt |= bool((lack > MARGINAL_ERROR * mass).any())
        return is_felt

    def _can_move(self, graph: Graph, masses: Masses) -> bool:
        for is_turned in False, True:
            side = masses.flipped() if is_turned else masses
            must = np.where(side.row_outside == np.inf, side.row_mass, 0.0)
            if must.any():
                edges = graphs.transpose(graph, len(must)) if is_turned else graph
                if len(self._most(edges, Plan.empty(), side._replace(row_mass=must))[1].rows):
                    return False
        return True

    def _most(self, graph: Graph, plan: Plan, masses: Masses) -> tuple[Plan, Cut]:
        """The plan's own pairs go first, so that no more of it changes than must."""
        n, m = len(masses.row_mass), len(masses.col_mass)
        network, known = Network(masses.row_mass, masses.col_mass, self.program.control), plan.graph(n)
        graph = graphs.unite(known, graph, np.zeros(m))
        for edges in known, graph:
            network.move_most(edges, masses)
        arcs = Plan(*network.arcs())
        plan = _with_costs(arcs.where(arcs.amount > 0), graph, m)
        left, is_reached = network.left_over()[0], np.zeros(n + m, bool)
        # Under the simplex's own slack, so that what passes here is sure to pass there.
        if left.sum() > masses.slack / 4:
            is_reached[:n] = left > 0
            reach(graph, plan.flipped().graph(m), is_reached)
        return plan, Cut(np.flatnonzero(is_reached[:n]), np.flatnonzero(is_reached[n:]))


def _outside(side: Limits) -> np.ndarray:
    return np.where(side.low > 0, np.inf, side.rest)


def _with_costs(plan: Plan, graph: Graph, cols: int) -> Plan:
    """Its pairs are in ascending order, and all in the graph."""
    wanted = np.append(plan.row * cols + plan.col, -1)
    places = graphs.edge_rows(graph).astype(np.int64) * cols + graph.col
    pairs = np.searchsorted(wanted[:-1], places)
    edges = np.flatnonzero(wanted[pairs] == places)
    plan.cost[pairs[edges]] = graph.cost[edges]
    return plan
