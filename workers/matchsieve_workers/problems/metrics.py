"""The named metrics. Each is a formula of `kernels/points/metrics.py`, on points that it may change first.

`checking/metrics.py` has them all again, for the verifier.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from matchsieve_workers.errors import InputError

Tables = tuple[np.ndarray, np.ndarray]
Fault = tuple[int, str] | None

# The square of anything smaller loses digits, and the direction with them.
_SHORTEST_VECTOR = 1e-140
# With less of its spread left than this, a feature's own digits are mostly rounding.
_LEAST_INDEPENDENT = 1e-6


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


def _standardised(tables: Tables, features: Sequence[str] | None) -> Tables:
    if not all(map(len, tables)):
        return tables
    return _as_tables(_in_deviations(tables, features), len(tables[0]))


def _whitened(tables: Tables, features: Sequence[str] | None) -> Tables:
    """By modified Gram-Schmidt, which meets each feature that the earlier ones determine."""
    if not all(map(len, tables)):
        return tables
    axes = _in_deviations(tables, features)
    dimensions, count = axes.shape
    if count <= dimensions:
        raise InputError(
            f"The covariance is singular: mahalanobis needs more points than features, "
            f"and there are {count:,} points with {dimensions:,} features."
        )
    for k, axis in enumerate(axes):
        for earlier in axes[:k]:
            axis -= _covariance(axis, earlier) * earlier
        left = np.sqrt(_covariance(axis, axis))
        if left < _LEAST_INDEPENDENT:
            raise _dependence(_in_deviations(tables, features)[: k + 1], features)
        axis /= left
    return _as_tables(axes, len(tables[0]))


def _in_deviations(tables: Tables, features: Sequence[str] | None) -> np.ndarray:
    """Both tables together, a line for each feature, with mean 0 and variance 1."""
    axes = np.ascontiguousarray(np.concatenate(tables, dtype=np.float64).T)
    if len(constant := np.flatnonzero(np.ptp(axes, axis=1) < _SHORTEST_VECTOR)):
        raise InputError(
            f"Every point has the same value of {_named(constant, features)}, which leaves no spread "
            "to measure by and makes the covariance singular. Leave that out of the features."
        )
    for axis in axes:
        axis -= np.cumsum(axis)[-1] / len(axis)
        axis /= np.sqrt(_covariance(axis, axis))
    return axes


def _covariance(axis: np.ndarray, other: np.ndarray) -> float:
    """A running sum has one order, so every machine, and the verifier, gets the same weights to the bit."""
    return np.cumsum(axis * other)[-1] / (len(axis) - 1)


def _as_tables(axes: np.ndarray, rows: int) -> Tables:
    return axes[:, :rows].T, axes[:, rows:].T


def _dependence(axes: np.ndarray, features: Sequence[str] | None) -> InputError:
    shares = np.abs(np.linalg.lstsq(axes[:-1].T, axes[-1], rcond=None)[0])
    others = np.flatnonzero(shares > 10 * _LEAST_INDEPENDENT * shares.max())
    return InputError(
        f"The covariance is singular: {_named([len(axes) - 1], features)} follows from "
        f"{_named(others, features)}. Leave one of them out of the features."
    )


def _named(axes: Iterable[int], features: Sequence[str] | None) -> str:
    return ", ".join(f"coordinate {k}" if features is None else repr(features[k]) for k in axes)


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


class MetricDefinition(NamedTuple):
    formula: str
    prepare: Callable[[Tables, Sequence[str] | None], Tables] = _unchanged
    """From both tables, and their features' names, to the points that the formula takes."""
    first_fault: Callable[[np.ndarray], Fault] = _no_fault
    """The first point that the metric cannot take, and why."""
    uses_spread: bool = False
    """Whether a weight depends on all the points. `prepare` then refuses features without a spread."""


DEFINITIONS = {
    "sqeuclidean": MetricDefinition("sqeuclidean"),
    "euclidean": MetricDefinition("euclidean"),
    "cityblock": MetricDefinition("cityblock"),
    "chebyshev": MetricDefinition("chebyshev"),
    "seuclidean": MetricDefinition("euclidean", _standardised, uses_spread=True),
    "mahalanobis": MetricDefinition("euclidean", _whitened, uses_spread=True),
    "cosine": MetricDefinition("cosine", first_fault=_zero_vector),
    "correlation": MetricDefinition("cosine", _centred, _constant_vector),
    "dot": MetricDefinition("dot"),
    "haversine": MetricDefinition("haversine", _in_radians, _beyond_a_pole),
}
METRICS = tuple(DEFINITIONS)
