"""How far a choice of edges can be from the optimum of the whole matrix, where nodes have quotas."""

import math
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.dense import ROUNDING, TOLERANCE
from matchsieve_workers.kernels.flows import state
from matchsieve_workers.kernels.flows.state import Side
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.answer import exact_sum
from matchsieve_workers.solver.flows.flow import Flow
from matchsieve_workers.solver.ledger import Ledger
from matchsieve_workers.solver.proof import Proof, are_small_integers, tolerance_for


class Duals(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    bound: float
    """No valid choice has a lower objective, rounding included."""


def needed_levels(flow: Flow) -> np.ndarray:
    """The lowest level at which each row would keep its partners, and want no more."""
    rows, (dearest, _) = flow.rows, _bracket(flow)
    content = np.maximum(dearest, np.where(rows.degree < rows.high, rows.rest, -np.inf))
    return np.where((rows.degree < rows.low) | (content == -np.inf), rows.level, content)


def assess(flow: Flow, ledger: Ledger) -> tuple[Proof, Duals]:
    """`flow` has all the ledger's edges. The rows' duals leave no unused cell a negative reduced cost."""
    rows, cols, pairs, v = flow.rows, flow.cols, flow.pairs(), flow.cols.level.copy()
    u = np.minimum(np.minimum(needed_levels(flow), _bracket(flow)[1]), ledger.floor_at(-v))
    its_u, its_v = np.repeat(u, rows.degree), v[pairs.col]
    gap = float(np.maximum(pairs.cost - its_v - its_u, 0).sum() + _slack(rows, u) + _slack(cols, v))
    size = float(np.abs(its_u).sum() + np.abs(its_v).sum())
    rest = rows.rest + cols.rest
    bound = objective(pairs, rest) - gap - 2 * ROUNDING * (size + abs(gap))
    if (rows.degree < rows.low).any() or (cols.degree < cols.low).any():
        gap = math.inf
    tolerance, is_whole = tolerance_for(pairs.cost, ledger.costs.source.is_integer)
    tolerance += TOLERANCE * abs(rest) * len(pairs.cost)
    tolerance = min(tolerance, 0.25) if is_whole else tolerance
    if (is_whole or not tolerance) and are_small_integers(u) and are_small_integers(v):
        size = 0.0
    return Proof(u, gap, ROUNDING * size, tolerance), Duals(u, v, bound)


def regret(flow: Flow) -> float:
    """How much the average row would gain by one exchange."""
    dearest, spare = _bracket(flow)
    return float(np.fmax(dearest - spare, 0).mean())


def objective(pairs: Graph, rest: float) -> float:
    return exact_sum(pairs.cost) - rest * len(pairs.cost)


def _bracket(flow: Flow) -> tuple[np.ndarray, np.ndarray]:
    dearest, spare = np.empty((2, len(flow.rows.level)))
    state.bracket_levels(flow.graph, flow.used, -flow.cols.level, dearest, spare)
    return dearest, spare


def _slack(side: Side, dual: np.ndarray) -> float:
    """What the nodes' duals promise beyond the partners that they have."""
    count = np.where(dual > side.rest, side.low, side.high)
    return float(((dual - side.rest) * (side.degree - count))[side.degree != count].sum())
