"""The proof of a one-to-one answer, in costs to minimise. Here "rows" are the shorter side."""

import numpy as np

from matchsieve_workers.checking.cells import Cells, Query, any_cell
from matchsieve_workers.checking.faults import ROUNDING, allowance_for, members, require, rounding_of, summed
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options


def check_one_to_one(matching: Matching, shape: tuple[int, int], cells: Cells, options: Options) -> None:
    turn, sign = slice(None, None, -1 if shape[0] > shape[1] else 1), options.sign
    (n, m), hall = sorted(shape), (matching.hall_rows, matching.hall_cols)[turn]
    crowd, partners = members(hall[0], n, "Hall set's index"), members(hall[1], m, "Hall set's index")
    infeasible = matching.status == "infeasible"
    if infeasible or crowd.any() or partners.any():
        require(partners.sum() < crowd.sum(), "the Hall set has enough partners")
        require(options.threshold is None, "a threshold problem needs no Hall set")
        require(infeasible != options.partial, "the status does not fit the Hall set")
    queries = [any_cell(*(crowd, ~partners)[turn])] if crowd.any() else []
    u, v = (sign * matching.row_duals, sign * matching.col_duals)[turn]
    if not infeasible:
        _check_pairs(matching, shape, options, int(crowd.sum() - partners.sum()))
        # No largest matching gives one of the crowd's partners to another row.
        halves = [(~crowd, ~partners), (crowd, partners)] if crowd.any() else [(~crowd, ~partners)]
        queries += [
            Query(*(np.where(rows, u, np.nan), np.where(cols, v, np.nan))[turn]) for rows, cols in halves
        ]
    excess = np.zeros(n)
    for query, *ends, cost in cells.search(sign, (matching.rows, matching.cols), queries):
        require(query or not crowd.any() or not len(cost), "the Hall set has a partner that it does not name")
        rows, cols = ends[turn]
        if len(cost):
            np.maximum.at(excess, rows, u[rows] - (cost - v[cols]))
    if not infeasible:
        _check_proof(matching, options, cells, (u, v), float(excess.sum()), crowd, partners)


def _check_pairs(matching: Matching, shape: tuple[int, int], options: Options, shortage: int) -> None:
    require(len(matching.rows) == len(matching.cols), "the pairs are incomplete")
    members(matching.rows, shape[0], "paired index")
    members(matching.cols, shape[1], "paired index")
    if options.threshold is None:
        require(len(matching.rows) == min(shape) - shortage, "there are too few pairs")
    require((len(matching.row_duals), len(matching.col_duals)) == tuple(shape), "duals are missing")
    require(
        np.isfinite(matching.row_duals).all() and np.isfinite(matching.col_duals).all(),
        "a dual is not finite",
    )


def _check_proof(
    matching: Matching,
    options: Options,
    cells: Cells,
    duals: tuple[np.ndarray, np.ndarray],
    excess: float,
    crowd: np.ndarray,
    partners: np.ndarray,
) -> None:
    """`excess` is how far the duals exceed the costs, summed over each row's worst cell."""
    (u, v), threshold, sign, paid = duals, options.threshold, options.sign, cells.paid
    allowance = allowance_for(paid, sign * matching.weight, cells.is_integer) + rounding_of(u, v)

    # A node that may stay unmatched has a dual no higher than the cost of that.
    outside = 0.0 if threshold is None else sign * threshold
    excess += np.maximum(u - outside, 0)[crowd if threshold is None else slice(None)].sum()
    if threshold is not None or len(u) - crowd.sum() < len(v) - partners.sum():
        excess += np.maximum(v[~partners], 0).sum()
    require(excess <= allowance, "the duals do not hold for every cell")

    bound = summed(u, v, np.full(len(u), -outside))
    if matching.status == "optimal":
        gap = summed(paid, -u, -v, np.full(len(u) - len(paid), outside))
        require(gap + excess <= allowance, "the duals do not prove the matching optimal")
    allowance += ROUNDING * len(u) * abs(outside)
    require(abs(sign * matching.bound - bound) <= allowance, "the bound is not what the duals give")
