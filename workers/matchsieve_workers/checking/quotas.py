"""The proof of an answer with capacities, in costs to minimise. docs/methods.md derives it.

Whatever the duals, a valid choice of pairs costs at least: for each node, its dual times the number of
partners that makes this least; plus each negative reduced cost, `cost - u - v`.
"""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.checking.cells import Cells, Query, any_cell
from matchsieve_workers.checking.faults import RELATIVE, allowance_for, members, require, rounding_of, summed
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers, total


class _Side(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    in_witness: np.ndarray


def check_quotas(matching: Matching, capacities: NodeNumbers, cells: Cells, options: Options) -> None:
    is_full = not options.partial and options.threshold is None
    rows, cols = (
        _Side(high if is_full and leads else low, high, members(witness, len(high), "witness's index"))
        for low, high, witness, leads in (
            (
                capacities.row_minimum,
                capacities.row_capacity,
                matching.hall_rows,
                not capacities.columns_lead,
            ),
            (capacities.col_minimum, capacities.col_capacity, matching.hall_cols, capacities.columns_lead),
        )
    )
    if matching.status == "infeasible":
        _check_shortage(matching, rows, cols, cells, options.sign)
        return
    require(
        options.partial or not (rows.in_witness.any() or cols.in_witness.any()),
        "only partial needs a witness",
    )
    _Proof(matching, rows, cols, options).against(cells)


def _check_shortage(matching: Matching, rows: _Side, cols: _Side, cells: Cells, sign: float) -> None:
    """One side's nodes in the witness need more than the other's there can give, with all their further
    pairs.
    """
    spare = [
        total(ours.low[ours.in_witness]) - total(theirs.high[theirs.in_witness])
        for ours, theirs in ((rows, cols), (cols, rows))
    ]
    require(max(spare) > 0, "the witness has enough partners")
    is_of_rows = spare[0] > 0
    query = any_cell(
        (rows.in_witness == is_of_rows) & (rows.high > 0), (cols.in_witness != is_of_rows) & (cols.high > 0)
    )
    further = 0
    for found in cells.search(sign, (matching.rows, matching.cols), [query]):
        further += len(found.cost)
        require(further < max(spare), "the witness has enough partners")


class _Proof:
    def __init__(self, matching: Matching, rows: _Side, cols: _Side, options: Options) -> None:
        self._matching, self._options, sign = matching, options, options.sign
        require(len(matching.rows) == len(matching.cols), "the pairs are incomplete")
        self._degrees = [
            _degrees(*side) for side in ((matching.rows, rows, "row"), (matching.cols, cols, "column"))
        ]
        self._places = np.unique(matching.rows * len(cols.high) + matching.cols)
        require(len(self._places) == len(matching.rows), "a pair is used twice")
        self._u, self._v = sign * matching.row_duals, sign * matching.col_duals
        require((len(self._u), len(self._v)) == (len(rows.high), len(cols.high)), "duals are missing")
        require(np.isfinite(self._u).all() and np.isfinite(self._v).all(), "a dual is not finite")
        if options.partial:
            # Every largest choice fills the witness's columns, and the rows outside it.
            rows = rows._replace(low=np.where(rows.in_witness, rows.low, rows.high))
            cols = cols._replace(low=np.where(cols.in_witness, cols.high, cols.low))
        self._rows, self._cols = rows, cols

    def against(self, cells: Cells) -> None:
        matching, rows, cols, u, v = self._matching, self._rows, self._cols, self._u, self._v
        is_forced = rows.in_witness[matching.rows] & ~cols.in_witness[matching.cols]
        worst, unused = self._search(cells, int(is_forced.sum()))
        rest = 0.0 if self._options.threshold is None else self._options.sign * self._options.threshold
        paid, its_u, its_v = cells.paid, u[matching.rows], v[matching.cols]
        allowance = allowance_for(paid, self._options.sign * matching.weight, cells.is_integer)
        allowance += rounding_of(its_u, its_v, u, v) + RELATIVE * abs(rest) * len(paid)
        slack = [np.maximum(paid - its_v - its_u, 0)[~is_forced]]
        for side, dual, degree in (rows, u - rest, self._degrees[0]), (cols, v, self._degrees[1]):
            others = len(u) + len(v) - len(dual)
            slack.append(dual * (degree - np.minimum(np.where(dual > 0, side.low, side.high), others)))
        gap = summed(*slack, np.minimum(unused, worst * np.minimum(rows.high, len(v))))
        if matching.status == "optimal":
            require(gap <= allowance, "the duals do not prove the matching optimal")
        objective, stated = summed(paid) - rest * len(paid), self._options.sign * matching.bound
        allowance += RELATIVE * abs(gap)
        require(stated <= objective - gap + allowance, "the bound is not what the duals give")
        require(
            matching.status != "optimal" or stated >= objective - allowance,
            "the bound is not what the duals give",
        )

    def _search(self, cells: Cells, forced: int) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the largest and the sum of what its unused cells have under a reduced cost of
        zero.
        """
        matching, rows, cols, u, v = self._matching, self._rows, self._cols, self._u, self._v
        live = rows.high > 0, cols.high > 0
        queries = [
            Query(
                np.where(live[0] & (rows.in_witness == inside), u, np.nan),
                np.where(live[1] & (cols.in_witness == inside), v, np.nan),
            )
            for inside in (False, True)[: 1 + bool(rows.in_witness.any())]
        ]
        if rows.in_witness.any():
            queries.append(any_cell(live[0] & rows.in_witness, live[1] & ~cols.in_witness))
        worst, unused, crossing = np.zeros(len(u)), np.zeros(len(u)), 0
        used = np.append(self._places, -1)
        for query, i, j, cost in cells.search(self._options.sign, (matching.rows, matching.cols), queries):
            if query == 2:
                crossing += len(cost)
                require(crossing <= forced, "there are too few pairs")
                continue
            places = i * len(v) + j
            is_unused = used[np.searchsorted(self._places, places)] != places
            lack = (u[i] - (cost - v[j]))[is_unused]
            np.maximum.at(worst, i[is_unused], lack)
            np.add.at(unused, i[is_unused], lack)
        if self._options.partial:
            most = total(rows.high[~rows.in_witness]) + total(cols.high[cols.in_witness]) + crossing
            require(len(matching.rows) == most, "there are too few pairs")
        return worst, unused


def _degrees(ends: np.ndarray, side: _Side, noun: str) -> np.ndarray:
    require(((ends >= 0) & (ends < len(side.high))).all(), "a paired index is outside the matrix")
    degrees = np.bincount(ends, minlength=len(side.high))
    require((degrees <= side.high).all(), f"a {noun} has more partners than its capacity")
    require((degrees >= side.low).all(), f"a {noun} has fewer partners than it must")
    return degrees
