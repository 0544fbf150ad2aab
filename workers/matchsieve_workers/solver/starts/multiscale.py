"""A multiscale start (Mérigot, 2011): first solve with neighbours merged, and their exact mass.

Those duals give prices. The pairs between the members of each coarse pair give a graph that can carry all the
mass, so that the rounds need hardly any box.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.engines.engine import Plan
from matchsieve_workers.solver.problem import Limits, Program
from matchsieve_workers.solver.starts.subsample import Estimator
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.source import Source

MARGIN = 1024.0
"""In spans of a list. A tighter box makes mass queue at its walls, and takes several times the pivots."""

# Fewer nodes are solved sooner than merged.
_FEWEST_NODES = 100


class Refined(NamedTuple):
    price: np.ndarray
    edges: Graph


class _Coarse(NamedTuple):
    plan: Plan
    row_starts: np.ndarray
    col_starts: np.ndarray
    price: np.ndarray
    """Of the fine columns."""


def refined_start(program: Program, estimate: Estimator) -> Refined | None:
    """None if the source knows of no neighbours."""
    costs = program.costs
    if not program.has_masses or not costs.source.skips_cells or max(program.shape) < _FEWEST_NODES:
        return None
    work = partial(_solve_merged, costs.factor, program.rows, program.cols, program.control, estimate)
    coarse = costs.on_copy(work)
    if coarse is None or not np.isfinite(coarse.price).any():
        return None
    price = np.where(np.isfinite(coarse.price), coarse.price, coarse.price[np.isfinite(coarse.price)].min())
    if program.is_balanced:
        price -= price.min()
    else:
        price = np.where(program.cols.low > 0, price, np.maximum(price, program.rest_price))
    pair, rows = _members(coarse.row_starts, coarse.plan.row)
    place, cols = _members(coarse.col_starts, coarse.plan.col[pair])
    rows = rows[place]
    cost = costs.cells(rows, cols)
    assert cost is not None
    is_allowed = cost < np.inf
    return Refined(
        price, graphs.joined([(rows[is_allowed], cols[is_allowed], cost[is_allowed])], program.shape[0])
    )


def _solve_merged(
    factor: float, rows: Limits, cols: Limits, control: Control, estimate: Estimator, source: Source
) -> _Coarse | None:
    # A side that is far shorter stays as it is, until the other has come down to it.
    n, m = source.shape
    half = source.merged(0, rows.high) if 4 * n > m else (source, np.arange(n + 1))
    whole = half and (half[0].merged(1, cols.high) if 4 * m > n else (half[0], np.arange(m + 1)))
    if half is None or whole is None or sum(whole[0].shape) > 0.9 * (n + m):
        return None
    program = Program(Costs(whole[0], factor, control), _merged(rows, half[1]), _merged(cols, whole[1]), True)
    solution, row_dual = estimate(program)
    price = -Costs(half[0], factor, control).column_minima(np.where(np.isfinite(row_dual), row_dual, np.nan))
    return _Coarse(solution.plan, half[1], whole[1], price)


def _merged(side: Limits, starts: np.ndarray) -> Limits:
    low, high, cost = (
        np.add.reduceat(each, starts[:-1]) for each in (side.low, side.high, side.rest * side.high)
    )
    return Limits(np.where(2 * low > high, high, 0.0), high, cost / high)


def _members(starts: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each member of each of these groups: the group's place among them, and the member."""
    sizes = np.diff(starts)[groups]
    places = np.repeat(np.arange(len(groups), dtype=np.int32), sizes)
    return places, (np.arange(len(places)) + (starts[groups + 1] - np.cumsum(sizes))[places]).astype(np.int32)
