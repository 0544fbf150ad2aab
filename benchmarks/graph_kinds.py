"""Sparse graphs shaped like users' own, with whole costs so that every peer can state them."""

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array

LARGEST_COST = 10**6


def _graph(rng: Generator, rows: np.ndarray, cols: np.ndarray, n: int) -> csr_array:
    rows, cols = np.divmod(np.unique(rows * n + cols), n)
    return csr_array((rng.integers(1, LARGEST_COST, len(rows)).astype(float), (rows, cols)), (n, n))


def random(rng: Generator, n: int) -> csr_array:
    """Ten edges a row, of which one is from a full matching."""
    cols = np.column_stack((rng.permutation(n), rng.integers(n, size=(n, 9))))
    return _graph(rng, np.repeat(np.arange(n), 10), cols.ravel(), n)


def grades(rng: Generator, n: int) -> csr_array:
    """As `random`, with only three different costs."""
    graph = random(rng, n)
    graph.data[:] = rng.integers(1, 4, graph.nnz)
    return graph


def banded(rng: Generator, n: int) -> csr_array:
    rows = np.repeat(np.arange(n), 11)
    return _graph(rng, rows, np.clip(rows + np.tile(np.arange(-5, 6), n), 0, n - 1), n)


def components(rng: Generator, n: int) -> csr_array:
    """Complete blocks with a mean side of four, shuffled."""
    block = np.cumsum(rng.random(n) < 0.25)
    member = csr_array((np.ones(n), (np.arange(n), block)))
    rows, cols = (member @ member.T).nonzero()
    return _graph(rng, rng.permutation(n)[rows], rng.permutation(n)[cols], n)


def hubs(rng: Generator, n: int) -> csr_array:
    """Each side's degrees follow Zipf's law, so there is no full matching."""
    share = np.arange(1, n + 1) ** -0.8
    rows, cols = (rng.permutation(n)[rng.choice(n, 10 * n, p=share / share.sum())] for _ in range(2))
    return _graph(rng, rows, cols, n)
