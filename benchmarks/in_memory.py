"""`solve` against the peers, on one core."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

import kinds
import matchsieve
import peers
from matchsieve.datasets.families import FAMILIES, make_matrix
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from measuring import Table, duration, median_seconds, one_core, verdict

SIZE = 4000
SORTED = "product", "rank-one", "line", "shuffled product"


def _checked(costs: np.ndarray, peer_weight: float | None, maximize: bool = False) -> matchsieve.Matching:
    matching = matchsieve.solve(costs, maximize=maximize)
    tiles = ((i, 0, costs[i : i + 200]) for i in range(0, len(costs), 200))
    assert matching.status == "optimal" and not find_fault(matching, costs.shape, tiles, Options(maximize))
    assert peer_weight is None or math.isclose(matching.weight, peer_weight, rel_tol=1e-6, abs_tol=1e-9)
    return matching


def _matrices() -> Iterator[tuple[str, np.ndarray]]:
    for family in FAMILIES:
        yield f"`{family}`", make_matrix(family, SIZE)
    for name, make in (kinds.HARD | kinds.OTHERS).items():
        yield f"`{name}`", make(np.random.default_rng(1), SIZE)
    yield "`uniform`, 300 x 200,000", make_matrix("uniform", 300, 200_000)
    yield "`uniform`, 200,000 x 300", make_matrix("uniform", 200_000, 300)
    yield "`shifted`, 3000 x 6000", make_matrix("shifted", 3000, 6000)
    yield "`euclid`, maximised", -make_matrix("euclid", SIZE)
    yield "`shifted`, rounded", np.round(make_matrix("shifted", SIZE))
    yield "ten distinct rows", np.random.default_rng(1).choice(make_matrix("uniform", 10, SIZE), SIZE)


@one_core()
def matrices() -> Table:
    table, ratios = [["Matrix", "matchsieve", "Fastest peer", "Ratio", "Target"]], {}
    for name, costs in _matrices():
        peer, theirs = peers.fastest_peer(costs, 1)
        _checked(costs, theirs.weight)
        ours = median_seconds(lambda costs=costs: matchsieve.solve(costs, maximize=False))
        ratios[name] = ratio = theirs.seconds / ours
        table.append([name, duration(ours), peer, f"{ratio:.1f}x", verdict("1x", ratio >= 1)])
    sorted_once = np.median([ratios.pop(f"`{name}`") for name in SORTED])
    median = np.median([*ratios.values(), sorted_once])
    return [*table, ["Median", "", "", f"{median:.1f}x", verdict("10x", median >= 10)]]


@one_core()
def growth() -> Table:
    table = [["Kind", "Ten times the cells", "Target"]]
    for kind, make in kinds.HARD.items():
        small, large = (
            median_seconds(partial(matchsieve.solve, make(np.random.default_rng(1), n), maximize=False))
            for n in (SIZE, round(SIZE * 10**0.5))
        )
        table.append([f"`{kind}`", f"{large / small:.0f}x the time", verdict("12x", large <= 12 * small)])
    return table


@one_core()
def against_scipy() -> Table:
    table = [["n", "Method", "matchsieve", "SciPy", "Ratio", "Target"]]
    for n, method in (
        (32, "exact"),
        (128, "exact"),
        (512, "exact"),
        (2000, "exact"),
        (6000, "exact"),
        (6000, "sample"),
    ):
        batch = [make_matrix("uniform", n, seed=seed) for seed in range(max(1, 2**21 // n**2))]
        if method == "exact":
            for weights in batch:
                _checked(weights, weights[linear_sum_assignment(weights, True)].sum(), True)
            scipy = _each(lambda weights: linear_sum_assignment(weights, True), batch)
        else:
            assert matchsieve.solve(batch[0], method=method).weight > 0.99 * matchsieve.solve(batch[0]).weight
        ours = _each(lambda weights, method=method: matchsieve.solve(weights, method=method), batch)
        least = 22 if n == 6000 else 1
        row = [
            duration(ours),
            duration(scipy),
            f"{scipy / ours:.1f}x",
            verdict(f"{least}x", scipy / ours > least),
        ]
        table.append([str(n), method, *row])
    return table


def _each(function: Callable[..., object], batch: list[np.ndarray]) -> float:
    return median_seconds(lambda: [function(weights) for weights in batch], 5) / len(batch)
