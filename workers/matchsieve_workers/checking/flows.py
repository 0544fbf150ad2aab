"""The proof of an answer with capacities, masses or unmatched weights, in costs to minimise.

Whatever the duals, a valid choice of pairs costs at least: for each node, the least that its dual for each
unit carried and its unmatched cost for each unit left can come to; plus each negative reduced cost,
`cost - u - v`, as often as its pair can be used. docs/methods.md derives it.
"""

import sys

import numpy as np

from matchsieve_workers.checking.cells import Cells, Query, any_cell
from matchsieve_workers.checking.faults import RELATIVE, ROUNDING, allowance_for, require, rounding_of, summed
from matchsieve_workers.checking.sides import CheckedSide, sides_of
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import NodeNumbers

_TOO_FEW = "there are too few pairs"
_ENOUGH = "the witness has enough partners"
_WRONG_BOUND = "the bound is not what the duals give"


def check_flow(matching: Matching, numbers: NodeNumbers, cells: Cells, options: Options) -> None:
    rows, cols = sides_of(matching, numbers, options)
    if matching.status == "infeasible":
        _check_shortage(matching, rows, cols, cells, options.sign)
        return
    has_witness = rows.in_witness.any() or cols.in_witness.any()
    require(options.partial or not has_witness, "only partial needs a witness")
    _Proof(matching, numbers, rows, cols, options).against(cells)


def _check_shortage(
    matching: Matching, rows: CheckedSide, cols: CheckedSide, cells: Cells, sign: float
) -> None:
    """One side's nodes in the witness need more than the other's can give, with all their further pairs."""
    needs = [side.sum_of(side.low[side.in_witness]) for side in (rows, cols)]
    offers = [side.sum_of(side.high[side.in_witness]) for side in (cols, rows)]
    is_of_rows = needs[0] > offers[0]
    shortage = needs[not is_of_rows] - offers[not is_of_rows]
    require(shortage > (sys.float_info.epsilon * offers[not is_of_rows] if rows.misplaced else 0), _ENOUGH)
    query = any_cell(
        (rows.in_witness == is_of_rows) & (rows.high > 0), (cols.in_witness != is_of_rows) & (cols.high > 0)
    )
    further = 0
    for found in cells.search(sign, (matching.rows, matching.cols), [query]):
        further += len(found.cost)
        # With masses one pair can carry any amount.
        require(further < (shortage if rows.misplaced is None else 1), _ENOUGH)


class _Proof:
    def __init__(
        self, matching: Matching, numbers: NodeNumbers, rows: CheckedSide, cols: CheckedSide, options: Options
    ) -> None:
        self._matching = matching
        self._numbers = numbers
        self._options = options
        self._amounts = amounts = matching.amounts
        require(len(matching.rows) == len(matching.cols) == len(amounts), "the pairs are incomplete")
        require((amounts > 0 if numbers.has_masses else amounts == 1).all(), "an amount is not possible")
        self._loads = rows.loads(matching.rows, amounts), cols.loads(matching.cols, amounts)
        self._places = np.unique(matching.rows * len(cols.high) + matching.cols)
        require(len(self._places) == len(matching.rows), "a pair is used twice")
        self._u, self._v = options.sign * matching.row_duals, options.sign * matching.col_duals
        require((len(self._u), len(self._v)) == (len(rows.high), len(cols.high)), "duals are missing")
        require(np.isfinite(self._u).all() and np.isfinite(self._v).all(), "a dual is not finite")
        if options.partial:
            # Every largest choice fills the rows outside the witness, and its columns from its own rows.
            rows = rows._replace(low=np.where(rows.in_witness, rows.low, rows.high))
            cols = cols._replace(low=np.where(cols.in_witness, cols.high, cols.low))
            for side, loads in zip((rows, cols), self._loads, strict=True):
                require(side.is_rounding(side.low - loads), _TOO_FEW)
            require(rows.in_witness[matching.rows[cols.in_witness[matching.cols]]].all(), _TOO_FEW)
        self._rows, self._cols = rows, cols

    def against(self, cells: Cells) -> None:
        matching, amounts, sign = self._matching, self._amounts, self._options.sign
        is_forced = self._rows.in_witness[matching.rows] & ~self._cols.in_witness[matching.cols]
        missed = self._search(cells, int(is_forced.sum()))
        rest = 0.0 if self._options.threshold is None else sign * self._options.threshold
        its_u, its_v = self._u[matching.rows], self._v[matching.cols]
        has_masses = self._numbers.has_masses
        is_whole = cells.is_integer and not has_masses
        allowance = allowance_for(amounts * cells.paid, sign * matching.weight, is_whole)
        allowance += (0.0 if has_masses else rounding_of(its_u, its_v)) + RELATIVE * abs(rest) * amounts.sum()
        slack = [(amounts * np.maximum(cells.paid - its_v - its_u, 0))[~is_forced]]
        costs = [amounts * cells.paid, -rest * amounts]
        blur = 0.0
        for axis, (side, dual) in enumerate(((self._rows, self._u - rest), (self._cols, self._v))):
            loads, left = self._loads[axis], side.high - self._loads[axis]
            rounding = side.rounding_in(left)
            most = self._most(axis)
            gain = dual - side.unmatched
            slack.append(gain * (loads + rounding - np.where(gain > 0, side.low, most)))
            costs.append(side.unmatched * (left - rounding))
            allowance += RELATIVE * np.abs(costs[-1]).sum() + np.abs(rounding * dual).sum()
            allowance += ROUNDING * abs(rest) * left[side.unmatched != 0].sum(dtype=float)
            allowance += rounding_of((self._u, self._v)[axis] * (most * (loads > 0) if has_masses else 1))
            blur += np.abs(side.unmatched * rounding).sum()
        self._check_claims(summed(*costs), summed(*slack) + missed, allowance, blur)

    def _most(self, axis: int) -> np.ndarray:
        """What each node can carry, given the other side."""
        own, other = (self._cols, self._rows) if axis else (self._rows, self._cols)
        most = 2 * other.high.sum() if self._numbers.has_masses else len(other.high)
        return np.minimum(own.high, most)

    def _check_claims(self, objective: float, gap: float, allowance: float, blur: float) -> None:
        """`blur` is the unmatched cost of what only rounding left over, which an answer may count or not."""
        matching, sign = self._matching, self._options.sign
        is_optimal = matching.status == "optimal"
        require(gap <= allowance or not is_optimal, "the duals do not prove the matching optimal")
        allowance += blur
        if self._numbers.has_masses or self._numbers.has_unmatched:
            require(
                abs(sign * matching.objective - objective) <= allowance, "the objective is not the pairs'"
            )
        allowance += RELATIVE * abs(gap)
        require(sign * matching.bound <= objective - gap + allowance, _WRONG_BOUND)
        require(sign * matching.bound >= objective - allowance or not is_optimal, _WRONG_BOUND)

    def _search(self, cells: Cells, forced: int) -> float:
        """The most that any choice could gain from cells with a negative reduced cost."""
        matching, rows, cols, u, v = self._matching, self._rows, self._cols, self._u, self._v
        has_masses = self._numbers.has_masses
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
        row_worst, col_worst, row_sum = np.zeros(len(u)), np.zeros(len(v)), np.zeros(len(u))
        crossing = 0
        used = np.append(self._places, -1)
        for query, i, j, cost in cells.search(self._options.sign, (matching.rows, matching.cols), queries):
            if query == 2:
                crossing += len(cost)
                require(crossing <= (0 if has_masses else forced), _TOO_FEW)
                continue
            lack = u[i] - (cost - v[j])
            if has_masses:
                np.maximum.at(col_worst, j, lack)
            else:
                places = i * len(v) + j
                lack[used[np.searchsorted(self._places, places)] == places] = 0
                np.add.at(row_sum, i, lack)
            np.maximum.at(row_worst, i, lack)
        if has_masses:
            return min(summed(row_worst * self._most(0)), summed(col_worst * self._most(1)))
        return summed(np.minimum(row_sum, row_worst * self._most(0)))
