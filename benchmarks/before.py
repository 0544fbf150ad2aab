"""Each kind of problem, in turns with another checkout of matchsieve: before.py FOLDER [KIND...]."""

import multiprocessing
import sys
import time
from pathlib import Path

SLOWEST = 1.2
_SEEDS = 1, 2, 3


def _use(checkout: Path) -> None:
    sys.path[:0] = [str(checkout / "pipeline"), str(checkout / "workers")]


def _names() -> list[str]:
    import catalogue

    return catalogue.NAMES


def _solve(name: str, seed: int) -> tuple[float, float]:
    """The seconds and the bound. Quick solves, and those that may have compiled, are repeated."""
    import catalogue
    import matchsieve

    problem, times = catalogue.problem(name, seed), []
    while len(times) < 1 + (seed == _SEEDS[0]) or (sum(times) < 0.1 and len(times) < 5):
        start = time.perf_counter()
        found = matchsieve.solve(**problem)
        times.append(time.perf_counter() - start)
    assert found.status == "optimal"
    return min(times), found.bound


if __name__ == "__main__":
    checkouts = Path(sys.argv[1]).resolve(), Path(__file__).resolve().parents[1]
    pools = [multiprocessing.get_context("spawn").Pool(1, _use, (checkout,)) for checkout in checkouts]
    for name in sys.argv[2:] or pools[1].apply(_names):
        runs = [[pool.apply(_solve, (name, seed)) for pool in pools] for seed in _SEEDS]
        assert all(abs(old[1] - new[1]) <= 1e-9 * abs(old[1]) for old, new in runs)
        old, new = (sum(seconds for seconds, _ in side) / len(_SEEDS) for side in zip(*runs, strict=True))
        print(
            f"{name:24} {old:7.3f} s {new:7.3f} s {new / old:5.2f} {'slower' * (new > SLOWEST * old)}",
            flush=True,
        )
