"""Seeded random problems, each solved by several routes and compared with an oracle.

The suite runs a few hundred. For more: python tests/random_cases.py FIRST_SEED COUNT
"""

import sys
import traceback

import numpy as np
import scipy.sparse

import matchsieve
from matchsieve.datasets.families import FAMILIES, make_matrix
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from matchsieve_workers.sources.blocks import Block
from matchsieve_workers.sources.dense import ArrayMatrix
from oracles import allowed_pairs, assert_answer, by_scipy, exhaustive
from sieving import solve_matrix


class Chunked(ArrayMatrix):
    """Cut as a store would cut it. `solve_matrix` always sieves, however small the matrix."""

    def __init__(self, weights, chunks):
        super().__init__(weights)
        self.chunks = chunks

    def _tiles(self, view):
        height, width = self.chunks
        for i in range(0, self.shape[0], height):
            for j in range(0, self.shape[1], width):
                yield Block(i, j, self.weights[i : i + height, j : j + width])


def hard_numbers(rng, shape, sign):
    unit, stand_in = rng.random(shape), rng.random(shape) < rng.choice([0.1, 0.5, 0.8])
    small_integers = rng.integers(0, 9, shape)
    makers = [
        lambda: np.where(stand_in, sign * rng.choice([1e6, 1e9, 1e15, 1e30, 1e300]), unit),
        lambda: np.where(stand_in, rng.choice([-1e30, 1e30, 1e17], shape), unit),
        lambda: np.where(stand_in, sign * 1e300, unit * 1e-300),
        lambda: unit * 1e-300,
        lambda: 1e9 + unit * 1e-3,
        lambda: 1 + small_integers * 2.0**-52,
        lambda: (
            10.0 ** rng.uniform(-200, 200, shape) * rng.choice([1, -1], shape if unit.sum() % 1 < 0.5 else 1)
        ),
        lambda: np.where(stand_in, np.iinfo(np.int64).max * sign, small_integers),
        lambda: np.where(stand_in, np.iinfo(np.uint64).max, small_integers.astype(np.uint64)),
        lambda: small_integers + 2**49,
        lambda: small_integers + rng.choice([-(2**52), 0, 2**52], shape),
    ]
    return makers[rng.integers(len(makers))]()


def plain_numbers(rng, shape):
    kind = rng.integers(8)
    if kind == 0:
        return rng.integers(0, rng.choice([1, 2, 3, 100]), shape).astype(
            rng.choice(["?", "u1", "i2", ">i4", "i8"])
        )
    if kind == 1:
        return rng.standard_normal(shape).astype(rng.choice(["f2", "f4", "f8", ">f8"]))
    if kind == 2:
        return rng.random((3, shape[1]))[rng.integers(3, size=shape[0])]
    weights = make_matrix(rng.choice(list(FAMILIES)), *shape, seed=int(rng.integers(2**31)))
    if kind == 3:
        return np.round(weights * 10)
    if kind == 4:
        return np.where(weights > np.quantile(weights, rng.choice([0.02, 0.3])), 1e6, weights)
    if kind == 5:
        return weights[rng.integers(shape[0], size=shape[0])][:, rng.integers(shape[1], size=shape[1])]
    return weights


def forbid(rng, weights, sign):
    n, m = weights.shape
    mask = rng.random((n, m)) < rng.choice([0, 0, 0.1, 0.5, 0.8, 1 - 3 / max(n, m, 3)])
    pattern = rng.integers(8)
    if pattern == 0:
        mask |= np.tri(n, m, -1, dtype=bool)
    elif pattern == 1:
        mask[: rng.integers(n + 1), rng.integers(m + 1) :] = True
    if weights.dtype.kind != "f":
        return np.ma.array(weights, mask=mask)
    weights = weights.copy()
    weights[mask] = rng.choice([np.nan, sign * np.inf])
    return weights


def random_case(seed, largest=260):
    """Two in three are tiny, for exhaustive search; only those get the numbers that SciPy would miss."""
    rng = np.random.default_rng(seed)
    tiny, maximize = seed % 3 != 0, bool(rng.integers(2))
    sign = -1 if maximize else 1
    shape = rng.integers(1, 8 if tiny else rng.choice([largest // 6, largest // 2, largest]), 2)
    shape = (int(shape[0]), int(shape[rng.integers(2)]))
    weights = hard_numbers(rng, shape, sign) if tiny and rng.integers(3) else plain_numbers(rng, shape)
    mode = {"maximize": maximize}
    choice = rng.integers(4)
    if choice == 0:
        mode["partial"] = True
    elif choice == 1:
        levels = [0.0, float(rng.choice(weights.ravel())), sign * (1e30 if tiny else 1e3)]
        mode["threshold"] = levels[rng.integers(3)]
    return forbid(rng, weights, sign), mode, exhaustive if tiny else by_scipy, rng


def check_case(seed, largest=260):
    weights, mode, oracle, rng = random_case(seed, largest)
    expected, options = oracle(weights, **mode), Options(**mode)
    chunks = [int(rng.integers(1 + side // 6, side + 2)) for side in weights.shape]
    places = np.nonzero(allowed_pairs(weights))
    values = np.ma.getdata(weights)[places]
    values = values.astype("f4" if values.dtype == "f2" else values.dtype.newbyteorder("="))
    sieved = solve_matrix(Chunked(weights, chunks), options)
    routes = [
        matchsieve.solve(weights, **mode),
        sieved,
        matchsieve.solve(scipy.sparse.coo_array((values, places), weights.shape), **mode),
    ]
    for matching in routes:
        assert_answer(weights, matching, expected, **mode)
    sampled = matchsieve.solve(weights, method="sample", k=int(rng.choice([1, 50])), seed=seed, **mode)
    assert_answer(weights, sampled, expected, **mode, proven=False)
    for matching in *routes, sampled:
        assert find_fault(matching, weights.shape, [(0, 0, weights)], options) is None


def count_disagreements(check, first, count):
    disagreements = 0
    for seed in range(first, first + count):
        try:
            check(seed)
        except Exception:
            disagreements += 1
            print(f"seed {seed}:", *traceback.format_exc().splitlines()[-5:], sep="\n", flush=True)
    print(f"{count} cases, {disagreements} disagreements")
    return disagreements


if __name__ == "__main__":
    sys.exit(bool(count_disagreements(check_case, *map(int, sys.argv[1:]))))
