"""A better start than zero prices, for matrices whose rows all want the same columns. Speed only."""

import numpy as np

from matchsieve_workers.solver.answer import Goal
from matchsieve_workers.solver.board import Board
from matchsieve_workers.solver.monge import sorted_start
from matchsieve_workers.solver.quick import QuickRounds
from matchsieve_workers.solver.twins import twin_start
from matchsieve_workers.solver.warm_start import starting_prices
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

# Fewer rows are settled sooner than a subsample is.
_SMALLEST_CROWD = 64
# By then the prices of a subsample err more from the sampling than from the solve.
_ROUNDS_FOR_ESTIMATE = 12


def start_well(rounds: QuickRounds) -> None:
    board = rounds.board
    if board.ledger.is_complete or board.costs.shape[0] < _SMALLEST_CROWD:
        return
    is_crowded = _is_crowded(rounds) or board.costs.source.always_warms_up(board.costs.view)
    market = sorted_start(board.costs) if is_crowded and board.all_match else None
    if market := market or twin_start(rounds):
        board.market = market
        rounds.restart(market.price)
        rounds.pace.allow_margin()
    elif is_crowded:
        _from_subsample(rounds)


def _is_crowded(rounds: QuickRounds) -> bool:
    """Whether first choices collide far more than chance has it, when 63% are distinct."""
    lists, floor = rounds.lists, rounds.ledger.floor
    firm = (lists.best < np.minimum(floor, rounds.board.goal.outside)) & (floor < np.inf)
    count = int(np.count_nonzero(firm))
    return count >= max(_SMALLEST_CROWD, len(floor) // 2) and len(np.unique(lists.col[firm])) < count / 2


def _from_subsample(rounds: QuickRounds) -> None:
    board, ledger, outside = rounds.board, rounds.ledger, rounds.board.goal.outside
    cold = ledger.graph, ledger.floor, ledger.price
    rounds.restart(starting_prices(board.costs, board.goal, estimate_row_duals, board.all_match))
    gain = np.minimum(rounds.lists.best, outside) - np.minimum(board.row_least, outside)
    if gain.sum() > board.market.price.sum():
        rounds.pace.allow_margin()
    else:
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
        start_well(rounds)
        while True:
            rounds.settle(needs_full_matching=False)
            is_last = rounds.pace.rounds >= _ROUNDS_FOR_ESTIMATE or rounds.pace.margin == np.inf
            if is_last or board.ledger.is_complete or board.assess().holds or rounds.is_nearly_done:
                return graphs.outlay(board.market)
            rounds.sieve()
