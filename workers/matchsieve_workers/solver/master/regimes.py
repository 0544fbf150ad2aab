"""How a round solves and sieves. The exact regime always ends.

It solves the graph exactly, at the lowest prices that support the plan. A round that is not the last adds an
edge, and there are finitely many. When memory is short, the graph is cut back to the plan and the edges that
support its prices, which changes neither. That is done only if, since the last cut, the plan has become
cheaper, or else the prices higher, so no state returns.
"""

import math
from typing import Protocol

import numpy as np

from matchsieve_workers.solver.certificate import Proof, exact_sum, objective
from matchsieve_workers.solver.engines.engine import Box, Effort, Plan, Solution
from matchsieve_workers.solver.master.master import Master, NeedsHeadroom


class Regime(Protocol):
    goes_on: bool
    """Whether another round could change anything."""

    def solve(self, last: Proof) -> None: ...

    def sieve(self, proof: Proof) -> None: ...


class Exact:
    def __init__(self, master: Master, width: int, *, from_rest: bool = False) -> None:
        """From rest and by paths alone, prices move only as far as they must."""
        self._master = master
        self._width = width
        self._from_rest = from_rest
        self._state_at_last_cut = math.inf, math.inf
        self.goes_on = True

    def solve(self, last: Proof) -> None:
        master, program = self._master, self._master.program
        master.ensure_feasible()
        if self._from_rest:
            master.solution = Solution(Plan.empty(), program.rest_price.copy())
        master.normalise()
        n, m = program.shape
        least = program.rest_price if program.is_balanced else np.full(m, -np.inf)
        master.solve(Box(np.full(n, np.inf), least, program.rest_price), Effort())
        rows, cols = master.solution.plan.degrees(program)
        if (rows < program.rows.low).any() or (cols < program.cols.low).any():
            # The graph meets the minima, so only overflow can have left a node with no path.
            raise NeedsHeadroom
        self.goes_on = False

    def sieve(self, proof: Proof) -> None:
        master, candidates = self._master, self._master.candidates
        if candidates.has_room(int(master.widths(self._width).sum())):
            edges = len(candidates.graph.col)
            master.rescan(np.arange(master.program.shape[0]), -np.inf, self._width)
            self.goes_on = len(candidates.graph.col) > edges
            return
        plan, price, supports = master.solution
        state = objective(master.program, plan), -exact_sum(price) if supports else 0.0
        self.goes_on = state < self._state_at_last_cut
        self._state_at_last_cut = state
        master.scan(self._width)
