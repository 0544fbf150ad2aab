"""Cost matrices shaped like users' own, on which a sieve finds life hard."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

Boxes = tuple[np.ndarray, np.ndarray]

BOX = 40.0


def boxes(rng: Generator, n: int, side: float) -> Boxes:
    """The corners of n boxes, and of the same a frame later: moved, shuffled, and a tenth placed anew."""
    before = rng.random((n, 2)) * side
    after = before + 8 * rng.standard_normal((n, 2))
    after[: n // 10] = rng.random((n // 10, 2)) * side
    return before, rng.permutation(after)


def one_minus_iou(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    across, down = (np.maximum(BOX - np.abs(before[:, k, None] - after[:, k]), 0) for k in range(2))
    shared = across * down
    return 1 - shared / (2 * BOX**2 - shared)


def _clustered(rng: Generator, n: int, centres: np.ndarray, width: float) -> np.ndarray:
    masses = rng.dirichlet(np.ones(len(centres)))
    return rng.normal(centres[rng.choice(len(centres), n, p=masses)], width)


def _counts(rng: Generator, n: int) -> np.ndarray:
    table = np.zeros((n, n))
    np.subtract.at(table, tuple(rng.zipf(1.3, (2, 20 * n)) % n), 1)
    return table


def _sites(rng: Generator, n: int) -> np.ndarray:
    centres = 3 * rng.standard_normal((10, 10))
    return cdist(_clustered(rng, n, centres, 1.0), centres[np.arange(n) * 10 // n], "sqeuclidean")


def _kernel(rng: Generator, n: int) -> np.ndarray:
    centres = rng.random((10, 3))
    left, right = (_clustered(rng, n, centres, 0.05) for _ in range(2))
    return -np.exp(-cdist(left, right, "sqeuclidean") / 0.005)


def _tardiness(rng: Generator, n: int) -> np.ndarray:
    weight, due = rng.integers(1, 10, (n, 1)), rng.integers(n // 2, size=(n, 1))
    return weight * np.maximum(0.0, np.arange(n) - due)


def _padded(rng: Generator, n: int) -> np.ndarray:
    costs = np.zeros((n, n))
    costs[:, : 3 * n // 4] = cdist(rng.random((n, 2)), rng.random((3 * n // 4, 2)))
    return costs


def _gated(rng: Generator, n: int) -> np.ndarray:
    distance = cdist(*rng.random((2, n, 2)))
    return np.where(distance < 1.3 / np.sqrt(n), distance, 1e6)


HARD: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "overlap": lambda rng, n: one_minus_iou(*boxes(rng, n, 30 * np.sqrt(n))),
    "counts": _counts,
    "rank-one": lambda rng, n: np.outer(*rng.random((2, n))),
    "sites": _sites,
    "kernel": _kernel,
    "heavy": lambda rng, n: cdist(*np.exp(2 * rng.standard_normal((2, n, 2))), "sqeuclidean"),
    "line": lambda rng, n: (rng.standard_normal((n, 1)) - rng.exponential(size=n)) ** 2,
    "tardiness": _tardiness,
    "shuffled product": lambda rng, n: np.outer(rng.permutation(n) + 1.0, rng.permutation(n) + 1.0),
    "padded": _padded,
    "stand-in": _gated,
}


def _softmax(rng: Generator, n: int) -> np.ndarray:
    odds = np.exp(rng.standard_normal((n, 16)) @ rng.standard_normal((16, n)))
    return -odds / odds.sum(axis=1, keepdims=True)


def _caliper(rng: Generator, n: int) -> np.ndarray:
    apart = np.abs(rng.beta(4, 2, (n, 1)) - rng.beta(2, 4, n))
    return apart + 1000 * (apart > 0.05)


def _strata(rng: Generator, n: int) -> np.ndarray:
    left, right = rng.integers(20, size=(2, n))
    return rng.random((n, n)) + 1e4 * (left[:, None] != right)


OTHERS: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "crowded": lambda rng, n: one_minus_iou(*boxes(rng, n, 6 * np.sqrt(n))),
    "softmax": _softmax,
    "caliper": _caliper,
    "strata": _strata,
    "gravity": lambda rng, n: -np.outer(*rng.lognormal(size=(2, n))) / (0.01 + cdist(*rng.random((2, n, 2)))),
    "lognormal": lambda rng, n: -rng.lognormal(0, 3, (n, n)),
    "hamming": lambda rng, n: cdist(*rng.integers(2, size=(2, n, 32)), "cityblock"),
}


def tallies(rng: Generator, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Records of a count and a year, and the distinct ones of a more spread sample with how many each has."""
    rows, cols = (
        np.column_stack((rng.geometric(chance, count), rng.integers(20, size=count)))
        for count, chance in ((n, 0.3), (n + n // 30, 0.12))
    )
    return rows, *np.unique(cols, axis=0, return_counts=True)


def structured(rng: Generator, n: int) -> np.ndarray:
    """A grid, clusters, a line or tracks, with drift, and often with spare columns or a cut-off."""
    m = n + int(rng.choice([0, 0, 1, n // 20, n // 2]))
    kind = rng.integers(4)
    if kind == 0:
        cols = np.column_stack(np.divmod(np.arange(m), int(m**0.5))).astype(float)
        rows = cols[:n]
    elif kind == 1:
        centres = 20 * rng.random((8, 2))
        rows, cols = (_clustered(rng, count, centres, 1.0) for count in (n, m))
    elif kind == 2:
        rows, cols = (10 * rng.standard_normal((count, 1)) for count in (n, m))
    else:
        cols = rng.random((m, 2)) * m**0.5
        rows = rng.normal(rng.permutation(cols)[:n], 0.3)
    drift = rng.integers(4, size=rows.shape[1])
    costs = cdist(rows, cols + drift, rng.choice(["sqeuclidean", "euclidean", "cityblock"]))
    return np.where(costs > np.quantile(costs[::7], rng.choice([0.04, 0.2, 1.0])), np.inf, costs)
