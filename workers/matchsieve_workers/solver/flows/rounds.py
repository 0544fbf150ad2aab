"""Sieve, solve and prove, where nodes have quotas. The phases are those of the one-to-one method.

Quick rounds are capped in number. A thorough round that is not the last adds an edge, and edges are dropped,
for lack of memory, only after the objective has fallen. So every solve ends.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from matchsieve_workers.control import Control, OutOfTime
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.solver.answer import BEYOND_PROOF, STOPPED_BY_TIME, Goal
from matchsieve_workers.solver.board import HEADROOM, NeedsHeadroom
from matchsieve_workers.solver.flows import settle
from matchsieve_workers.solver.flows.cover import Cover, fill, meet_minima, widths_for
from matchsieve_workers.solver.flows.flow import Flow, Quota
from matchsieve_workers.solver.flows.proof import Duals, assess, needed_levels, objective, regret
from matchsieve_workers.solver.flows.warm_start import starting_levels
from matchsieve_workers.solver.grid import NO_GRID
from matchsieve_workers.solver.incumbent import WITHIN_GAP, is_within_gap
from matchsieve_workers.solver.ledger import Ledger
from matchsieve_workers.solver.pacing import Pace
from matchsieve_workers.solver.proof import Proof
from matchsieve_workers.solver.quick import FALL
from matchsieve_workers.solver.rescanning import bring_up_to_date
from matchsieve_workers.solver.scales import Scales, scales_of, survey
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

# Auction steps, in spans of a list. The more rows share a column, the closer their bids lie.
_FIRST_STEP, _LAST_STEP = 2.0**-4, 2.0**-10
# Where so many rows share each column, its price is an average, and the best few columns are all that matter.
_CROWD_FOR_SHORT_LISTS = 8
_ROUNDS_FOR_ESTIMATE = 12
_OUT_OF_ROOM = "The proof needs more edges than the memory at hand allows."


@dataclass
class FlowAnswer:
    pairs: Graph
    duals: Duals
    proven: bool
    edges: int
    note: str = ""


def solve_flow(costs: Costs, rows: Quota, cols: Quota, goal: Goal) -> FlowAnswer:
    """Raises `Unmet` if the minima cannot be."""
    n, m = costs.shape
    if not n or not m:
        nothing = graphs.blank_graph(n)
        meet_minima(costs, Cover(nothing, nothing), rows, cols, True, goal.most_edges)
        return FlowAnswer(nothing, Duals(np.full(n, rows.rest), np.full(m, cols.rest), 0.0), True, 0)
    solve = _Solve(costs, rows, cols, goal)
    try:
        solve.start()
        return (
            solve.quick_rounds()
            or solve.thorough_rounds(False)
            or solve.thorough_rounds(True)
            or solve.unproven()
        )
    except OutOfTime:
        if solve.best_pairs is None or solve.best_duals is None:
            raise
        return solve.stopped(STOPPED_BY_TIME)


def estimate_flow(
    costs: Costs, rows: Quota, cols: Quota, goal: Goal, is_rough: bool = False
) -> tuple[Graph, np.ndarray, np.ndarray]:
    """Pairs, and the levels of the rows and the columns: good enough to start from, with no concern for
    feasibility.
    """
    solve = _Solve(costs, rows, cols, goal._replace(gap=0.0))
    solve.may_stop_early = False
    solve.start()
    while True:
        solve.settle_within_margins()
        pace = solve.pace
        is_last = pace.is_stuck or pace.margin == math.inf or pace.rounds >= _ROUNDS_FOR_ESTIMATE
        if is_last or (pace.holds_none_back and (is_rough or assess(solve.flow, solve.ledger)[0].holds)):
            return solve.flow.pairs(), needed_levels(solve.flow), solve.cols.level
        solve.sieve()
        if not is_rough and assess(solve.flow, solve.ledger)[0].holds:
            return solve.flow.pairs(), needed_levels(solve.flow), solve.cols.level


def _estimate_levels(costs: Costs, rows: Quota, cols: Quota, goal: Goal) -> np.ndarray:
    return estimate_flow(costs, rows, cols, goal, is_rough=True)[2]


class _Solve:
    def __init__(self, costs: Costs, rows: Quota, cols: Quota, goal: Goal) -> None:
        n, m = costs.shape
        self.costs, self.goal, self._quotas = costs, goal, (rows, cols)
        self.rows, self.cols = rows.side(), cols.side()
        self.ledger = Ledger(costs, goal.most_edges)
        self.flow = Flow.on(self.ledger.graph, self.ledger.graph, self.rows, self.cols)
        pairs = max(1, int(rows.low.sum()), int(cols.low.sum()))
        self._crowd = max(1.0, min(pairs / m, n / m * float(np.median(rows.high))))
        length = (
            LANES if self._crowd >= _CROWD_FOR_SHORT_LISTS * pairs / n else costs.source.shortlist_length(n)
        )
        self.pace = Pace.at_start(costs.shape, length, goal.most_edges)
        self._is_balanced = bool((rows.low == rows.high).all() and rows.high.sum() == cols.high.sum())
        """Then every column ends full, and only differences between their levels count."""
        self._backbone: Graph | None = None
        self._scales: Scales | None = None
        self.may_stop_early = bool(goal.gap or costs.control.time_limit)
        self.best_pairs: Graph | None = None
        self.best_duals: Duals | None = None
        self._note = BEYOND_PROOF

    def start(self) -> None:
        # The first pass is of the whole matrix, which a stored one needs for its digest.
        if self.may_stop_early or not self.costs.source.is_at_hand:
            self._scan()
            self._offer(assess(self.flow, self.ledger)[1])
        if (levels := starting_levels(self.costs, *self._quotas, self.goal, _estimate_levels)) is not None:
            self.cols.level[:] = levels
            self.pace.allow_margin()
        if levels is not None or self.ledger.floor[0] == -np.inf:
            self.ledger.graph = graphs.blank_graph(len(self.rows.low))
            self._scan()

    def quick_rounds(self) -> FlowAnswer | None:
        while self.pace.goes_on:
            if self.pace.is_stuck or self.pace.margin == math.inf or self.ledger.floor.max() == np.inf:
                self._ensure_feasible()
            was_complete = self.ledger.is_complete
            self.settle_within_margins()
            proof, duals = self._prove()
            if proof.needs_a_pass and not was_complete:
                self.sieve()
                proof, duals = assess(self.flow, self.ledger)
            if (answer := self._conclude(proof, duals)) or proof.at_rounding_level or was_complete:
                return answer
        return None

    def thorough_rounds(self, from_rest: bool) -> FlowAnswer | None:
        """From rest and by paths alone, levels move only as far as they must."""
        self._ensure_feasible()
        ledger, n, objective_at_last_cut = self.ledger, len(self.rows.low), math.inf
        while True:
            self.rows.limit[:] = self.cols.limit[:] = np.inf
            if from_rest:
                self.cols.level[:] = self.cols.rest
                self.flow = Flow.on(ledger.graph, graphs.blank_graph(n), self.rows, self.cols)
            settle.finish(self.flow, 0.0, self.costs.control)
            (proof, duals), edges, has_news = self._prove(), len(self.flow.graph.col), False
            if proof.needs_a_pass and ledger.has_room(int(self._widths().sum())):
                self._rescan(np.arange(n), -np.inf)
                has_news = len(self.flow.graph.col) > edges
            elif proof.needs_a_pass:
                value = objective(self.flow.pairs(), self.rows.rest + self.cols.rest)
                has_news, objective_at_last_cut, self._note = (
                    value < objective_at_last_cut,
                    value,
                    _OUT_OF_ROOM,
                )
                self._scan()
            proof, duals = assess(self.flow, ledger)
            if (answer := self._conclude(proof, duals)) or proof.at_rounding_level or not has_news:
                return answer

    def unproven(self) -> FlowAnswer:
        return FlowAnswer(
            self.flow.pairs(), assess(self.flow, self.ledger)[1], False, self._edges, self._note
        )

    def stopped(self, note: str) -> FlowAnswer:
        assert self.best_pairs is not None and self.best_duals is not None
        return FlowAnswer(self.best_pairs, self.best_duals, False, self._edges, note)

    def settle_within_margins(self) -> None:
        ledger, rows, cols, margin = self.ledger, self.rows, self.cols, self.pace.margin
        self._scales = scales = scales_of(ledger, survey(ledger), self._scales)
        if margin == math.inf or ledger.is_complete:
            rows.limit[:] = cols.limit[:] = np.inf
        else:
            # Strictly above the floor, so that a row takes an edge that ties with it.
            rows.limit[:] = np.nextafter(ledger.floor + margin * scales.row, np.inf)
            cols.limit[:] = cols.level + margin * scales.col * (FALL if self._is_balanced else 1.0)
        last_step, grid = _LAST_STEP / max(1.0, self._crowd / 16), NO_GRID
        if scales.row[0]:
            first_step = _FIRST_STEP / math.sqrt(max(1.0, self._crowd / 64))
            if self.pace.rounds and self.pace.holds_none_back:
                first_step = min(first_step, 8 * regret(self.flow) / float(scales.row.min()))
            if first_step > last_step / 8:
                grid = settle.approach(
                    self.flow,
                    scales,
                    math.ldexp(0.5, math.frexp(first_step)[1]),
                    last_step,
                    self.costs.control,
                )
        elif ledger.is_complete and (cols.level == cols.rest).all():
            # With nothing to tell edges apart, many paths at once are quicker than one at a time.
            fill(self.flow, self.costs.control)
        settle.finish(self.flow, last_step * float(scales.row.min()), self.costs.control, grid)
        lacking = (
            np.where(side.level < side.rest, side.high, side.low) - side.degree for side in (rows, cols)
        )
        held_back = sum(int(np.maximum(count, 0).sum()) for count in lacking)
        if self._is_balanced:
            shift = cols.level.max()
            rows.level[:], cols.level[:] = rows.level + shift, cols.level - shift
        self.pace.advance(held_back, bool(scales.row[0]))

    def sieve(self) -> None:
        pace, price, dual = self.pace, -self.cols.level, needed_levels(self.flow)
        bring_up_to_date(
            self.ledger, price, dual, int(self._widths().min()), self._essential_edges, pace.scouts
        )
        self._rescan(
            np.flatnonzero((self._widths() > self._widths().min()) & (dual > self.ledger.floor)), 0.0
        )

    def _scan(self) -> None:
        widths = self._widths()
        self.ledger.scan(-self.cols.level, int(widths.min()), self._essential_edges())
        self._rescan(np.flatnonzero(widths > widths.min()), 0.0)

    def _rescan(self, rows: np.ndarray, shift: float) -> None:
        """Each row with a list long enough for its partners. Ends by bringing the flow onto the new graph."""
        widths, price = self._widths()[rows], -self.cols.level
        for width in np.unique(widths).tolist():
            self.ledger.rescan(price, rows[widths == width], shift, width)
            shift = 0.0
        pairs = self.flow.pairs()
        del self.flow
        self.flow = Flow.on(self.ledger.graph, pairs, self.rows, self.cols)
        self.ledger.graph = self.flow.graph

    def _widths(self) -> np.ndarray:
        wanted = np.maximum(self.rows.low, self.rows.degree)
        return widths_for(wanted + wanted // 2, self.pace.width, len(self.cols.low))

    def _essential_edges(self) -> list[Graph]:
        return [graph for graph in (self.flow.pairs(), self._backbone) if graph and len(graph.col)]

    @property
    def _edges(self) -> int:
        return len(self.ledger.graph.col)

    def _ensure_feasible(self) -> None:
        if self._backbone is None:
            self._backbone = self._completed(self.costs)
            self.ledger.add(self._backbone)
            self._rescan(np.empty(0, np.int64), 0.0)

    def _completed(self, costs: Costs) -> Graph:
        known = Cover(self.ledger.graph, self.flow.pairs())
        return meet_minima(costs, known, *self._quotas, self.ledger.is_complete, self.goal.most_edges).pairs

    def _prove(self) -> tuple[Proof, Duals]:
        largest = max(np.abs(side.level).max() for side in (self.rows, self.cols))
        if not largest <= sys.float_info.max * (HEADROOM if abs(self.costs.factor) == 1 else 1.0):
            raise NeedsHeadroom
        return assess(self.flow, self.ledger)

    def _conclude(self, proof: Proof, duals: Duals) -> FlowAnswer | None:
        if proof.holds:
            return FlowAnswer(self.flow.pairs(), duals, True, self._edges)
        self._offer(duals)
        if self.best_pairs is None or self.best_duals is None:
            return None
        value = objective(self.best_pairs, self.rows.rest + self.cols.rest)
        return (
            self.stopped(WITHIN_GAP) if is_within_gap(value, self.best_duals.bound, self.goal.gap) else None
        )

    def _offer(self, duals: Duals) -> None:
        """The duals, and the pairs made valid by any means."""
        if not self.may_stop_early:
            return
        self._ensure_feasible()
        pairs, rest = (
            self._completed(Costs(self.costs.source, self.costs.factor, Control(), self.costs.view)),
            self.rows.rest + self.cols.rest,
        )
        if self.best_pairs is None or objective(pairs, rest) < objective(self.best_pairs, rest):
            self.best_pairs = pairs
        if math.isfinite(duals.bound) and (self.best_duals is None or duals.bound > self.best_duals.bound):
            self.best_duals = duals
