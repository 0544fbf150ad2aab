"""Which prices to start from. Zero serves unless the rows all want the same columns. Speed only."""

from matchsieve_workers.solver.flows.rounds import estimate_flow
from matchsieve_workers.solver.monge import sorted_start
from matchsieve_workers.solver.quick import QuickRounds
from matchsieve_workers.solver.subsample import SMALLEST_CROWD, is_crowded, start_from_subsample
from matchsieve_workers.solver.twins import repeats_in_runs, twin_start
from matchsieve_workers.sources import graphs


def start(rounds: QuickRounds) -> None:
    board, source = rounds.board, rounds.board.costs.source
    is_wanted = source.always_warms_up(board.costs.view)
    is_large = board.costs.shape[0] >= SMALLEST_CROWD
    may_sort, was_at_hand = is_large and board.all_match, source.is_at_hand
    market = sorted_start(board.costs) if may_sort and was_at_hand else None
    if board.incumbent or not (market or (is_wanted and not repeats_in_runs(board.costs))):
        rounds.start_cold()
        board.record(board.assess())
        if not is_large or board.ledger.is_complete:
            return
        market = market or (sorted_start(board.costs) if may_sort and not was_at_hand else None)
        market = market or twin_start(rounds, estimate_flow)
    if market:
        board.market = market
        rounds.restart(market.price)
        rounds.pace.allow_margin()
    elif is_wanted or (_fails_on_its_plateau(rounds) if rounds.is_mostly_level else is_crowded(rounds)):
        start_from_subsample(rounds)


def _fails_on_its_plateau(rounds: QuickRounds) -> bool:
    """A first round tells a plateau that most cells lie on from one that all rows crowd onto."""
    rounds.settle()
    if 2 * rounds.pace.held_back < rounds.pace.rows:
        return False
    rounds.board.market = graphs.new_market(*rounds.board.costs.shape)
    return True
