"""Families of random cost matrices, made a block at a time so that any size fits in memory."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

BlockMaker = Callable[[slice, slice], np.ndarray]


def _noise(rng: Generator) -> BlockMaker:
    """Uniform noise that depends on the block's place, not on the order in which blocks are made."""
    key = int(rng.integers(2**63))

    def block(rows: slice, cols: slice) -> np.ndarray:
        shape = rows.stop - rows.start, cols.stop - cols.start
        return np.random.default_rng([key, rows.start, cols.start]).random(shape)

    return block


def _uniform(rng: Generator, n: int, m: int) -> BlockMaker:
    return _noise(rng)


def _ties(rng: Generator, n: int, m: int) -> BlockMaker:
    noise = _noise(rng)
    return lambda rows, cols: np.floor(100 * noise(rows, cols))


def _biased(rng: Generator, n: int, m: int) -> BlockMaker:
    noise, row_bias, col_bias = _noise(rng), 10 * rng.random((n, 1)), 10 * rng.random(m)
    return lambda rows, cols: noise(rows, cols) + row_bias[rows] + col_bias[cols]


def _euclid(rng: Generator, n: int, m: int) -> BlockMaker:
    left, right = rng.random((n, 2)), rng.random((m, 2))
    return lambda rows, cols: cdist(left[rows], right[cols])


def _shifted(rng: Generator, n: int, m: int) -> BlockMaker:
    left, right = rng.standard_normal((n, 2)), 0.5 * rng.standard_normal((m, 2)) + 1
    return lambda rows, cols: cdist(left[rows], right[cols], "sqeuclidean")


def _embed(rng: Generator, n: int, m: int) -> BlockMaker:
    centres = rng.standard_normal((20, 64))

    def directions(count: int) -> np.ndarray:
        points = centres[rng.integers(20, size=count)] + rng.standard_normal((count, 64))
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    left, right = directions(n), directions(m)
    return lambda rows, cols: 1 - left[rows] @ right[cols].T


def _lowrank(rng: Generator, n: int, m: int) -> BlockMaker:
    left, right = rng.random((n, 4)), rng.random((4, m))
    return lambda rows, cols: left[rows] @ right[:, cols]


def _product(rng: Generator, n: int, m: int) -> BlockMaker:
    return lambda rows, cols: np.outer(np.arange(1.0, n + 1)[rows], np.arange(1.0, m + 1)[cols])


FAMILIES = {
    "uniform": _uniform,
    "ties": _ties,
    "biased": _biased,
    "euclid": _euclid,
    "shifted": _shifted,
    "embed": _embed,
    "lowrank": _lowrank,
    "product": _product,
}


def block_maker(family: str, n: int, m: int, seed: int, member: int = 0) -> BlockMaker:
    return FAMILIES[family](np.random.default_rng([seed, member]), n, m)


def make_matrix(family: str, n: int, m: int | None = None, seed: int = 0) -> np.ndarray:
    m = n if m is None else m
    return block_maker(family, n, m, seed)(slice(0, n), slice(0, m))
