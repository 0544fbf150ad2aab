"""Checking a status and its totals against a whole answer to the same problem, which is checked apart."""

import numpy as np

from matchsieve_workers.checking.faults import RELATIVE, Fault, require, rounding_of
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options

# Each of the two answers has its own allowance, and its own rounding in the sums.
_BOTH = 4


def find_fault_in_totals(
    totals: Matching, answer: Matching, options: Options, has_unmatched: bool
) -> str | None:
    try:
        _check(totals, answer, options, has_unmatched)
    except Fault as fault:
        return str(fault)
    return None


def _check(totals: Matching, answer: Matching, options: Options, has_unmatched: bool) -> None:
    # Where the clock, or a gap, stops a solve is not the same every time.
    may_differ = options.time_limit is not None or options.gap > 0
    is_same = totals.status == answer.status
    require(
        is_same or (may_differ and "infeasible" not in (totals.status, answer.status)),
        f"it is stored as {totals.status}, but is {answer.status} when solved again",
    )
    if answer.status == "infeasible":
        return
    paid = float(np.abs(answer.pair_weights * answer.amounts).sum())
    size = paid + abs(answer.objective) + abs(options.threshold or 0.0) * float(answer.amounts.sum())
    duals = (side[~np.isnan(side)] for side in (answer.row_duals, answer.col_duals))
    mean_amount = float(answer.amounts.mean()) if len(answer.rows) else 1.0
    allowance = _BOTH * (RELATIVE * size + mean_amount * rounding_of(*duals))
    sign = options.sign
    if totals.status == "optimal":
        require(abs(totals.bound - totals.objective) <= allowance, "the bound is not the objective")
    if not may_differ or totals.status == answer.status == "optimal":
        require(
            abs(totals.objective - answer.objective) <= allowance, "the objective differs when solved again"
        )
    require(sign * (totals.objective - answer.bound) >= -allowance, "the objective is better than can be")
    require(sign * (answer.objective - totals.bound) >= -allowance, "a matching is better than the bound")
    # Otherwise matchings of one objective may differ in weight.
    if options.threshold is None and not has_unmatched:
        require(abs(totals.weight - totals.objective) <= allowance, "the weight is not the objective")
