"""Studies, tracking and persistence diagrams, on one core. A "search" is as in points.py."""

import numpy as np
from scipy.spatial import cKDTree

import matchsieve
from matchsieve import Points
from measuring import Table, duration, in_a_new_process, megabytes, one_core, peak_bytes, timed, verdict

FEATURES = ["age", "b", "c", "d", "e", "f", "g", "h"]


def study(treated: int, sites: int) -> Points:
    """Ten controls for each treated person, who is older and more often has each condition."""
    rng = np.random.default_rng(1)

    def people(count: int, shift: float) -> np.ndarray:
        age = np.round(50 + 15 * rng.normal(shift, 1, count))
        conditions = rng.random((count, 4)) < np.array([0.1, 0.2, 0.3, 0.4]) + shift / 4
        strata = rng.integers([2, sites], size=(count, 2))
        return np.column_stack((age, rng.normal(shift, 1, (count, 3)), conditions, strata))

    sides = people(treated, 0.4), people(10 * treated, 0.0)
    names = [*FEATURES, "sex", "site"]
    return Points(*sides, "mahalanobis", features=names, same=["sex", "site"], within={"age": 5})


def _proven_seconds(points: Points, **arguments: object) -> float:
    matching, seconds = timed(lambda: matchsieve.solve(points, **arguments))
    assert matching.status == "optimal"
    return seconds


def _solve_study(sites: int) -> tuple[float, int]:
    matchsieve.solve(study(500, sites), row_capacity=2, partial=True)
    points, stating = timed(lambda: study(50_000, sites))
    return stating + _proven_seconds(points, row_capacity=2, partial=True), peak_bytes()


def _studies() -> Table:
    rows, cols = study(50_000, 10).prepared()
    _, search = timed(lambda: cKDTree(cols).query(rows, 32))
    (few, peak), (many, other_peak) = (in_a_new_process(_solve_study, sites) for sites in (10, 10_000))
    return [
        [
            "50,000 treated and 500,000 controls in 20 strata",
            f"{duration(few)}, {megabytes(peak)}",
            f"a search, {duration(search)}",
            verdict("15 searches, 1.5 GB", few <= 15 * search and peak <= 1.5e9),
        ],
        [
            "The same in 20,000 strata",
            f"{duration(many)}, {megabytes(other_peak)}",
            f"20 strata, {duration(few)}",
            verdict("no slower", many <= few),
        ],
    ]


def _tracking() -> list[str]:
    """A twentieth of the points die and as many are born, which costs less near the frame's edge."""
    rng, n = np.random.default_rng(1), 100_000
    spacing = n**-0.5
    before = rng.random((n, 2))
    after = np.where(rng.random((n, 1)) < 0.05, rng.random((n, 2)), rng.normal(before, 0.4 * spacing))
    after = rng.permutation(after)
    deaths, births = (
        spacing * np.clip(np.minimum(at, 1 - at).min(axis=1) / 0.05, 0.3, 1) * rng.uniform(0.8, 1.2, n)
        for at in (before, after)
    )
    points = Points(before, after)
    own, common = (
        min(_proven_seconds(points, **arguments) for _ in range(2))
        for arguments in ({"row_unmatched": deaths, "col_unmatched": births}, {"threshold": 2 * spacing})
    )
    title = "100,000 tracked points with their own unmatched costs"
    return [title, duration(own), f"a threshold, {duration(common)}", verdict("1.5x", own <= 1.5 * common)]


def _diagrams() -> list[str]:
    from gudhi.wasserstein import wasserstein_distance

    rng = np.random.default_rng(1)
    lives = rng.exponential(0.1, (2, 5000))
    one, other = (np.column_stack((born := rng.random(len(life)), born + life)) for life in lives)
    points = Points(one, other, "chebyshev")
    matching, ours = timed(
        lambda: matchsieve.solve(points, row_unmatched=lives[0] / 2, col_unmatched=lives[1] / 2)
    )
    distance, theirs = timed(lambda: wasserstein_distance(one, other, order=1, internal_p=np.inf))
    assert matching.status == "optimal" and np.isclose(matching.objective, distance, 1e-9)
    title = "Two persistence diagrams of 5,000 points"
    return [title, duration(ours), f"gudhi, {duration(theirs)}", verdict("10x", 10 * ours <= theirs)]


@one_core()
def rules_and_unmatched_costs() -> Table:
    return [["Work", "`solve`", "Against", "Target"], *_studies(), _tracking(), _diagrams()]
