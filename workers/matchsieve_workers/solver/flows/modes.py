"""From capacities and a mode to quotas, and for `partial` to two problems with quotas.

A largest flow ends at a cut. Every largest flow fills the cut's columns and the other rows, uses each pair
from the cut's rows to the other columns, and none from the other rows to the cut's columns. So the two
sides of the cut can be solved apart.
"""

import math

import numpy as np

from matchsieve_workers.kernels.lanes import LANES
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.solver.answer import Goal, exact_sum
from matchsieve_workers.solver.flows.cover import Cover, Cut, Unmet, fill_rows, meet_minima
from matchsieve_workers.solver.flows.flow import Quota
from matchsieve_workers.solver.flows.proof import Duals
from matchsieve_workers.solver.flows.rounds import FlowAnswer, solve_flow
from matchsieve_workers.solver.ledger import Ledger
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs

# A node reads its whole list for each partner that it wins, so one that needs more should rather be bid for.
_MOST_PARTNERS_OF_A_BIDDER = 24


def quotas_of(capacities: NodeNumbers, goal: Goal) -> tuple[Quota, Quota]:
    """Counts beyond the size of the other side all mean the same."""
    n, m = len(capacities.row_capacity), len(capacities.col_capacity)
    rest = 0.0 if goal.outside == math.inf else goal.outside
    rows = Quota(np.minimum(capacities.row_minimum, m + 1), np.minimum(capacities.row_capacity, m + 1), rest)
    cols = Quota(np.minimum(capacities.col_minimum, n + 1), np.minimum(capacities.col_capacity, n + 1))
    if goal.is_partial or goal.outside < math.inf:
        return rows, cols
    return (rows, _filled(cols)) if capacities.columns_lead else (_filled(rows), cols)


def _filled(quota: Quota) -> Quota:
    return quota._replace(low=quota.high)


def solve_quotas(costs: Costs, rows: Quota, cols: Quota, goal: Goal) -> FlowAnswer:
    if not _columns_should_bid(rows, cols):
        return solve_flow(costs, rows, cols, goal)
    try:
        turned = solve_flow(costs.flipped(), cols, rows, goal)
    except Unmet as unmet:
        raise Unmet(unmet.cut, unmet.partners, not unmet.is_of_columns) from None
    turned.pairs = graphs.transpose(turned.pairs, len(rows.low))
    turned.duals = Duals(turned.duals.cols, turned.duals.rows, turned.duals.bound)
    return turned


def _columns_should_bid(rows: Quota, cols: Quota) -> bool:
    need = [int(np.maximum(side.low, 0).sum()) for side in (rows, cols)]
    supply = [int(side.high.sum()) for side in (rows, cols)]
    is_needier = (need[1], supply[0], len(cols.low)) > (need[0], supply[1], len(rows.low))
    needy, other = (cols, rows) if is_needier else (rows, cols)
    pairs = max(need) or min(supply)
    is_swamped = pairs > _MOST_PARTNERS_OF_A_BIDDER * len(needy.low) and len(other.low) > len(needy.low)
    return is_needier != (is_swamped and len(other.low) < 64 * pairs)


def solve_largest(costs: Costs, rows: Quota, cols: Quota, goal: Goal) -> tuple[FlowAnswer, Cut]:
    (n, m), ledger = costs.shape, Ledger(costs, goal.most_edges)
    nothing = graphs.blank_graph(n)
    if n and m:
        ledger.scan(np.zeros(m), LANES)
    is_complete = not n or not m or ledger.is_complete
    known = meet_minima(costs, Cover(ledger.graph, nothing), rows, cols, is_complete, goal.most_edges)
    known, cut = fill_rows(costs, known, _filled(rows), cols, is_complete, goal.most_edges)
    cut = cut or Cut(np.empty(0, np.int64), np.empty(0, np.int64))
    in_rows, in_cols = np.isin(np.arange(n), cut.rows), np.isin(np.arange(m), cut.cols)
    row = graphs.edge_rows(known.pairs)
    is_forced = in_rows[row] & ~in_cols[known.pairs.col]
    parts = [(row[is_forced], known.pairs.col[is_forced], known.pairs.cost[is_forced])]
    del ledger, known
    rows, cols = (
        _less(
            quota._replace(low=np.where(is_full, quota.high, quota.low)),
            np.bincount(ends, minlength=len(is_full)),
        )
        for quota, is_full, ends in ((rows, ~in_rows, parts[0][0]), (cols, in_cols, parts[0][1]))
    )
    answer = FlowAnswer(
        nothing, Duals(np.zeros(n), np.zeros(m), exact_sum(parts[0][2])), True, len(parts[0][0])
    )
    # A gap that each half meets is not met by their sum if their signs differ.
    goal = goal._replace(gap=0.0 if len(cut.rows) else goal.gap)
    for some_rows, some_cols in (cut, (np.flatnonzero(~in_rows), np.flatnonzero(~in_cols))):
        view = costs if len(some_rows) == n and len(some_cols) == m else costs.select(some_rows, some_cols)
        half = solve_quotas(view, rows.of(some_rows), cols.of(some_cols), goal)
        parts.append((some_rows[graphs.edge_rows(half.pairs)], some_cols[half.pairs.col], half.pairs.cost))
        answer.duals.rows[some_rows], answer.duals.cols[some_cols] = half.duals[:2]
        answer.duals = answer.duals._replace(bound=answer.duals.bound + half.duals.bound)
        answer.proven &= half.proven
        answer.edges, answer.note = answer.edges + half.edges, answer.note or half.note
    answer.pairs = graphs.joined(parts, n)
    return answer, cut


def _less(quota: Quota, taken: np.ndarray) -> Quota:
    """A minimum may fall below zero, which tells that the node is over it already."""
    return Quota(quota.low - taken, quota.high - taken, quota.rest)
