"""How much of the matrix to read again after prices have moved. Speed only: any choice keeps the ledger
true.
"""

from collections.abc import Callable, Sequence

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.solver.ledger import Ledger
from matchsieve_workers.sources.passes import SCOUTS

# Beyond this share of a pass, a full one is as quick, and gives every row a list for the new prices.
_LARGEST_PART = 0.5
_SHARES_OF_COLUMNS = np.array([0, 1 / 1024, 1 / 256, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4])


def bring_up_to_date(
    ledger: Ledger,
    price: np.ndarray,
    dual: np.ndarray,
    width: int,
    kept: Callable[[], Sequence[Graph]],
    scout: bool,
) -> None:
    """So that the floors are at least `dual` wherever they can be, and the graph shows why not elsewhere."""
    source, moved = ledger.costs.source, price - ledger.price
    if source.in_memory:
        needed = dual - ledger.floor
        column_cost = source.column_cost(ledger.costs.view)
        shares = _SHARES_OF_COLUMNS[_LARGEST_PART / column_cost >= _SHARES_OF_COLUMNS]
        places = (shares * len(moved)).astype(np.int64)
        shifts = np.partition(moved, places)[places]
        work = [
            np.mean(needed > shift) + (np.mean(moved < shift) * column_cost if share else 0)
            for share, shift in zip(shares, shifts, strict=True)
        ]
        shift = shifts[np.argmin(work)]
        # A shifted floor is lowered for rounding too.
        rows = np.flatnonzero(needed > shift - 2.0**-44 * (np.abs(dual) + np.abs(price).max()) * (shift != 0))
        added = len(rows) * width + min(width, int(np.count_nonzero(moved < shift))) * len(dual)
        if min(work) < _LARGEST_PART > len(rows) / len(dual) and ledger.has_room(
            added + scout * len(rows) * SCOUTS
        ):
            ledger.rescan(price, rows, shift, width, scout)
            return
    ledger.scan(price, width, kept(), scout)
