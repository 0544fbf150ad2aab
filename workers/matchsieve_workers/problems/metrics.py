"""The named metrics. Each is a formula of `kernels/points/metrics.py`, on points that it may change first.

`checking/metrics.py` has them all again, for the verifier.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

Tables = tuple[np.ndarray, np.ndarray]
Fault = tuple[int, str] | None

# The square of anything smaller loses digits, and the direction with them.
_SHORTEST_VECTOR = 1e-140


def _unchanged(tables: Tables, features: Sequence[str] | None) -> Tables:
    return tables


def _centred(tables: Tables, features: Sequence[str] | None) -> Tables:
    rows, cols = (np.ascontiguousarray(table, np.float64) for table in tables)
    return rows - rows.mean(axis=1, keepdims=True), cols - cols.mean(axis=1, keepdims=True)


def _in_radians(tables: Tables, features: Sequence[str] | None) -> Tables:
    # A longitude many turns out would lose its digits in a difference.
    floats = (table.astype(np.float64) for table in tables)
    rows, cols = (np.radians(np.where(np.abs(at) > 360, np.fmod(at, 360), at)) for at in floats)
    return rows, cols


def _no_fault(table: np.ndarray) -> Fault:
    return None


def _zero_vector(table: np.ndarray) -> Fault:
    is_zero = np.maximum(-table.min(axis=1).astype(float), table.max(axis=1)) < _SHORTEST_VECTOR
    return (
        (int(is_zero.argmax()), "is a zero vector, which has no direction for cosine")
        if is_zero.any()
        else None
    )


def _constant_vector(table: np.ndarray) -> Fault:
    is_constant = table.max(axis=1).astype(float) - table.min(axis=1) < _SHORTEST_VECTOR
    if not is_constant.any():
        return None
    return int(is_constant.argmax()), "is constant, so it has no correlation with any other"


def _beyond_a_pole(table: np.ndarray) -> Fault:
    is_beyond = np.abs(table[:, 0].astype(float)) > 90
    if not is_beyond.any():
        return None
    index = int(is_beyond.argmax())
    return index, f"has latitude {table[index, 0]}, beyond 90 degrees; latitude comes before longitude"


class Definition(NamedTuple):
    formula: str
    prepare: Callable[[Tables, Sequence[str] | None], Tables] = _unchanged
    """From both tables, and their features' names, to the points that the formula takes."""
    first_fault: Callable[[np.ndarray], Fault] = _no_fault
    """The first point that the metric cannot take, and why."""
    uses_spread: bool = False
    """Whether a weight depends on all the points. `prepare` then refuses features without a spread."""


DEFINITIONS = {
    "sqeuclidean": Definition("sqeuclidean"),
    "euclidean": Definition("euclidean"),
    "cityblock": Definition("cityblock"),
    "cosine": Definition("cosine", first_fault=_zero_vector),
    "correlation": Definition("cosine", _centred, _constant_vector),
    "dot": Definition("dot"),
    "haversine": Definition("haversine", _in_radians, _beyond_a_pole),
}
METRICS = tuple(DEFINITIONS)
