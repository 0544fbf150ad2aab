"""Real places, scores and embeddings, and what people have reported of other solvers. On one core."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

import kinds
import matchsieve
import place_kinds
from flows import by_or_tools
from measuring import Table, duration, median_seconds, one_core, race_row, timed, verdict

SEEDS = 1, 2, 3


def _seconds(problem: place_kinds.Arguments) -> float:
    found, seconds = timed(lambda: matchsieve.solve(**problem))
    assert found.status == "optimal"
    return min(seconds, median_seconds(lambda: matchsieve.solve(**problem))) if seconds < 0.3 else seconds


def _unit(points: matchsieve.Points) -> float:
    """A search for 32 neighbours, or in many dimensions a float32 product of the tables."""
    rows, cols = points.rows, points.cols
    if rows.shape[1] <= 8:
        return median_seconds(lambda: cKDTree(cols).query(rows, 32), 1)
    return median_seconds(
        lambda: [(strip @ cols.T).shape for strip in np.array_split(rows, len(rows) // 1000)], 1
    )


def _worst(make: Callable[..., place_kinds.Arguments], n: int) -> tuple[float, float]:
    """The units and the seconds of the worst seed."""
    _seconds(make(np.random.default_rng(0), 3000))
    problems = (make(np.random.default_rng(seed), n) for seed in SEEDS)
    return max(((seconds := _seconds(problem)) / _unit(problem["weights"]), seconds) for problem in problems)


@one_core()
def places() -> Table:
    table = [["Kind", "Rows", "`solve`", "Searches", "Against a tenth of the rows", "Target"]]
    for name, n, most in (
        ("depots", 100_000, 30),
        ("two_controls", 10_000, 10),
        ("blocks", 30_000, 60),
        ("europe", 100_000, 30),
        ("beside", 30_000, 30),
        ("spare", 100_000, 15),
    ):
        make = getattr(place_kinds, name)
        units, seconds = _worst(make, n)
        growth = seconds / _worst(make, n // 10)[1]
        target = f"{verdict(str(most), units <= most)}; {verdict('15x', growth <= 15)}"
        table.append(
            [f"`{name}`", f"{n:,}", duration(seconds), f"{units:.1f}", f"{growth:.0f}x the time", target]
        )
    return table


@one_core()
def embeddings() -> Table:
    table = [["Points a side", "12 topics", "50 topics", "300 topics", "Target"]]
    for n in 10_000, 30_000:
        worst = [_worst(partial(place_kinds.topics, count=count), n) for count in (12, 50, 300)]
        cells = [f"{duration(seconds)}, {units:.1f} products" for units, seconds in worst]
        table.append([f"{n:,}", *cells, verdict("6", max(worst)[0] <= 6)])
    return table


def _on_sites(
    work: str, rows: np.ndarray, sites: np.ndarray, metric: str, size: int, least: float
) -> list[str]:
    problem = {"weights": matchsieve.Points(rows, sites, metric), "col_capacity": size}
    costs, ones, full = cdist(rows, sites, metric), np.ones(len(rows), np.int64), np.full(len(sites), size)
    unit = 1e9 / costs.max()
    edges = *np.divmod(np.arange(costs.size), len(sites)), np.rint(unit * costs.ravel()).astype(np.int64)
    total, theirs = timed(lambda: by_or_tools(*edges, (ones * (full.sum() == len(rows)), ones), (full, full)))
    assert math.isclose(matchsieve.solve(**problem).weight, total / unit, rel_tol=1e-5)
    return race_row(work, _seconds(problem), "OR-Tools", theirs, least)


def _scores(rng: np.random.Generator) -> list[str]:
    n, unit = 50_000, 10**12
    rows, cols = np.divmod(np.unique(rng.integers(n * n, size=400_000)), n)
    scores = 1 / (1 + np.exp2(-rng.normal(25, 20, len(rows))))
    problem = {
        "weights": csr_array((scores, (rows, cols))),
        "threshold": 0.5,
        "row_capacity": 2,
        "col_capacity": 2,
    }
    costs, limits = np.rint(unit * (0.5 - scores)).astype(np.int64), (np.zeros(n, np.int64), np.full(n, 2))
    total, theirs = timed(lambda: by_or_tools(rows, cols, costs, limits, limits))
    found, ours = timed(lambda: matchsieve.solve(**problem))
    assert found.status == "optimal" and math.isclose(found.objective, -total / unit, rel_tol=1e-9)
    return race_row(
        "400,000 pairs scored near 1, with a threshold and capacity 2",
        ours,
        "OR-Tools",
        theirs,
        2,
    )


def _against_scipy(rng: np.random.Generator) -> list[list[str]]:
    races = []
    while len(races) < 60:
        costs = kinds.structured(rng, int(rng.integers(400, 1301)))
        if matchsieve.solve(costs, maximize=False).status == "optimal":
            pairs, theirs = timed(partial(linear_sum_assignment, costs))
            assert math.isclose(
                costs[matchsieve.linear_sum_assignment(costs)].sum(), costs[pairs].sum(), abs_tol=1e-9
            )
            races.append((median_seconds(partial(matchsieve.linear_sum_assignment, costs)), theirs))
    races.sort(key=lambda race: race[1] / race[0])
    return [
        race_row(f"60 structured matrices, 400 to 1,300 a side: the {which}", ours, "SciPy", theirs, least)
        for which, (ours, theirs), least in (("worst", races[0], 0.5), ("median", races[30], 4))
    ]


@one_core()
def reported() -> Table:
    rng = np.random.default_rng(1)
    line, skewed = rng.random((2, 10**6)), rng.lognormal(0, 1.5, (50_000, 4))
    sort = median_seconds(lambda: np.argsort(line[0]))
    grid = np.indices((70, 70)).reshape(2, -1).T
    moved = grid, grid + np.array([3, 2]), "cityblock"
    as_matrix = median_seconds(lambda: matchsieve.solve(cdist(*moved), maximize=False))
    return [
        ["Work", "matchsieve", "Against", "Ratio", "Target"],
        race_row(
            "A million points a side on a line",
            _seconds({"weights": matchsieve.Points(*line)}),
            "`argsort`",
            sort,
            0.1,
        ),
        race_row(
            "A 70 x 70 grid, moved, `cityblock`",
            _seconds({"weights": matchsieve.Points(*moved)}),
            "its matrix",
            as_matrix,
            1,
        ),
        _on_sites(
            "50,000 points on a line, 3 sites",
            rng.normal(size=(50_000, 1)),
            np.c_[[5.0, 6, 9]],
            "euclidean",
            15_000,
            5,
        ),
        _on_sites(
            "Balanced k-means, 50,000 skewed points, 20 centres", skewed, skewed[:20], "sqeuclidean", 2500, 3
        ),
        _on_sites(
            "The same with each centre four times", skewed, skewed[np.arange(20) % 5], "sqeuclidean", 2500, 3
        ),
        _scores(rng),
        *_against_scipy(rng),
    ]


@one_core()
def restated() -> Table:
    """The engine and the start follow from a problem's numbers, so how it is stated should hardly matter."""
    rng = np.random.default_rng(1)
    line, padded = kinds.HARD["line"](rng, 3000), kinds.HARD["padded"](rng, 3000).T.copy()
    matchsieve.solve(line, maximize=False)
    table = [["Work", "matchsieve", "Against", "Ratio", "Target"]]
    for work, plain, changed, most in (
        ("`line` with a needless `row_minimum=1`", line, {"weights": line, "row_minimum": 1}, 1.5),
        ("A square padded with zero rows, with the same", padded, {"weights": padded, "row_minimum": 1}, 1.5),
        ("`line` with one row fewer", line, {"weights": line[1:]}, 4),
    ):
        ours, theirs = (_seconds(problem | {"maximize": False}) for problem in (changed, {"weights": plain}))
        table.append(race_row(work, ours, "the plain square", theirs, 1 / most))
    return table
