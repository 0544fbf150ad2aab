"""Many pairs of small sets to a kernel call: one set's weights against a run of others are one band."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.transport.dense import COST, OBJECTIVE, PAIRS, solve_band
from matchsieve_workers.problems.metrics import DEFINITIONS
from matchsieve_workers.problems.points import Points
from matchsieve_workers.problems.sets import Sets
from matchsieve_workers.solver.engines.transport.small import as_table, is_small
from matchsieve_workers.sources.points import weights_of

# A band then stays in the cache, and a call takes some hundredths of a second.
_CELLS_PER_BAND = 2**17
_NO_NODES = np.empty((3, 0))


class SetTotals(NamedTuple):
    """An item for each pair of sets."""

    objective: np.ndarray
    weight: np.ndarray
    pairs: np.ndarray


def solve_pairs(sets: Sets, firsts: np.ndarray, seconds: np.ndarray, control: Control) -> SetTotals:
    """The objective is NaN where a pair is large or unusual, and left for the general solver.

    It is quickest where equal `firsts` stand together.
    """
    totals = np.full((len(firsts), 3), np.nan)
    sign = -1.0 if sets.maximize else 1.0
    numbers, places = np.unique(np.concatenate((firsts, seconds)), return_inverse=True)
    members = [sets.starts[k] + sets.shares[sets.span(k)].nonzero()[0] for k in numbers]
    heights, widths = np.array([len(points) for points in members], np.int64)[places].reshape(2, -1)
    chosen = np.flatnonzero(is_small(heights, widths))
    # Such a metric depends on all the points of the two sets, and those without mass count.
    if isinstance(sets.metric, str) and DEFINITIONS[sets.metric].uses_spread:
        chosen = chosen[:0]
    band_of = np.cumsum(heights[chosen] * widths[chosen]) // _CELLS_PER_BAND
    ends = np.flatnonzero(np.diff(band_of) | np.diff(places[chosen])) + 1
    for band in np.split(chosen, ends) if len(chosen) else ():
        control.check()
        rows = members[places[band[0]]]
        cols = np.concatenate([members[place] for place in places[len(firsts) + band].tolist()])
        totals[band] = _solve_band(sets, sign, rows, cols, widths[band])
    pairs = np.nan_to_num(totals[:, PAIRS]).astype(np.int64)
    return SetTotals(sign * totals[:, OBJECTIVE] + 0.0, sign * totals[:, COST] + 0.0, pairs)


def _solve_band(
    sets: Sets, sign: float, rows: np.ndarray, cols: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    weights = weights_of(Points(sets.points[rows], sets.points[cols], sets.metric))
    nodes = np.concatenate((rows, cols))
    outside = np.full(len(nodes), np.inf) if sets.unmatched is None else sign * sets.unmatched[nodes]
    starts = np.concatenate(([0], np.cumsum(widths)))
    totals = np.full((len(widths), 3), np.nan)
    solve_band(as_table(weights), sign, starts, sets.shares[nodes], outside, totals, _NO_NODES)
    return totals
