"""Stabilised rounds, by the boxstep method (Marsten, Hogan and Blankenship, 1975).

A shortlist says nothing about prices far from those it was made at. So the duals stay in a box around those,
and a row may drop out at its floor plus a margin, rather than drag prices after an edge that the next pass
would replace. The rounds are capped in number.
"""

import math

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.solver.certificate import Proof
from matchsieve_workers.solver.engines.engine import Box, Effort, Plan, Scales, Solution
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.solver.shortcuts.column_lists import lift_prices, list_columns
from matchsieve_workers.solver.shortcuts.pacing import Pace
from matchsieve_workers.solver.shortcuts.partial_passes import read_part
from matchsieve_workers.solver.shortcuts.plateau import Plateau
from matchsieve_workers.solver.shortcuts.scales import scales_of, survey
from matchsieve_workers.sources import graphs

# Growing so often, a margin outgrows any spread of costs that float64 can resolve.
_MOST_ROUNDS = 48
# By then the prices of a subsample err more from the sampling than from the solve.
_MOST_ROUNDS_OF_AN_ESTIMATE = 12
# Auction steps, in spans of a list. A cold start has its pairs near the top of the lists, and a warm one
# has errors of about a list to mend. A complete list is short, so its span is few gaps between costs.
_FIRST_STEP_COLD, _FIRST_STEP_WARM, _FIRST_STEP_COMPLETE = 2.0**-5, 2.0**-3, 2.0**-2
# Finer steps than this cost more than the shortest paths that they save.
_LAST_STEP = 2.0**-11
# A few columns that are far too cheap stretch every list. The last step follows that no further than this.
_MOST_INFLATION = 4
# Columns are slow to read in a matrix, and most of its neglected ones find a row in a round or two.
_ROUNDS_BEFORE_COLUMN_LISTS = 2
# A regret this small takes a few short paths to mend, and is less than a subsample's error.
_NEAR = 0.02
# Where every column is matched, prices need never fall. Letting them, by this share of the margin, spares
# all the others from rising for the sake of a few that are too high.
_FALL = 0.5
# Rough rounds that have not come near by then may be going in circles.
_MOST_ROUGH_ROUNDS = 5
# With more of the rows over their floors, the next pass is sure to find better edges.
_MANY_IN_DOUBT = 0.05


class Stabilised:
    def __init__(self, master: Master) -> None:
        self.master = master
        self.pace = Pace(master.program)
        self.plateau = Plateau(master)
        self.scales: Scales
        self.goes_on = True
        self._ceiling = np.full(master.program.shape[0], np.inf)
        self._was_near = self._is_warm = False

    @property
    def width(self) -> int:
        return self.pace.width

    def restart(self, price: np.ndarray, plan: Plan | None = None) -> None:
        """A full pass at these prices, which forgets all earlier ones."""
        master = self.master
        master.solution = Solution(plan or Plan.empty(), price)
        master.candidates.graph = graphs.blank_graph(master.program.shape[0])
        master.scan(self.pace.width, self.pace.windows)
        self.look()

    def look(self, *, is_fresh: bool = True) -> None:
        self.lists = survey(self.master.candidates)
        self.scales = scales_of(self.master.candidates, self.lists, None if is_fresh else self.scales)
        now = float(self.scales.row.min())
        self._finest_scale: float = now if is_fresh else min(self._finest_scale or now, now)

    def regret(self, proof: Proof) -> float:
        """What the average row pays over its best cell, in spans of its list."""
        over = (proof.outlay - proof.row_dual) / self.scales.row
        return float(np.nan_to_num(over, posinf=0.0).mean())

    def is_near(self, proof: Proof) -> bool:
        is_whole = self.pace.rounds > 0 and not self.pace.held_back
        return is_whole and not self.regret(proof) > _NEAR * self._inflation

    def solve(self, last: Proof) -> None:
        master, pace = self.master, self.pace
        candidates = master.candidates
        self._is_warm = bool(pace.margin)
        self._was_near = self.is_near(last)
        is_level = self.plateau.level_rows(self.lists, pace)
        box = self._box(is_level)
        if self._doubts_feasibility(box):
            master.ensure_feasible()
        effort = self._effort(last, box, is_level)
        master.solve(box, effort, self.plateau.without_ties(is_level))
        self.plateau.pair_leftovers(is_level, master.engine.row_tops(box))
        self._ceiling = box.ceiling + master.normalise()
        pace.advance(self._held_back(master.solution, box), effort.scales is not None)
        most_rounds = _MOST_ROUNDS_OF_AN_ESTIMATE if master.is_estimate else _MOST_ROUNDS
        is_hopeless = master.is_estimate and pace.margin == math.inf
        self.goes_on = pace.rounds < most_rounds and not candidates.is_complete and not is_hopeless

    def sieve(self, proof: Proof) -> None:
        master, pace = self.master, self.pace
        program, candidates = master.program, master.candidates
        outlay, source = np.minimum(proof.outlay, self._ceiling), program.costs.source
        edges = None
        may_lift = self._is_warm and not self._was_near
        if may_lift and lift_prices(master, proof.outlay, pace.rounds, _NEAR * self.scales.col):
            outlay = np.minimum(master.assess().outlay, self._ceiling)
            # Those rows now tie with the columns whose prices they set, which is no plateau.
            self.plateau.distrust()
        if pace.rounds >= _ROUNDS_BEFORE_COLUMN_LISTS or source.skips_cells:
            edges = list_columns(master, master.solution.plan.degrees(program)[1] == 0, outlay, reprice=True)
        if not read_part(master, outlay, pace.width, pace.windows):
            master.scan(pace.width, pace.windows)
        if edges and candidates.has_room(len(edges.col)):
            candidates.add(edges)
        self.look(is_fresh=False)

    def _box(self, is_level: np.ndarray) -> Box:
        program, candidates, margin = self.master.program, self.master.candidates, self.pace.margin
        n, m = program.shape
        if candidates.is_complete:
            return Box(np.full(n, np.inf), np.full(m, -np.inf))
        if margin == math.inf:
            self.master.normalise()
            return Box(
                np.full(n, np.inf), np.full(m, 0.0 if program.is_balanced else -np.inf), candidates.price
            )
        floor = candidates.floor
        if self.master.is_estimate:
            # A coarse problem may have no full matching, and rows with whole lists would then bid for ever.
            floor = np.where(floor < np.inf, floor, self.lists.best + self.scales.row)
        # Strictly above the floor, so that a row takes an edge that ties with it.
        ceiling = np.nextafter(floor + margin * self.scales.row, np.inf)
        ceiling[is_level] = candidates.floor[is_level]
        fall = (0.0 if is_level.any() else _FALL * margin) if program.is_balanced else margin + 1
        return Box(ceiling, candidates.price - fall * self.scales.col, candidates.price)

    def _doubts_feasibility(self, box: Box) -> bool:
        program, candidates = self.master.program, self.master.candidates
        if candidates.is_complete:
            # The engine soon shows any other doubt, and finding a full matching first takes as long.
            return program.may_fall_short or not np.diff(candidates.graph.start).all()
        is_expected = program.may_fall_short and self.pace.held_back > 0
        return bool(box.ceiling.max() == np.inf or self.pace.is_stuck or is_expected)

    def _effort(self, last: Proof, box: Box, is_level: np.ndarray) -> Effort:
        master, pace, scales = self.master, self.pace, self.scales
        program, is_complete = master.program, master.candidates.is_complete
        on_doubt = master.ensure_feasible if is_complete else Effort().on_doubt
        if not scales.row[0]:
            return Effort(on_doubt=on_doubt)
        first = _FIRST_STEP_COMPLETE if is_complete else _FIRST_STEP_WARM if pace.margin else _FIRST_STEP_COLD
        if last.gap < np.inf and not pace.held_back:
            # The rows at fault are few, so each overpays several times the mean.
            regret = 8 * self.regret(last)
            first = min(first, math.ldexp(1.0, math.frexp(regret)[1])) if regret > 0 else 0.0
        is_provisional = not is_complete and not is_level.any()

        def is_rough(solution: Solution) -> bool:
            if not is_provisional or not pace.margin or self._was_near or pace.rounds >= _MOST_ROUGH_ROUNDS:
                return False
            plan, price, _ = solution
            is_in_doubt = plan.cost + price[plan.col] > master.candidates.floor_at(price)[plan.row]
            return is_in_doubt.mean() > _MANY_IN_DOUBT and program.control.takes(Shortcut.ROUGH_ROUNDS)

        stops = is_provisional and not master.may_stop_early
        return Effort(scales, first, _LAST_STEP * self._inflation, is_rough, stops, on_doubt)

    @property
    def _inflation(self) -> float:
        return min(1.0, _MOST_INFLATION * self._finest_scale / self.scales.row.min())

    def _held_back(self, solution: Solution, box: Box) -> int:
        program = self.master.program
        rows, cols = solution.plan.degrees(program)
        wanted = np.where(box.ceiling < program.rows.rest, program.rows.high, program.rows.low)
        is_dear = program.is_balanced | (box.least > program.rest_price)
        lacks = wanted - rows, np.where(is_dear, program.cols.high, program.cols.low) - cols
        unit = program.rows.high.mean() if program.has_masses else 1.0
        return math.ceil(sum(np.maximum(lack, 0).sum() for lack in lacks) / unit)
