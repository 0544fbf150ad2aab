"""When the two sides' masses count as equal in total, and how they are then made so."""

import sys
from collections.abc import Mapping

import numpy as np

from matchsieve_workers.errors import InputError

AGREEMENT = 1e-9
"""Totals within this fraction of each other are equal, unless all masses are whole."""

# Dividing by a sum rounds once, and the sum itself is off by a few units in the last place.
_ROUNDINGS = 4
# Scaling leaves the exact totals closer than this, so masses that were scaled once are not scaled again.
_SCALING_ERROR = 4 * sys.float_info.epsilon


def reconciled(given: Mapping[str, np.ndarray], *, may_be_zero: bool) -> dict[str, np.ndarray]:
    """The masses of one side or both, rows first, in float64. Totals that agree are made equal."""
    found = {name: masses.astype(np.float64, copy=False) for name, masses in given.items()}
    with np.errstate(over="ignore"):
        totals = {name: float(masses.sum()) for name, masses in found.items()}
    for name, total in totals.items():
        if total == np.inf:
            raise InputError(f"{name} is too large: its sum overflows. Scale the masses down.")
        if total == 0 and not may_be_zero:
            raise InputError(f"{name} sums to zero, so there is nothing to move.")
    if len(given) < 2 or not totals_agree(*given.values()):
        return found
    kept, scaled = given
    if are_whole(given[scaled]):
        kept, scaled = scaled, kept
    wanted, held = (float(found[name].sum(dtype=np.longdouble)) for name in (kept, scaled))
    if abs(wanted - held) > _SCALING_ERROR * wanted:
        found[scaled] = found[scaled] * (wanted / held)
    return found


def totals_agree(rows: np.ndarray, cols: np.ndarray) -> bool:
    less, more = sorted(float(masses.sum(dtype=np.float64)) for masses in (rows, cols))
    rounding = _ROUNDINGS * float(max(np.finfo(rows.dtype).eps, np.finfo(cols.dtype).eps))
    if more - less > max(AGREEMENT, rounding) * more:
        return False
    return less == more or not (are_whole(rows) and are_whole(cols))


def are_whole(masses: np.ndarray) -> bool:
    """Not if they are only too large to have a fraction, or to be summed exactly."""
    is_exact = masses.max(initial=0) < 2.0 ** np.finfo(masses.dtype).nmant
    return bool(is_exact and masses.sum(dtype=np.float64) <= 2**53 and (masses == np.floor(masses)).all())


def equal_shares(others: np.ndarray, length: int) -> np.ndarray:
    """For a side that was given no masses."""
    return np.full(length, others.sum() / max(1, length))
