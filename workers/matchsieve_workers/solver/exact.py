"""The exact method: sieve, solve, prove. docs/methods.md explains it.

Every solve ends. Each kernel call is bounded (see the kernels). The first rounds are capped in number.
After them the graph has a full matching, is solved exactly and loses no edge, so a round either adds an
edge, of which there are finitely many, or is the last. The careful restart happens at most once.
"""

import math
import sys

import numpy as np

from matchsieve_workers.kernels.graph import FREE, Graph
from matchsieve_workers.solver.answer import Answer, Goal
from matchsieve_workers.solver.cover import Cover, cover, enlarge
from matchsieve_workers.solver.incumbent import Incumbent
from matchsieve_workers.solver.pacing import Pace, is_crowded, spread_of
from matchsieve_workers.solver.proof import Proof, assess
from matchsieve_workers.solver.refine import refine
from matchsieve_workers.solver.settle import Settlement
from matchsieve_workers.solver.warm_start import starting_prices
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.clock import Clock, OutOfTime
from matchsieve_workers.sources.costs import Costs

HEADROOM = 2.0**-28
"""Sums of prices need room above the largest cost. Weights that leave none are scaled by this."""

STOPPED_BY_TIME = "Stopped at the time limit."


class NeedsHeadroom(ArithmeticError):
    pass


class Infeasible(Exception):
    def __init__(self, largest: Cover, row_least: np.ndarray) -> None:
        self.largest, self.row_least = largest, row_least


def solve_exactly(costs: Costs, goal: Goal) -> Answer:
    """Match every row, or leave it at the goal's outside cost. There are at least as many columns."""
    if costs.shape[0] == 0:
        return Answer(np.empty(0, np.int32), np.empty(0), np.empty(0), np.zeros(costs.shape[1]), True, 0)
    return _Solve(costs, goal).run()


def _estimate_row_duals(costs: Costs, goal: Goal) -> np.ndarray:
    with np.errstate(all="ignore"):
        return _Solve(costs, goal._replace(gap=0.0)).estimate()


class _Solve:
    def __init__(self, costs: Costs, goal: Goal) -> None:
        self.costs, self.goal = costs, goal
        n, m = costs.shape
        self.all_match = n == m and goal.outside == math.inf
        self.pace = Pace(n, m, costs.source.in_memory, goal.most_edges)
        self.market = graphs.new_market(n, m)
        self.graph = graphs.blank_graph(n)
        self.backbone: Graph | None = None
        """A full matching that stays in the graph, once one is needed."""
        self.careful = False
        self.incumbent = Incumbent(goal) if goal.gap or costs.clock.limit else None
        self._sieve()
        self.row_least = self.choices.best

    def run(self) -> Answer:
        try:
            if self.incumbent:
                self._record(self._assess())
            self._warm_start()
            return self._rounds()
        except OutOfTime:
            if self.incumbent is None or (self.backbone is None and self.goal.outside == math.inf):
                raise
            self._record(None)
            if answer := self.incumbent.answer(len(self.graph.col), STOPPED_BY_TIME):
                return answer
            raise

    def estimate(self) -> np.ndarray:
        """Row duals that are good enough to start from, with no concern for feasibility."""
        self._warm_start()
        while True:
            self._extend_graph()
            self._settle(np.minimum(self.pace.outside(self.sieved.floor), self.goal.outside))
            proof = self._assess()
            if proof.holds or self.pace.has_estimate:
                return graphs.outlay(self.market)
            self._sieve()

    def _rounds(self) -> Answer:
        while True:
            grew = self._extend_graph()
            outside = np.minimum(self.pace.outside(self.sieved.floor), self.goal.outside)
            if self.backbone is None and self._doubts_feasibility(outside):
                self._find_backbone()
            self._settle(outside)
            self._check_headroom()
            proof = self._assess()
            if not proof.holds and not proof.at_rounding_level:
                self._record(proof)
                self._sieve()
                proof = self._assess()
            if proof.holds:
                return self._answer(proof)
            if proof.at_rounding_level or not grew:
                if self.careful or not self._prices_look_inflated():
                    return self._refined(proof)
                self.careful = True
                self.pace.keep_everything()
            self._record(proof)
            if self.incumbent and self.incumbent.within_gap:
                answer = self.incumbent.answer(len(self.graph.col), "Stopped within the gap.")
                assert answer is not None
                return answer

    def _sieve(self) -> None:
        self.sieved = self.costs.sieve(
            self.market.price, self.pace.width, self.pace.tie_start(), scout=self.pace.scouts
        )
        self.choices = graphs.choices(self.sieved.graph, self.market.price)
        self.pace.spread = spread_of(self.choices, self.sieved, self.pace.width)

    def _warm_start(self) -> None:
        if not is_crowded(self.choices, self.sieved.floor, self.goal.outside):
            return
        cold = self.sieved, self.choices, self.pace.spread
        self.market.price[:] = starting_prices(self.costs, self.goal, _estimate_row_duals, self.all_match)
        self._sieve()
        gain = np.minimum(self.choices.best, self.goal.outside) - np.minimum(
            self.row_least, self.goal.outside
        )
        if gain.sum() > self.market.price.sum():
            self.pace.allow_margin()
        else:
            # The subsample misled: its prices give a worse bound than none.
            self.market.price[:] = 0.0
            self.sieved, self.choices, self.pace.spread = cold

    def _extend_graph(self) -> bool:
        """Bring the new shortlists into the graph. False if that can change nothing."""
        price, fresh, edges = self.sieved.price, self.sieved.graph, len(self.graph.col)
        if not edges:
            self.graph = fresh
        elif self.pace.keeps_everything:
            self.graph = graphs.unite(self.graph, fresh, price, graphs.outlay(self.market))
            return len(self.graph.col) > edges or not self.pace.solved_without_margin
        else:
            near = self.sieved.floor + (self.sieved.floor - self.choices.best)
            self.graph = graphs.unite(fresh, self.graph, price, np.fmax(near, self.sieved.floor))
            self.graph = graphs.unite(self.graph, graphs.matched_edges(self.market), price)
        for extra in filter(None, (self.backbone, self.sieved.scouted)):
            self.graph = graphs.unite(self.graph, extra, price)
        return True

    def _doubts_feasibility(self, outside: np.ndarray) -> bool:
        return bool(outside.max() == np.inf or (self.pace.is_stuck and self.goal.outside == math.inf))

    def _find_backbone(self) -> None:
        known = self.graph if len(self.graph.col) else self.sieved.graph
        largest = cover(self.costs, known, self.market)
        if largest.hall is not None:
            raise Infeasible(largest, self.row_least)
        self.backbone = graphs.matched_edges(largest.market)
        self.graph = largest.graph

    def _settle(self, outside: np.ndarray) -> None:
        if self.careful:
            # From zero and by paths alone, prices rise only as far as they must.
            self.market = graphs.new_market(*self.costs.shape)
        market = self.market
        market.outside[:] = outside
        least = self.pace.least_prices(market.price, self.all_match)
        settlement = Settlement(self.graph, market, least, self.costs.clock)
        if not self.careful and (epsilons := self.pace.epsilons(market, self.choices.best)):
            count = self.pace.likely_edges
            if 0 < 2 * count * self.costs.shape[0] < len(self.graph.col):
                likely = graphs.cheapest(self.graph, count, self.choices.best, self.sieved.floor, len(least))
                rehearsal = Settlement(likely, market, least, self.costs.clock)
                rehearsal.approach(*epsilons)
                rehearsal.finish()
                rehearsal.lower_prices()
            else:
                settlement.approach(*epsilons)
        settlement.finish()
        settlement.lower_prices()
        if self.all_match:
            market.price[:] -= market.price.min()
        held_back = np.count_nonzero((market.col_of == FREE) & (outside < self.goal.outside))
        self.pace.advance(int(held_back + np.count_nonzero((market.row_of == FREE) & (least > 0))))

    def _check_headroom(self) -> None:
        """With a backbone, only overflow can leave a row with no option at all."""
        largest = np.maximum(np.abs(graphs.outlay(self.market)).max(), self.market.price.max())
        limit = sys.float_info.max * (HEADROOM if abs(self.costs.factor) == 1 else 1.0)
        if not largest <= limit:
            raise NeedsHeadroom

    def _assess(self) -> Proof:
        return assess(self.market, self.sieved, self.goal.outside, self.costs.source.is_integer)

    def _record(self, proof: Proof | None) -> None:
        """Offer the duals, and the matching made full by any means."""
        if self.incumbent is None:
            return
        if proof is not None:
            self.incumbent.offer_duals(proof.row_dual, self.market.price)
        market = graphs.copy_market(self.market)
        if self.goal.outside == math.inf:
            if self.backbone is None:
                self._find_backbone()
            enlarge(self.graph, market, Clock())
        self.incumbent.offer_matching(market)

    def _prices_look_inflated(self) -> bool:
        """Where no cost is negative, no price need be over the cost of the whole matching."""
        matched = self.market.col_of != FREE
        needed = np.abs(self.market.paid[matched]).sum() + (0.0 if matched.all() else abs(self.goal.outside))
        return bool(self.market.price.max() > 2 * needed)

    def _refined(self, proof: Proof) -> Answer:
        self._record(proof)
        exact = refine(self.costs, self.market, proof, self.goal) if proof.at_rounding_level else None
        if exact is not None:
            self.market = exact
            return self._answer(proof)
        answer = self._answer(proof)
        answer.proven = False
        answer.note = "Optimal up to the rounding of its duals, which are too large to prove more."
        return answer

    def _answer(self, proof: Proof) -> Answer:
        market = self.market
        return Answer(market.col_of, market.paid, proof.row_dual, -market.price, True, len(self.graph.col))
