"""The quick rounds: settle the graph within margins, then sieve again where the proof is in doubt. Speed
only.
"""

import math

import numpy as np

from matchsieve_workers.kernels.graph import FREE, Graph
from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.solver.board import Board
from matchsieve_workers.solver.cover import enlarge
from matchsieve_workers.solver.neglected import column_lists
from matchsieve_workers.solver.pacing import Pace
from matchsieve_workers.solver.plateau import pair_leftovers
from matchsieve_workers.solver.rescanning import bring_up_to_date
from matchsieve_workers.solver.scales import Scales, scales_of, survey
from matchsieve_workers.solver.settle import Settlement
from matchsieve_workers.sources import graphs

# Auction steps, in spans of a list. A cold start has its pairs near the top of the lists, and a warm one
# has errors of about a list to mend. A complete list is short, so its span is few gaps between costs.
_FIRST_STEP_COLD, _FIRST_STEP_WARM, _FIRST_STEP_COMPLETE = 2.0**-5, 2.0**-3, 2.0**-2
# Finer steps than this cost more than the shortest paths that they save.
_LAST_STEP = 2.0**-11
# A few columns that are far too cheap stretch every list. The last step follows that no further than this.
_MOST_INFLATION = 4
# A list ends in a plateau if this share of its width ties with its floor.
_LEVEL_SHARE = 0.25
# A plateau that leaves rows unpaired so often is not one that most cells lie on.
_MOST_PLATEAU_FAILURES = 3
# Columns are slow to read in a matrix, and most of its neglected ones find a row in a round or two.
_ROUNDS_BEFORE_COLUMN_LISTS = 2
_FEWEST_LISTINGS = 3
# In spans of a list. Once all rows are paired, a search need look only this far beyond what each one pays.
_CLEARANCE = 0.25
# A regret this small takes a few short paths to mend, and is less than a subsample's error.
_NEAR = 0.02
# Where every column is matched, prices need never fall. Letting them, by this share of the margin, spares
# all the others from rising for the sake of a few that are too high.
FALL = 0.5


class QuickRounds:
    def __init__(self, board: Board) -> None:
        self.board, self.ledger, costs = board, board.ledger, board.costs
        length = costs.source.shortlist_length(costs.shape[0])
        self.pace = Pace.at_start(costs.shape, length, board.goal.most_edges)
        self.has_looked = self.has_solved_everything = self.is_near = False
        self._false_plateau = np.full(costs.shape[0], np.nan)
        """The floor at which a row found no partner after all."""
        self._plateau_failures = 0

    @property
    def is_mostly_level(self) -> bool:
        return bool(self._level_rows().mean() > 0.5)

    @property
    def regret(self) -> float:
        """What the average row pays over its best cell, in spans of its list."""
        best = np.minimum(self.lists.best, self.board.goal.outside)
        return float(((graphs.outlay(self.board.market) - best) / self.scales.row).mean())

    def start_cold(self) -> None:
        self.restart(np.zeros(self.board.costs.shape[1]))

    def restart(self, price: np.ndarray) -> None:
        """A full pass at these prices, which forgets all earlier ones."""
        self.board.market.price[:] = price
        self.ledger.graph = graphs.blank_graph(len(self.ledger.floor))
        self.ledger.scan(price, self.pace.width, self.board.essential_edges())
        self.look()
        if not self.has_looked:
            self.has_looked, self.board.row_least = True, self.lists.best - price.max()

    def look(self, before: Scales | None = None) -> None:
        self.lists = survey(self.ledger)
        self.scales = scales_of(self.ledger, self.lists, before)
        now = float(self.scales.row.min())
        self._finest_scale: float = min(self._finest_scale or now, now) if before else now

    def distrust_plateaus(self) -> None:
        self._plateau_failures = _MOST_PLATEAU_FAILURES

    def sieve(self) -> None:
        board, pace, market = self.board, self.pace, self.board.market
        dual = graphs.outlay(market)
        is_neglected = (market.row_of == FREE) & (board.all_match | (market.price > 0))
        is_due = pace.rounds >= _ROUNDS_BEFORE_COLUMN_LISTS or board.costs.source.skips_cells
        edges = self._column_lists(np.flatnonzero(is_neglected & is_due), dual, reprice=True)
        is_settling = self.is_near and pace.holds_none_back and board.costs.source.skips_cells
        if is_settling and self.ledger.has_room(len(dual) * LANES):
            everyone, ceiling = np.arange(len(dual)), dual + _CLEARANCE * self.scales.row
            self.ledger.rescan(market.price, everyone, -np.inf, LANES, ceiling=ceiling)
        else:
            bring_up_to_date(self.ledger, market.price, dual, pace.width, board.essential_edges, pace.scouts)
        self._add(edges)
        self.look(self.scales)
        self.is_near = pace.holds_none_back and not self.regret > _NEAR

    def list_unlisted_columns(self) -> None:
        listed = np.bincount(self.ledger.graph.col, minlength=len(self.ledger.price))
        is_unlisted = (listed < _FEWEST_LISTINGS) & (self.board.all_match | (self.ledger.price > 0))
        self._add(self._column_lists(np.flatnonzero(is_unlisted), self.lists.best, reprice=False))

    def _column_lists(self, cols: np.ndarray, dual: np.ndarray, *, reprice: bool) -> Graph | None:
        board = self.board
        if not len(cols) or not board.costs.source.in_memory:
            return None
        cols, edges, wanted_at = column_lists(board.costs, cols, dual)
        if reprice:
            known = np.isfinite(wanted_at)
            lowest = wanted_at[known] if board.all_match else np.maximum(wanted_at[known], 0.0)
            board.market.price[cols[known]] = np.minimum(board.market.price[cols[known]], lowest)
        return edges

    def _add(self, edges: Graph | None) -> None:
        if edges and self.ledger.has_room(len(edges.col)):
            self.ledger.add(edges)

    def settle(self, *, needs_full_matching: bool = True) -> None:
        board, ledger, market = self.board, self.ledger, self.board.market
        is_level = self._level_rows()
        outside, least = self._limits(is_level)
        market.outside[:] = np.minimum(outside, board.goal.outside)
        self.has_solved_everything = ledger.is_complete
        if needs_full_matching and self._doubts_feasibility():
            board.ensure_feasible()
        graph = ledger.graph
        if is_level.any():
            graph = graphs.prune(
                graph, ledger.price, np.where(is_level, np.nextafter(ledger.floor, -np.inf), np.inf)
            )
        on_doubt = board.ensure_feasible if needs_full_matching and ledger.is_complete else None
        settlement = Settlement(graph, market, least, board.costs.control, on_doubt)
        if self._approach(settlement, graph, least, is_level):
            if ledger.is_complete and self.scales.row[0]:
                settlement.finish_within_tolerance(self.scales, _LAST_STEP)
            else:
                settlement.finish()
            if board.all_match and ledger.is_complete:
                market.price[:] -= market.price.min()
            if not ledger.is_complete or not board.assess().holds:
                settlement.lower_prices(np.maximum(least, ledger.price))
            if is_level.any() and not pair_leftovers(ledger, market, is_level):
                self._plateau_failures += 1
                np.copyto(self._false_plateau, ledger.floor, where=is_level & (market.col_of == FREE))
        held_back = np.count_nonzero((market.col_of == FREE) & (market.outside < board.goal.outside))
        held_back += np.count_nonzero((market.row_of == FREE) & (board.all_match | (least > 0)))
        if board.all_match:
            shift = market.price.min()
            market.price[:], market.outside[:] = market.price - shift, market.outside - shift
        self.pace.advance(int(held_back), bool(self.scales.row[0]))

    def _level_rows(self) -> np.ndarray:
        is_level = self.lists.ties >= _LEVEL_SHARE * self.pace.width
        is_level &= (
            (self.ledger.floor != self._false_plateau)
            & (self.pace.margin < math.inf)
            & (self._plateau_failures < _MOST_PLATEAU_FAILURES)
        )
        return is_level & (self.ledger.floor < self.board.goal.outside)

    def _limits(self, is_level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How much each row may pay, and how low each price may fall."""
        ledger, margin, all_match = self.ledger, self.pace.margin, self.board.all_match
        n, m = ledger.costs.shape
        if margin == math.inf or ledger.is_complete:
            # Where every column is matched, only differences count, and prices may as well fall as rise.
            return np.full(n, np.inf), np.full(m, -np.inf if all_match and ledger.is_complete else 0.0)
        # Strictly above the floor, so that a row takes an edge that ties with it.
        outside = np.nextafter(ledger.floor + margin * self.scales.row, np.inf)
        outside[is_level] = ledger.floor[is_level]
        if all_match:
            return outside, ledger.price - (0.0 if is_level.any() else FALL * margin * self.scales.col)
        return outside, np.maximum(ledger.price - (margin + 1) * self.scales.col, 0.0)

    def _doubts_feasibility(self) -> bool:
        if self.ledger.is_complete:
            # The settlement soon shows any other doubt, and finding a full matching first takes as long.
            return self.board.goal.is_partial or not np.diff(self.ledger.graph.start).all()
        return bool(self.board.market.outside.max() == np.inf or self.pace.is_stuck)

    def _approach(
        self, settlement: Settlement, graph: Graph, least: np.ndarray, is_level: np.ndarray
    ) -> bool:
        """False if so many rows drop out that the next pass will move prices anyway."""
        market, (n, m), scales = self.board.market, self.board.costs.shape, self.scales
        if not scales.row[0]:
            # With nothing to tell edges apart, many paths at once are quicker than one at a time.
            best = np.minimum(self.lists.best, market.outside)
            if self.ledger.is_complete and (market.col_of == FREE).all():
                enlarge(graphs.prune(graph, market.price, best), market, self.board.costs.control)
            return True
        step = _FIRST_STEP_WARM if self.pace.margin else _FIRST_STEP_COLD
        if self.ledger.is_complete:
            if (market.col_of == FREE).all() and settlement.finish_small_parts():
                return True
            step = _FIRST_STEP_COMPLETE
        elif (market.col_of != FREE).all():
            regret = 8 * self.regret
            step = min(step, math.ldexp(1.0, math.frexp(regret)[1])) if regret > 0 else 0.0
        last = _LAST_STEP * min(1.0, _MOST_INFLATION * self._finest_scale / scales.row.min())
        if step < last / 8:
            return True
        if 0 < 2 * self.pace.likely_edges * n < len(graph.col) and not self.ledger.is_complete:
            likely = graphs.cheapest(graph, self.pace.likely_edges, self.lists.best, self.ledger.floor, m)
            rehearsal = Settlement(likely, market, least, self.board.costs.control)
            rehearsal.approach(scales, step, _LAST_STEP)
            rehearsal.finish()
            rehearsal.lower_prices(least)
            return True

        def is_in_vain() -> bool:
            is_out = (market.col_of == FREE) & ~is_level & (market.outside < self.board.goal.outside)
            return bool(is_out.any() and (is_out & (graphs.duals(graph, market) >= market.outside)).any())

        return settlement.approach(
            scales, step, last, bool if is_level.any() or self.board.incumbent else is_in_vain
        )
