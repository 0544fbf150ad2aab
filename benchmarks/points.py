"""Two point sets, on one core. A "search" is SciPy's k-d tree finding 32 neighbours for every point."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

import matchsieve
from matchsieve import Points
from matchsieve.datasets.random_groups import random_points
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.checking.points import PointCells
from matchsieve_workers.options import Options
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


class Case(NamedTuple):
    family: str
    size: int
    dimensions: int
    metric: str

    def __str__(self) -> str:
        return f"{self.size:,} `{self.family}`, {self.dimensions}-D, `{self.metric}`"

    def points(self, size: int | None = None) -> Points:
        rng, n = np.random.default_rng(1), size or self.size
        if self.family == "topics":
            return Points(*_topics(rng, n, self.dimensions), self.metric)
        made = random_points(rng, self.family, (n, n), self.dimensions, self.metric, "float64")
        return Points(made.rows, made.cols, self.metric)


def _topics(rng: np.random.Generator, n: int, dimensions: int) -> list[np.ndarray]:
    """Like sentence embeddings: off centre, in clusters, and with most of their variance on few axes."""
    scale = np.arange(1, dimensions + 1, dtype=np.float32) ** -0.45
    centres = 0.7 * rng.standard_normal((200, dimensions), np.float32) + 0.5
    return [
        (centres[rng.integers(200, size=n)] + rng.standard_normal((n, dimensions), np.float32)) * scale
        for _ in range(2)
    ]


class Measured(NamedTuple):
    seconds: float
    passes: int
    peak_bytes: int
    checking: float


def measure(points: Points) -> Measured:
    matchsieve.solve(Points(points.rows[:2000], points.cols[:2000], points.metric))
    matching, seconds = timed(lambda: matchsieve.solve(points))
    peak = peak_bytes()
    fault, checking = timed(lambda: find_fault(matching, points.shape, PointCells(points), Options(False)))
    assert matching.status == "optimal" and fault is None
    return Measured(seconds, matching.passes, peak, checking)


def _measure_case(case: Case) -> Measured:
    return measure(case.points())


def _cells(found: Measured) -> list[str]:
    return [duration(found.seconds), str(found.passes), megabytes(found.peak_bytes), duration(found.checking)]


@one_core()
def in_few_dimensions() -> Table:
    table, found = [["Points a side", "`solve`", "Passes", "Memory", "`verify`", "Searches", "Target"]], []
    for case, most, memory in (
        (Case("uniform", 100_000, 2, "sqeuclidean"), 8, 2e9),
        (Case("uniform", 1_000_000, 2, "sqeuclidean"), 8, 2e9),
        (Case("uniform", 250_000, 3, "sqeuclidean"), 8, 1e9),
        (Case("uniform", 100_000, 2, "euclidean"), 15, 2e9),
        (Case("uniform", 100_000, 2, "haversine"), 15, 2e9),
        (Case("shifted", 100_000, 2, "sqeuclidean"), 40, 2e9),
        (Case("clusters", 100_000, 2, "sqeuclidean"), 40, 2e9),
    ):
        found.append(ours := in_a_new_process(_measure_case, case))
        points = case.points()
        _, search = timed(lambda points=points: cKDTree(points.cols).query(points.rows, 32))
        met = ours.seconds <= most * search and ours.peak_bytes <= memory and ours.checking <= ours.seconds
        table.append(
            [str(case), *_cells(ours), f"{ours.seconds / search:.1f}", verdict(f"{most} searches", met)]
        )
    growth = found[1].seconds / found[0].seconds, found[1].peak_bytes / found[0].peak_bytes
    print(
        f"Ten times the points: {growth[0]:.1f}x the time and {growth[1]:.1f}x the memory;",
        verdict("15x, 11x", growth[0] <= 15 and growth[1] <= 11),
    )
    return table


@one_core()
def in_many_dimensions() -> Table:
    case = Case("topics", 50_000, 384, "cosine")
    ours, points = in_a_new_process(_measure_case, case), case.points()
    out = np.empty((1000, case.size), np.float32)
    product = (
        case.size
        / len(out)
        * median_seconds(lambda: np.matmul(points.rows[: len(out)], points.cols.T, out=out))
    )
    met = ours.seconds <= 4 * product and ours.peak_bytes <= 1e9
    return [
        ["Points a side", "`solve`", "Passes", "Memory", "`verify`", "Float32 products", "Target"],
        [str(case), *_cells(ours), f"{ours.seconds / product:.1f}", verdict("4 products, 1 GB", met)],
    ]


def _measure_real(name: str) -> Measured:
    from sklearn.datasets import load_digits, load_sample_images

    if name == "digits":
        digits = load_digits().data
        return measure(Points(digits[:898], digits[898:1796], "sqeuclidean"))
    rng = np.random.default_rng(0)
    colours = (rng.permutation(image.reshape(-1, 3))[: int(name)] for image in load_sample_images().images)
    return measure(Points(*colours, "sqeuclidean"))


@one_core()
def real_data() -> Table:
    names = {
        "digits": "scikit-learn's digits, 898 a side",
        "30000": "30,000 pixels of each of its two photographs",
    }
    rows = [[title, *_cells(in_a_new_process(_measure_real, name))] for name, title in names.items()]
    return [["Points, `sqeuclidean`", "`solve`", "Passes", "Memory", "`verify`"], *rows]


def _on_sites(n: int) -> tuple[float, int]:
    rng = np.random.default_rng(1)
    points, sites = rng.random((n, 2)), rng.random((100, 2))
    matchsieve.solve(Points(points[:5000], sites), col_capacity=50)
    matching, seconds = timed(lambda: matchsieve.solve(Points(points, sites), col_capacity=n // 100))
    assert matching.status == "optimal"
    return seconds, peak_bytes()


@one_core()
def on_sites() -> Table:
    table, first = [["Points on 100 sites of equal size", "`solve`", "Memory", "Target"]], None
    for n in 100_000, 1_000_000:
        seconds, peak = in_a_new_process(_on_sites, n)
        first = first or seconds
        table.append(
            [
                f"{n:,}",
                duration(seconds),
                megabytes(peak),
                verdict("15x the time, 2 GB", seconds <= 15 * first and peak <= 2e9),
            ]
        )
    return table
