"""Starting from the prices of a subsample, which is solved in the same way. Speed only."""

import numpy as np

from matchsieve_workers.solver.answer import Goal
from matchsieve_workers.solver.board import Board
from matchsieve_workers.solver.quick import QuickRounds
from matchsieve_workers.solver.warm_start import starting_prices
from matchsieve_workers.sources.costs import Costs

SMALLEST_CROWD = 64
"""Fewer rows are settled sooner than a subsample is."""

# By then the prices of a subsample err more from the sampling than from the solve.
_ROUNDS_FOR_ESTIMATE = 12


def is_crowded(rounds: QuickRounds) -> bool:
    """Whether first choices collide far more than chance has it, when 63% are distinct."""
    lists, floor = rounds.lists, rounds.ledger.floor
    firm = (lists.best < np.minimum(floor, rounds.board.goal.outside)) & (floor < np.inf)
    count = int(np.count_nonzero(firm))
    return count >= max(SMALLEST_CROWD, len(floor) // 2) and len(np.unique(lists.col[firm])) < count / 2


def start_from_subsample(rounds: QuickRounds) -> None:
    board, ledger, outside = rounds.board, rounds.ledger, rounds.board.goal.outside
    cold = (ledger.graph, ledger.floor, ledger.price) if rounds.has_looked else None
    rounds.restart(starting_prices(board.costs, board.goal, estimate_row_duals, board.all_match))
    gain = np.minimum(rounds.lists.best, outside) - np.minimum(board.row_least, outside)
    if cold is None or gain.sum() > board.market.price.sum():
        rounds.pace.allow_margin()
        # Each sampled row now ties with the columns whose prices it set, which is no plateau.
        rounds.distrust_plateaus()
        if cold is None:
            rounds.list_unlisted_columns()
        return
    # The subsample misled: its prices give a worse bound than none.
    ledger.graph, ledger.floor, ledger.price = cold
    board.market.price[:] = 0.0
    if board.backbone:
        ledger.add(board.backbone)
    rounds.look()


def estimate_row_duals(costs: Costs, goal: Goal) -> np.ndarray:
    """Good enough to start from, with no concern for feasibility."""
    board = Board(costs, goal._replace(gap=0.0))
    with np.errstate(all="ignore"):
        rounds = QuickRounds(board)
        if not (is_wanted := costs.source.always_warms_up(costs.view)):
            rounds.start_cold()
        if is_wanted or is_crowded(rounds):
            start_from_subsample(rounds)
        while True:
            rounds.settle(needs_full_matching=False)
            rounds.sieve()
            if rounds.is_near or rounds.pace.rounds >= _ROUNDS_FOR_ESTIMATE or rounds.pace.margin == np.inf:
                # What a row would pay for its best cell is sound even where the matching is still poor.
                return np.minimum(rounds.lists.best, goal.outside)
