"""The state of one exact solve, and the three steps that every round is made of: settle, sieve, prove."""

import math
import sys

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import FREE, Graph
from matchsieve_workers.solver.answer import Answer, Goal
from matchsieve_workers.solver.cover import Cover, cover, enlarge
from matchsieve_workers.solver.incumbent import WITHIN_GAP, Incumbent
from matchsieve_workers.solver.ledger import Ledger
from matchsieve_workers.solver.proof import Proof, assess
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

HEADROOM = 2.0**-28
"""Sums of prices need room above the largest cost. Weights that leave none are scaled by this."""


class NeedsHeadroom(ArithmeticError):
    pass


class Infeasible(Exception):
    def __init__(self, largest: Cover, row_least: np.ndarray) -> None:
        self.largest, self.row_least = largest, row_least


class Board:
    def __init__(self, costs: Costs, goal: Goal) -> None:
        self.costs, self.goal = costs, goal
        n, m = costs.shape
        self.all_match = n == m and goal.outside == math.inf
        self.ledger, self.market = Ledger(costs, goal.most_edges), graphs.new_market(n, m)
        self.backbone: Graph | None = None
        """A full matching that stays in the graph, once one is needed."""
        self.incumbent = Incumbent(goal) if goal.gap or costs.control.time_limit else None
        self.row_least = np.full(n, -np.inf)

    def essential_edges(self) -> list[Graph]:
        matched = graphs.matched_edges(self.market)
        return [graph for graph in (matched, self.backbone) if graph and len(graph.col)]

    def ensure_feasible(self) -> None:
        """Raises `Infeasible`, or leaves a full matching in the graph."""
        if self.backbone is not None or self.goal.outside < math.inf:
            return
        largest = cover(self.costs, self.ledger.graph, self.market, self.ledger.is_complete)
        if largest.hall is not None:
            raise Infeasible(largest, self.row_least)
        self.backbone = graphs.matched_edges(largest.market)
        if largest.graph is not self.ledger.graph:
            has_room = len(largest.graph.col) + len(self.ledger.graph.col) <= self.goal.most_edges
            self.ledger.add(largest.graph if has_room else self.backbone)

    def prove(self) -> Proof:
        """After a settlement. With a backbone, only overflow can leave a row with no option at all."""
        largest = np.maximum(np.abs(graphs.outlay(self.market)).max(), self.market.price.max())
        if not largest <= sys.float_info.max * (HEADROOM if abs(self.costs.factor) == 1 else 1.0):
            raise NeedsHeadroom
        return self.assess()

    def assess(self) -> Proof:
        return assess(self.market, self.ledger, self.goal.outside)

    def record(self, proof: Proof | None) -> None:
        """Offer the duals, and the matching made full by any means."""
        if self.incumbent is None:
            return
        if proof is not None:
            self.incumbent.offer_duals(proof.row_dual, self.market.price)
        market = graphs.copy_market(self.market)
        if self.goal.outside == math.inf:
            self.ensure_feasible()
            assert self.backbone is not None
            # A pass that was cut short may have left the graph without it.
            enlarge(graphs.unite(self.ledger.graph, self.backbone, market.price), market, Control())
        self.incumbent.offer_matching(market)

    def answer_within_gap(self, proof: Proof) -> Answer | None:
        self.record(proof)
        if self.incumbent is None or not self.incumbent.within_gap:
            return None
        return self.incumbent.answer(len(self.ledger.graph.col), WITHIN_GAP)

    def answer(self, proof: Proof) -> Answer:
        market = self.market
        return Answer(
            market.col_of, market.paid, proof.row_dual, -market.price, True, len(self.ledger.graph.col)
        )

    def prices_look_inflated(self) -> bool:
        """Where no cost is negative, no price need be over the cost of the whole matching."""
        matched = self.market.col_of != FREE
        needed = np.abs(self.market.paid[matched]).sum() + (0.0 if matched.all() else abs(self.goal.outside))
        return bool(self.market.price.max() > 2 * needed)
