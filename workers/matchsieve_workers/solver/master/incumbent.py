"""The best plan and the best bound so far."""

import math

from matchsieve_workers.solver.certificate import Answer, Duals, objective
from matchsieve_workers.solver.engines.engine import Plan
from matchsieve_workers.solver.problem import Program


class Incumbent:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._plan: Plan | None = None
        self._objective = math.inf
        self._duals: Duals | None = None

    def offer_plan(self, plan: Plan) -> None:
        if (value := objective(self._program, plan)) < self._objective:
            self._objective = value
            self._plan = plan

    def offer_duals(self, duals: Duals) -> None:
        if math.isfinite(duals.bound) and (self._duals is None or duals.bound > self._duals.bound):
            self._duals = duals

    @property
    def gap(self) -> float:
        """Relative to the smaller of the objective and the bound, since the optimum lies between them."""
        if self._plan is None or self._duals is None:
            return math.inf
        upper, lower = (value + self._program.offset for value in (self._objective, self._duals.bound))
        return max(upper - lower, 0.0) / min(abs(upper), abs(lower)) if upper * lower > 0 else math.inf

    def answer(self, edges: int, note: str) -> Answer | None:
        if self._plan is None or self._duals is None:
            return None
        return Answer(self._plan, self._duals, False, edges, note)
