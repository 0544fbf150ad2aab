"""Matchings without crossings. Row `i` takes the column `i + shift[i]`, and the shifts never fall."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel


@kernel
def halve_shifts(
    low: np.ndarray, high: np.ndarray, stay: np.ndarray, go: np.ndarray, pull: np.ndarray
) -> None:
    """In each run of rows with one range of shifts, send the best suffix to the range's upper half.

    This is Hochbaum and Queyranne's partitioning. `stay` and `go` are each row's costs on either side of the
    middle. `pull` is +1 if the row's best column lies further on, else -1: it decides between equal columns,
    and where a cell is forbidden.
    """
    stop = len(low)
    while stop > 0:
        bottom, top = low[stop - 1], high[stop - 1]
        first = stop - 1
        while first > 0 and low[first - 1] == bottom:
            first -= 1
        split, gain, best, lean, best_lean = stop, 0.0, 0.0, 0, 0
        for i in range(stop - 1, first - 1 if bottom < top else stop - 1, -1):
            if not (stay[i] < np.inf and go[i] < np.inf):
                if not (go[i] < np.inf or (not stay[i] < np.inf and pull[i] > 0)):
                    break
                split, best, best_lean = i, gain, lean
                continue
            gain += stay[i] - go[i]
            lean += pull[i] if stay[i] == go[i] else 0
            if gain > best or (gain == best and lean > best_lean):
                split, best, best_lean = i, gain, lean
        if bottom < top:
            high[first:split] = (bottom + top) // 2
            low[split:stop] = (bottom + top) // 2 + 1
        stop = first


@kernel
def sweep_prices(paid: np.ndarray, offered: np.ndarray, price: np.ndarray, is_backward: bool) -> None:
    """Raise each column's price until the nearest row paired before it would not rather have it.

    `offered` is that row's cost there, and `paid` that of the column's own row; NaN is none. Each price
    builds on the last, so their rounding is carried along, as in Knuth's exact sum of two floats.
    """
    base = carry = 0.0
    last_paid = np.nan
    for k in range(len(price)):
        j = len(price) - 1 - k if is_backward else k
        step = (last_paid - offered[j]) + carry
        needed, error = base + step, 0.0
        if needed > price[j]:
            back = needed - base
            price[j], error = needed, (base - (needed - back)) + (step - back)
        if paid[j] == paid[j]:
            base, carry, last_paid = price[j], error, paid[j]
