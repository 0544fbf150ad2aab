"""Solving the sparse graph with capacities: an auction to get near, shortest paths to finish exactly."""

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.flows import auction, paths, state
from matchsieve_workers.kernels.paths import new_search
from matchsieve_workers.solver.flows.flow import Flow
from matchsieve_workers.solver.grid import NO_GRID, Grid
from matchsieve_workers.solver.scales import Scales
from matchsieve_workers.solver.settle import BIDS_PER_ROW, EDGES_PER_CALL, EPSILON_STEP, MOST_PHASES

# A search with no bound would queue every holder of each column that it passes.
_RADII = (8.0, 64.0, 512.0, 2.0**15)


def approach(flow: Flow, scales: Scales, epsilon: float, last_epsilon: float, control: Control) -> Grid:
    """Phases with falling epsilon. While they run out of bids, a price war, it rises instead."""
    rising, grid, cols = True, Grid.of(flow.graph.cost, scales.row.min(), last_epsilon), flow.cols
    for _ in range(MOST_PHASES):
        state.release(flow.graph, flow.used, flow.rows, flow.cols, epsilon * scales.row)
        ended = _auction(flow, epsilon * scales.row, control)
        if ended and flow.count_short_columns():
            with flow.mirror() as mirror:
                _auction(mirror, epsilon * scales.col, control)
        rising = rising and not ended
        if not rising and epsilon <= grid.last_epsilon:
            break
        epsilon = epsilon * EPSILON_STEP if rising else epsilon / EPSILON_STEP
    if grid.step:
        cols.level[:] = np.minimum(cols.rest + grid.snapped(cols.level - cols.rest), cols.limit)
    return grid


def finish(flow: Flow, near: float, control: Control, grid: Grid = NO_GRID) -> None:
    """The exact optimum of the graph. Most paths are expected to be about as long as `near`."""
    state.release(
        flow.graph, flow.used, flow.rows, flow.cols, grid.noise(np.abs(flow.rows.level) + abs(flow.rows.rest))
    )
    _search(flow, near, control)
    if flow.count_short_columns():
        with flow.mirror() as mirror:
            _search(mirror, near, control)


def _auction(flow: Flow, steps: np.ndarray, control: Control) -> bool:
    graph, used, rows, cols, holders = flow.graph, flow.used, flow.rows, flow.cols, flow.holders()
    auction.heap_holders(holders, rows, cols, steps)
    short = flow.short_rows()
    queue, waiting = np.empty(len(rows.level), np.int32), len(short)
    is_waiting = np.zeros(len(queue), bool)
    queue[:waiting], is_waiting[short] = short[::-1], True
    # A row reads its whole list for each of its places.
    places = np.clip(np.maximum(rows.low, rows.degree), 1, 8)
    budget = BIDS_PER_ROW * int((places * (np.diff(graph.start) + 1)).sum())
    for spent in range(0, budget, EDGES_PER_CALL):
        control.check()
        share = min(EDGES_PER_CALL, budget - spent)
        if not (
            waiting := auction.bid(graph, used, rows, cols, holders, queue, is_waiting, waiting, steps, share)
        ):
            return True
    return False


def _search(flow: Flow, near: float, control: Control) -> None:
    nodes, holders = len(flow.rows.level) + len(flow.cols.level), flow.holders()
    search, via_edge = new_search(nodes + 1), np.empty(nodes, np.int64)
    sides = flow.graph, flow.used, flow.rows, flow.cols, holders
    for radius in *(near * factor for factor in _RADII if near), np.inf:
        roots = flow.short_rows()
        while len(roots):
            control.check()
            roots = roots[paths.augment(*sides, roots, search, via_edge, radius, EDGES_PER_CALL) :]
