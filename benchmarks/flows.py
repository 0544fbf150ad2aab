"""Capacities: `solve` against POT and OR-Tools, on one core."""

import math

import numpy as np
import ot
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.spatial.distance import cdist

import matchsieve
import peers
from measuring import (
    Table,
    duration,
    median_seconds,
    one_core,
    verdict,
)

Bounds = tuple[np.ndarray, np.ndarray]

# OR-Tools takes whole costs.
_UNIT = 10**7


def by_or_tools(
    rows: np.ndarray, cols: np.ndarray, costs: np.ndarray, row_bounds: Bounds, col_bounds: Bounds
) -> float:
    """Each node's minimum is its own supply, and the rest of its capacity an arc from or to one hub."""
    (row_low, row_high), (col_low, col_high), solver = row_bounds, col_bounds, SimpleMinCostFlow()
    n, m = len(row_low), len(col_low)
    solver.add_arcs_with_capacity_and_unit_cost(rows, n + cols, np.ones(len(rows), np.int64), costs)
    for tails, heads, room in (
        (np.full(n, n + m), np.arange(n), row_high - row_low),
        (n + np.arange(m), np.full(m, n + m), col_high - col_low),
    ):
        solver.add_arcs_with_capacity_and_unit_cost(tails, heads, room, 0 * room)
    solver.set_nodes_supplies(
        np.arange(n + m + 1), np.concatenate((row_low, -col_low, [col_low.sum() - row_low.sum()]))
    )
    assert solver.solve() == solver.OPTIMAL
    return solver.optimal_cost()


def _race(costs: np.ndarray, need: int, low: np.ndarray, high: np.ndarray) -> tuple[float, str, float]:
    rows, cols = np.nonzero(~np.isnan(costs))
    whole, needs = np.rint(costs[rows, cols] * _UNIT).astype(np.int64), np.full(len(costs), need)
    others = {"POT": lambda: ot.emd2(needs / 1.0, high / 1.0, costs, numItermax=10**9)} if need == 1 else {}
    others["OR-Tools"] = lambda: by_or_tools(rows, cols, whole, (needs, needs), (low, high)) / _UNIT
    peer, theirs = peers.fastest_of(others)

    def solve() -> matchsieve.Matching:
        return matchsieve.solve(costs, maximize=False, row_capacity=need, col_capacity=high, col_minimum=low)

    assert (found := solve()).status == "optimal" and math.isclose(found.weight, theirs.weight, rel_tol=1e-5)
    return median_seconds(solve), peer, theirs.seconds


@one_core()
def against_peers() -> Table:
    rng = np.random.default_rng(1)
    distances, none = cdist(rng.random((20_000, 2)), rng.random((500, 2))), np.zeros(500, np.int64)
    affinity = -rng.standard_normal((5000, 8)) @ rng.standard_normal((8, 2000))
    affinity[rng.random(affinity.shape) < 0.05] = np.nan
    table = [["Problem", "`solve`", "Fastest peer", "Ratio", "Target"]]
    for name, problem, least in (
        ("20,000 x 500 distances, 40 places each", (distances, 1, none, none + 40), 10),
        (
            "The same, with uneven places",
            (distances, 1, none, rng.multinomial(20_000, rng.dirichlet(none + 2))),
            10,
        ),
        (
            "5,000 papers need 3 of 2,000 reviewers, who take 2 to 10",
            (affinity, 3, np.full(2000, 2), np.full(2000, 10)),
            5,
        ),
    ):
        ours, peer, theirs = _race(*problem)
        table.append(
            [
                name,
                duration(ours),
                f"{peer}, {duration(theirs)}",
                f"{theirs / ours:.1f}x",
                verdict(f"{least}x", theirs >= least * ours),
            ]
        )
    return table
