"""After prices have moved, reading again only the rows in doubt and the columns that fell most."""

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.sources.passes import WINDOWS

# Beyond this share of a pass, a full one is as quick, and gives every row a list for the new prices.
_LARGEST_PART = 0.5
# The choices that are compared. The work changes little between neighbouring ones.
_SHARES_OF_COLUMNS = np.array([0, 1 / 1024, 1 / 256, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4])
# More than a shifted floor is lowered for rounding.
_ROUNDING = 2.0**-44


def read_part(master: Master, outlay: np.ndarray, least_width: int, windows: bool) -> bool:
    """Raise the floors to `outlay`, or find the edges that are under it. False if that takes a full pass."""
    candidates, price, costs = master.candidates, master.solution.price, master.program.costs
    if not costs.source.in_memory:
        return False
    moved, needed = price - candidates.price, outlay - candidates.floor
    column_cost = costs.source.column_cost(costs.view)
    shares = _SHARES_OF_COLUMNS[_LARGEST_PART / column_cost >= _SHARES_OF_COLUMNS]
    places = (shares * len(moved)).astype(np.int64)
    shifts = np.partition(moved, places)[places]
    work = [
        np.mean(needed > shift) + (np.mean(moved < shift) * column_cost if share else 0)
        for share, shift in zip(shares, shifts, strict=True)
    ]
    shift = shifts[np.argmin(work)]
    rows = np.flatnonzero(needed > shift - _ROUNDING * (np.abs(outlay) + np.abs(price).max()) * (shift != 0))
    widths = master.widths(least_width)
    width = int(widths.min())
    added = len(rows) * (width + windows * WINDOWS) + min(width, int(np.count_nonzero(moved < shift))) * len(
        outlay
    )
    is_small = min(work) < _LARGEST_PART > len(rows) / len(outlay) and candidates.has_room(added)
    if not is_small or not costs.control.takes(Shortcut.PARTIAL_PASSES):
        return False
    candidates.rescan(price, rows, shift, width, windows)
    master.rescan(np.flatnonzero((widths > width) & (outlay > candidates.floor)), 0.0, least_width)
    return True
