"""A problem with capacities as a `Matching`."""

import numpy as np

from matchsieve_workers.matching import NO_INDICES, Labels, Matching, named, without_pairs
from matchsieve_workers.problems.node_numbers import NodeNumbers, total
from matchsieve_workers.solver.answer import Goal
from matchsieve_workers.solver.flows.cover import Unmet
from matchsieve_workers.solver.flows.modes import quotas_of, solve_largest, solve_quotas
from matchsieve_workers.solver.flows.proof import objective
from matchsieve_workers.solver.reporting import Pairs, as_matching, sorted_callers_numbers
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs


def solve_capacities(costs: Costs, capacities: NodeNumbers, goal: Goal, labels: Labels) -> Matching:
    (n, m), (row_quota, col_quota) = costs.shape, quotas_of(capacities, goal)
    if (order := costs.source.order) is not None:
        row_quota, col_quota = row_quota.of(order[0]), col_quota.of(order[1])
    # A node with no capacity would only fill the others' shortlists.
    rows, cols = np.flatnonzero(row_quota.high), np.flatnonzero(col_quota.high)
    if len(rows) < n or len(cols) < m:
        costs.read_whole_once()
        costs, row_quota, col_quota = costs.select(rows, cols), row_quota.of(rows), col_quota.of(cols)
    hall = NO_INDICES, NO_INDICES
    try:
        if goal.is_partial:
            answer, cut = solve_largest(costs, row_quota, col_quota, goal)
            hall = rows[cut.rows], cols[cut.cols]
        else:
            answer = solve_quotas(costs, row_quota, col_quota, goal)
    except Unmet as unmet:
        turn = slice(None, None, -1 if unmet.is_of_columns else 1)
        in_rows, in_cols = unmet.cut[turn]
        crowd, partners = sorted_callers_numbers(costs.source, rows[in_rows], cols[in_cols])[turn]
        return _infeasible(unmet, crowd, partners, capacities, goal, labels)
    row, col = rows[graphs.edge_rows(answer.pairs)], cols[answer.pairs.col]
    ranks = np.argsort(row * m + col, kind="stable")
    row_dual, col_dual = np.zeros(n), np.zeros(m)
    row_dual[rows], col_dual[cols], value = *answer.duals[:2], objective(answer.pairs, row_quota.rest)
    bound = value if answer.proven else min(value, answer.duals.bound)
    pairs = Pairs(row[ranks], col[ranks], answer.pairs.cost[ranks])
    return as_matching(
        costs, pairs, (row_dual, col_dual), bound, answer.proven, answer.edges, answer.note, hall
    )


def _infeasible(
    unmet: Unmet, crowd: np.ndarray, partners: np.ndarray, capacities: NodeNumbers, goal: Goal, labels: Labels
) -> Matching:
    is_filled = (
        not goal.is_partial and goal.outside == np.inf and capacities.columns_lead == unmet.is_of_columns
    )
    own = capacities.flipped() if unmet.is_of_columns else capacities
    need = total((own.row_capacity if is_filled else own.row_minimum)[crowd])
    noun, other = ("column", "row") if unmet.is_of_columns else ("row", "column")
    who = named(noun, crowd, labels[unmet.is_of_columns])
    subject = f"These {len(crowd):,} {noun}s need" if len(crowd) > 1 else f"This {noun} needs"
    advice = (
        f"The {noun}s have less capacity in all, so they are to be filled; use --partial "
        "(partial=True) for as many pairs as possible."
        if is_filled and total(own.row_minimum[crowd]) <= unmet.partners
        else f"Lower their minima, raise the {other}s' capacities, or allow more pairs."
    )
    message = (
        f"{subject} {need:,} partner{'s' * (need != 1)}, and the {other}s can give only "
        f"{unmet.partners:,}: {who}. {advice}"
    )
    matching = without_pairs("infeasible", message)
    matching.hall_rows, matching.hall_cols = (partners, crowd) if unmet.is_of_columns else (crowd, partners)
    return matching
