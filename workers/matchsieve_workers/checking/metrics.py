"""The metrics again, for the verifier alone. Sums run over the coordinates in order, as the formulas have
them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

EARTH_RADIUS = 6371.0088

Tables = list[np.ndarray]


def _centred(tables: Tables) -> Tables:
    return [table - table.mean(axis=1, keepdims=True) for table in tables]


def _in_radians(tables: Tables) -> Tables:
    return [np.radians(np.where(np.abs(table) > 360, np.fmod(table, 360), table)) for table in tables]


def _by_spread(tables: Tables, *, decorrelate: bool) -> Tables:
    """Each feature over its deviation in both tables; then, maybe, less what the earlier ones explain."""
    if not all(map(len, tables)):
        return tables
    joined = np.vstack(tables)

    def mean_of(values: np.ndarray, freedom: int = len(joined) - 1) -> float:
        return np.add.accumulate(values)[-1] / freedom

    done: list[np.ndarray] = []
    for feature in joined.T:
        scores = feature - mean_of(feature, len(joined))
        scores = scores / np.sqrt(mean_of(scores * scores))
        if decorrelate:
            for other in done:
                scores = scores - mean_of(scores * other) * other
            scores = scores / np.sqrt(mean_of(scores * scores))
        done.append(scores)
    return np.split(np.column_stack(done), [len(tables[0])])


# Each is a formula, on points that are changed first.
_PREPARED: dict[str, tuple[str, Callable[[Tables], Tables]]] = {
    "seuclidean": ("euclidean", partial(_by_spread, decorrelate=False)),
    "mahalanobis": ("euclidean", partial(_by_spread, decorrelate=True)),
    "correlation": ("cosine", _centred),
    "haversine": ("haversine", _in_radians),
}
# The others grow with the Euclidean distance between placed points.
_NORMS = {"cityblock": 1.0, "chebyshev": np.inf}


class Metric:
    def __init__(self, name: str, rows: np.ndarray, cols: np.ndarray) -> None:
        self.name, prepare = _PREPARED.get(name, (name, list))
        self._norm = _NORMS.get(self.name, 2.0)
        tables = prepare([np.ascontiguousarray(table, np.float64) for table in (rows, cols)])
        self._axes = [np.ascontiguousarray(table.T) for table in tables]
        self._lengths = [
            np.sqrt(sum(axis * axis for axis in axes)) for axes in self._axes if self.name == "cosine"
        ]

    def weigh(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """The indices are broadcast against each other."""
        ends = ((x[i], y[j]) for x, y in zip(*self._axes, strict=True))
        if self.name == "haversine":
            (north, other_north), (east, other_east) = ends
            along, across = np.sin((north - other_north) / 2), np.sin((east - other_east) / 2)
            half_chord = np.sqrt(
                np.minimum(along * along + np.cos(north) * np.cos(other_north) * (across * across), 1)
            )
            return 2 * EARTH_RADIUS * np.arcsin(half_chord)
        summed = np.zeros(np.broadcast_shapes(i.shape, j.shape))
        for x, y in ends:
            if self.name in ("dot", "cosine"):
                summed += x * y
            elif self._norm == 1:
                summed += np.abs(apart := x - y, out=apart)
            elif self._norm == np.inf:
                np.maximum(summed, np.abs(x - y), out=summed)
            else:
                summed += np.square(apart := x - y, out=apart)
        if self.name == "cosine":
            return 1 - np.clip(summed / (self._lengths[0][i] * self._lengths[1][j]), -1, 1)
        return np.sqrt(summed) if self.name == "euclidean" else summed

    def placed(self, side: int, picks: np.ndarray) -> np.ndarray:
        """Some points, one a line, in a space where cosine and haversine grow with the plain distance."""
        at = self._axes[side][:, picks].T
        if self.name == "haversine":
            north, east = at.T
            return np.column_stack(
                (np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north))
            )
        return at / self._lengths[side][picks, None] if self.name == "cosine" else at

    def length(self, vectors: np.ndarray) -> np.ndarray:
        """Of differences between placed points, with a line for each axis."""
        return np.linalg.norm(vectors, self._norm, axis=0)

    def of_length(self, length: np.ndarray) -> np.ndarray:
        """The weight of two placed points that lie so far apart."""
        if self.name == "haversine":
            return 2 * EARTH_RADIUS * np.arcsin(np.minimum(length / 2, 1))
        return {"sqeuclidean": 1.0, "cosine": 0.5}[self.name] * length**2 if self.is_quadratic else length

    def gradient(self, apart: np.ndarray, length: np.ndarray) -> np.ndarray:
        """Of a tangent that lies under the metric. NaN where none can be trusted."""
        if self._norm == 1:
            return np.sign(apart)
        if self._norm == np.inf:
            return np.sign(apart) * (np.arange(len(apart))[:, None] == np.abs(apart).argmax(axis=0))
        if self.is_quadratic:
            return apart * (2.0 if self.name == "sqeuclidean" else 1.0)
        # Near the antipodes the arc grows too steeply.
        steepness = (
            np.where(length < 1.99, EARTH_RADIUS / np.sqrt(1 - length**2 / 4), np.nan)
            if self.name == "haversine"
            else 1.0
        )
        return apart * np.where(length > 1e-140, steepness / length, 0.0)

    @property
    def is_quadratic(self) -> bool:
        return self.name in ("sqeuclidean", "cosine")

    @property
    def follows_from_products(self) -> bool:
        return self._norm == 2

    @property
    def placing_error(self) -> float:
        """A generous bound on how far `of_length` is from `weigh`."""
        return {"cosine": 1e-14 * (len(self._axes[0]) + 8), "haversine": 2e-7 * EARTH_RADIUS}.get(
            self.name, 0.0
        ) + 1e-150
