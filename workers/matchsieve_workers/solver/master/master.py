"""The state of one solve: the candidate edges, the solution on them, and the best answer so far."""

import sys

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.certificate import Answer, Proof, assess, bounded
from matchsieve_workers.solver.engines.choice import engine_for
from matchsieve_workers.solver.engines.engine import Box, Effort, Plan, Solution
from matchsieve_workers.solver.master.candidates import Candidates, partners_of, widths_for
from matchsieve_workers.solver.master.feasibility import Infeasible, Largest, meet_minima
from matchsieve_workers.solver.master.incumbent import Incumbent
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.sources import graphs

HEADROOM = 2.0**-28
"""Sums of prices need room above the largest cost. Weights that leave none are scaled by this."""


class NeedsHeadroom(ArithmeticError):
    pass


class Master:
    def __init__(self, program: Program, *, is_estimate: bool = False) -> None:
        """An estimate is wanted only for its duals, and need not meet the minima."""
        self.program = program
        self.is_estimate = is_estimate
        self.engine = engine_for(program)
        self.candidates = Candidates(program.costs, program.most_edges)
        self.solution = Solution(Plan.empty(), program.rest_price.copy())
        self.may_stop_early = bool(program.gap or program.control.time_limit) and not is_estimate
        self.incumbent = Incumbent(program)
        self._backbone: Graph | None = None
        """Pairs that meet the minima, which stay in the graph once they are needed."""

    def solve(self, box: Box, effort: Effort, graph: Graph | None = None) -> None:
        """On the candidates, or on some of them."""
        self.solution = self.engine.solve(graph or self.candidates.graph, self.solution, box, effort)
        plan = self.solution.plan
        largest = max(np.abs(values).max(initial=0) for values in (plan.cost, self.program.rows.rest))
        room = sys.float_info.max * (HEADROOM if abs(self.program.costs.factor) == 1 else 1.0)
        if not self.is_estimate and not (largest <= room and np.abs(self.solution.price).max() <= room):
            raise NeedsHeadroom

    def normalise(self) -> float:
        """Where only differences count, the lowest price becomes 0. Returns how far they all moved."""
        shift = -float(self.solution.price.min()) if self.program.is_balanced else 0.0
        self.solution = self.solution._replace(price=self.solution.price + shift)
        return shift

    def assess(self) -> Proof:
        floor = self.candidates.floor_at(self.solution.price)
        return assess(self.program, self.solution, self.candidates.graph, floor)

    def scan(self, width: int, windows: bool = False) -> None:
        """A full pass at the present prices."""
        widths = self.widths(width)
        self.candidates.scan(self.solution.price, int(widths.min()), self.essential_edges(), windows)
        self.rescan(np.flatnonzero(widths > widths.min()), 0.0, width)

    def rescan(self, rows: np.ndarray, shift: float, width: int) -> None:
        """As `Candidates.rescan`, with each row's list long enough for its partners."""
        widths = self.widths(width)[rows] if len(rows) else rows
        for each in np.unique(widths).tolist():
            self.candidates.rescan(self.solution.price, rows[widths == each], shift, each)
            shift = 0.0

    def widths(self, least: int) -> np.ndarray:
        n, m = self.program.shape
        if self.program.has_single_rows:
            return np.broadcast_to(least, n)
        return widths_for(partners_of(self.program, self.solution.plan) * 3 // 2, least, m)

    def essential_edges(self) -> list[Graph]:
        edges = self.solution.plan.graph(self.program.shape[0]), self._backbone, self.solution.supports
        return [graph for graph in edges if graph and len(graph.col)]

    def ensure_feasible(self) -> None:
        """Raises `Infeasible`, or leaves pairs in the graph that meet the minima."""
        if self._backbone is not None or self.is_estimate:
            return
        known = self._known()
        try:
            graph, plan, _ = meet_minima(self.program, known)
        except Infeasible as shortage:
            if self.may_stop_early:
                price = self.candidates.price
                best = np.minimum(graphs.choices(known.graph, price).best, self.candidates.floor)
                shortage.least_costs = best, -price
            raise
        self._backbone = plan.graph(self.program.shape[0])
        if graph is not known.graph and not known.is_complete:
            self.candidates.add(graph if self.candidates.has_room(len(graph.col)) else self._backbone)

    def record(self, proof: Proof) -> None:
        """Offer the duals and the plan. If the solve may stop early, the plan is completed by any means."""
        if not self.may_stop_early and (self.is_estimate or self.program.control.progress is None):
            return
        plan, price, _ = self.solution
        self.incumbent.offer_duals(bounded(self.program, proof.row_dual, -price, plan))
        if proof.gap < np.inf:
            self.incumbent.offer_plan(plan)
        elif self.may_stop_early:
            self.ensure_feasible()
            self.incumbent.offer_plan(meet_minima(self.program, self._known()).plan)

    def answer(self, proof: Proof, note: str = "") -> Answer:
        """With a note, it is not proven."""
        plan, price, _ = self.solution
        duals = bounded(self.program, proof.row_dual, -price, plan if note else None)
        return Answer(plan, duals, not note, len(self.candidates.graph.col), note)

    def _known(self) -> Largest:
        return Largest(self.candidates.graph, self.solution.plan, self.candidates.is_complete)
