"""Every minimum is met. This settles which side bids."""

import numpy as np

from matchsieve_workers.solver.certificate import Answer, Duals
from matchsieve_workers.solver.engines.engine import Plan
from matchsieve_workers.solver.engines.sites import has_sites
from matchsieve_workers.solver.master.feasibility import Infeasible, Largest, meet_minima
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.solver.rounds import generate_columns
from matchsieve_workers.solver.starts.sorting import solve_on_a_line
from matchsieve_workers.solver.starts.staircase import move_along_a_line
from matchsieve_workers.sources import graphs

# A node reads its whole list for each partner that it wins, so one that needs more should rather be bid for.
_MOST_PARTNERS_OF_A_BIDDER = 24
# Unless the other side is so much larger than the plan that most of it would bid in vain.
_MOST_BIDDERS_PER_PAIR = 64


def solve_full(program: Program) -> Answer:
    """Raises `Infeasible`."""
    n, m = program.shape
    if not n or not m:
        meet_minima(program, Largest(graphs.blank_graph(n), Plan.empty(), True))
        return Answer(Plan.empty(), Duals(program.rows.rest, program.cols.rest, 0.0), True, 0)
    if answer := solve_on_a_line(program) or move_along_a_line(program):
        return answer
    if answer := solve_on_a_line(program.flipped()):
        return answer.flipped()
    if not _columns_should_bid(program):
        return generate_columns(program)
    try:
        return generate_columns(program.flipped()).flipped()
    except Infeasible as shortage:
        shortage.is_of_columns = not shortage.is_of_columns
        shortage.least_costs = shortage.least_costs and shortage.least_costs[::-1]
        raise


def _columns_should_bid(program: Program) -> bool:
    """The needier side does, unless its nodes are few and take many partners each."""
    rows, cols = program.rows, program.cols
    need = [np.maximum(side.low, 0).sum() for side in (rows, cols)]
    supply = [side.high.sum() for side in (rows, cols)]
    is_needier = (need[1], supply[0], len(cols.low)) > (need[0], supply[1], len(rows.low))
    needy, other = (cols, rows) if is_needier else (rows, cols)
    pairs = max(program.shape) if program.has_masses else max(need) or min(supply)
    is_swamped = pairs > _MOST_PARTNERS_OF_A_BIDDER * len(needy.low) and len(other.low) > len(needy.low)
    is_swamped = is_swamped or has_sites(program if is_needier else program.flipped())
    return is_needier != (is_swamped and len(other.low) < _MOST_BIDDERS_PER_PAIR * pairs)
