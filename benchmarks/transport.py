"""Masses: `solve`, `emd2` and `pairwise` against POT and pylmcf, on one core."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import matchsieve
from measuring import (
    Table,
    duration,
    in_a_new_process,
    median_seconds,
    megabytes,
    one_core,
    peak_bytes,
    timed,
    verdict,
)

HEADER = ["Problem", "matchsieve", "Fastest peer", "Ratio", "Target"]

# pylmcf takes whole masses and costs, whose products must fit 63 bits.
_UNIT = 10**9
# POT holds 45 bytes a cell. pylmcf needs more, and is left out where that does not fit.
_PEERS_BYTES = 14 * 10**9
_MOST_CELLS_FOR_PYLMCF = 10**8
_ITERATIONS = 10**12


class Work(NamedTuple):
    weights: Any
    row_mass: np.ndarray
    col_mass: np.ndarray

    def solve(self) -> float:
        found = matchsieve.solve(self.weights, maximize=False, row_mass=self.row_mass, col_mass=self.col_mass)
        assert found.status == "optimal"
        return found.weight

    def matrix(self) -> np.ndarray:
        weights = self.weights
        return (
            weights if isinstance(weights, np.ndarray) else cdist(weights.rows, weights.cols, weights.metric)
        )

    def by_pot(self) -> float:
        import ot

        return ot.emd2(self.row_mass, self.col_mass, self.matrix(), numItermax=_ITERATIONS)

    def by_pylmcf(self) -> float:
        import pylmcf

        matrix = self.matrix()
        (n, m), scale = matrix.shape, _UNIT / matrix.max()
        rows, cols = (np.diff(np.rint(np.cumsum(mass) * _UNIT), prepend=0) for mass in self[1:])
        graph = pylmcf.Graph(
            n + m, np.repeat(np.arange(n, dtype=np.int32), m), np.tile(np.arange(n, n + m, dtype=np.int32), n)
        )
        graph.set_node_supply(np.concatenate((rows, -cols)).astype(np.int64))
        graph.set_edge_costs(np.rint(matrix.ravel() * scale).astype(np.int64))
        graph.set_edge_capacities(np.full(n * m, _UNIT))
        graph.solve()
        return graph.total_cost() / _UNIT / scale


def weighted(weights: Any) -> Work:
    rng = np.random.default_rng(1)
    rows, cols = (rng.random(length) for length in weights.shape)
    return Work(weights, rows / rows.sum(), cols / cols.sum())


def uniform(n: int, m: int, metric: str, dimensions: int = 2) -> Work:
    rng = np.random.default_rng(0)
    return weighted(matchsieve.Points(rng.random((n, dimensions)), rng.random((m, dimensions)), metric))


def photographs(side: int, metric: str) -> Work:
    from PIL import Image
    from sklearn.datasets import load_sample_images

    images = (
        Image.fromarray(image).convert("L").resize((side, side)) for image in load_sample_images().images
    )
    rows, cols = (np.asarray(image, float).ravel() for image in images)
    grid = np.indices((side, side)).reshape(2, -1).T.astype(float)
    return Work(matchsieve.Points(grid, grid, metric), rows / rows.sum(), cols / cols.sum())


def _line(name: str, ours: float, peer: str, theirs: float, least: float, over: str = "") -> list[str]:
    met = verdict(f"{least:.2g}x", theirs >= least * ours)
    return [name, duration(ours), f"{peer}, {over}{duration(theirs)}", f"{over}{theirs / ours:.1f}x", met]


def race(name: str, work: Work, least: float) -> list[str]:
    """A peer is stopped once it is well behind the target, or the other peer."""
    import ot  # noqa: F401  (before the fork, so that it is not timed)

    import peers

    peers.SPARE_BYTES = _PEERS_BYTES
    uniform(1200, 1200, "euclidean").solve()
    weight, ours = timed(work.solve)
    runs = {"POT": work.by_pot}
    if math.prod(work.weights.shape) <= _MOST_CELLS_FOR_PYLMCF:
        runs["pylmcf"] = work.by_pylmcf
    best = " and ".join(runs), 1.25 * least * ours, "over "
    for peer, run in runs.items():
        (seconds, found), waited = timed(partial(peers.time_call, run, best[1]))
        assert found is not None or waited >= seconds, f"{peer} failed"
        if found is not None:
            assert math.isclose(found, weight, rel_tol=1e-4)
            best = (peer, seconds, "") if seconds < best[1] else best
    return _line(name, ours, best[0], best[1], least, best[2])


@one_core()
def against_peers() -> Table:
    import ot

    table = [HEADER]
    for metric, least in ("sqeuclidean", 20), ("euclidean", 15):
        table.append(race(f"6,000 x 8,000 points, `{metric}`", uniform(6000, 8000, metric), least))
    for metric in "sqeuclidean", "euclidean":
        table.append(race(f"Photographs of 128 x 128, `{metric}`", photographs(128, metric), 30))
    table.append(
        race("4000 x 5000 uniform costs", weighted(np.random.default_rng(0).random((4000, 5000))), 5)
    )
    table.append(
        race("4000 x 5000 distances in 50-D", weighted(uniform(4000, 5000, "euclidean", 50).matrix()), 5)
    )
    line = uniform(10**6, 10**6, "sqeuclidean", 1)
    by_pot = partial(ot.emd2_1d, line.weights.rows, line.weights.cols, line.row_mass, line.col_mass)
    assert math.isclose(line.solve(), by_pot(), rel_tol=1e-6)
    table.append(
        _line("A million a side on a line", median_seconds(line.solve), "POT", median_seconds(by_pot), 1 / 3)
    )
    return table


def _seconds_and_bytes(make: Callable[[], Work]) -> tuple[float, int, int]:
    """With the peak before the solve, and after it."""
    uniform(1200, 1200, "euclidean").solve()
    work, before = make(), peak_bytes()
    return timed(work.solve)[1], before, peak_bytes()


@one_core()
def at_scale() -> Table:
    table = [["Problem", "Time", "Peak memory", "Against a tenth of the points", "Target"]]
    for metric in "sqeuclidean", "euclidean":
        small, large = (
            in_a_new_process(_seconds_and_bytes, partial(uniform, n, n, metric)) for n in (10**4, 10**5)
        )
        slower, larger = large[0] / small[0], (large[2] - large[1]) / (small[2] - small[1])
        growth = f"{slower:.0f}x the time, {larger:.1f}x the added memory"
        met = verdict("1 GB, 25x, 11x", large[2] <= 1e9 and slower <= 25 and larger <= 11)
        table.append(
            [f"100,000 points a side, `{metric}`", duration(large[0]), megabytes(large[2]), growth, met]
        )
    for metric in "sqeuclidean", "euclidean":
        seconds, _, peak = in_a_new_process(_seconds_and_bytes, partial(photographs, 512, metric))
        met = verdict("2 GB", peak <= 2e9)
        table.append([f"Photographs of 512 x 512, `{metric}`", duration(seconds), megabytes(peak), "", met])
    return table


def _per_call(function: Callable[..., float], problem: tuple[np.ndarray, ...]) -> float:
    calls = 1 + 20_000 // problem[2].size
    return median_seconds(lambda: [function(*problem, numItermax=_ITERATIONS) for _ in range(calls)]) / calls


@one_core()
def small_problems() -> Table:
    import ot

    table, rng = [HEADER], np.random.default_rng(0)
    for n in 10, 50, 500:
        works = [
            weighted(rng.random((n, n))),
            *(uniform(n, n, "sqeuclidean", dimensions) for dimensions in (1, 2)),
        ]
        problems = [(work.row_mass, work.col_mass, work.matrix()) for work in works]
        times = [
            [_per_call(function, problem) for function in (matchsieve.emd2, ot.emd2)] for problem in problems
        ]
        ours, theirs = max(times, key=lambda both: both[0] / both[1])
        table.append(_line(f"`emd2`, {n} x {n}, the worst of three kinds", ours, "POT", theirs, 1))
    for name, sizes, dimensions, least in (
        ("300 sets of 20 to 90 points in 5-D", rng.integers(20, 91, 300), 5, 3),
        ("50 sets of 1,000 points in 10-D", [1000] * 50, 10, 5),
    ):
        sets = [rng.normal(rng.normal(0, 0.5, dimensions), 1, (size, dimensions)) for size in sizes]
        found, ours = timed(partial(matchsieve.pairwise, sets))
        # POT solves one pair in twenty.
        pairs = list(itertools.combinations(range(len(sets)), 2))
        theirs = 0.0
        for i, j in pairs[::20]:
            cost, seconds = timed(
                lambda a=sets[i], b=sets[j]: ot.emd2([], [], cdist(a, b), numItermax=_ITERATIONS)
            )
            assert math.isclose(cost, found[i, j], rel_tol=1e-10)
            theirs += seconds * len(pairs) / len(pairs[::20])
        table.append(_line(f"`pairwise`, {name}", ours, "POT", theirs, least))
    return table
