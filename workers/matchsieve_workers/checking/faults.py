"""What all the checks share: how they fail, and how much rounding they allow."""

import math
import sys

import numpy as np

RELATIVE = 1e-12
ROUNDING = 16 * sys.float_info.epsilon
"""The duals' own. The allowance never depends on an unmatched entry."""


class Fault(Exception):
    pass


def require(holds: object, fault: str) -> None:
    if not holds:
        raise Fault(fault)


def members(indices: np.ndarray, length: int, what: str) -> np.ndarray:
    require(((indices >= 0) & (indices < length)).all(), f"a {what} is outside the matrix")
    found = np.zeros(length, bool)
    found[indices] = True
    require(found.sum() == len(indices), f"a {what} is used twice")
    return found


def summed(*parts: np.ndarray) -> float:
    try:
        return math.fsum(np.concatenate(parts).tolist())
    except (OverflowError, ValueError):
        return math.nan


def allowance_for(paid: np.ndarray, weight: float, is_integer: bool) -> float:
    """Checks the pairs' costs against their stated sum, and returns how far from the optimum they may be."""
    require((paid < np.inf).all(), "a forbidden pair is matched")
    total, allowance = summed(paid), float((RELATIVE * np.abs(paid)).sum())
    if is_integer and max(np.abs(paid).max(initial=0), abs(total)) < 2**53:
        allowance = min(allowance, 0.5)
    require(abs(weight - total) <= allowance, "the weight is not its pairs' sum")
    return allowance


def rounding_of(*duals: np.ndarray) -> float:
    return sum(float((ROUNDING * np.abs(side)).sum()) for side in duals)
