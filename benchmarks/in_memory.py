"""`solve` against the peers, on one core."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

import kinds
import matchsieve
import peers
from matchsieve.datasets.families import FAMILIES, make_matrix
from matchsieve_workers.checking.answer import find_fault
from matchsieve_workers.options import Options
from measuring import DOCS, Table, duration, median_seconds, one_core, verdict

SIZE = 8000
LEAST_RATIO = dict.fromkeys(FAMILIES, 20.0) | {"uniform": 50.0, "ties": 1.0, "product": 1.0}


def _checked(costs: np.ndarray, peer_weight: float | None, maximize: bool = False) -> matchsieve.Matching:
    matching = matchsieve.solve(costs, maximize=maximize)
    tiles = ((i, 0, costs[i : i + 200]) for i in range(0, len(costs), 200))
    assert matching.status == "optimal" and not find_fault(matching, costs.shape, tiles, Options(maximize))
    assert peer_weight is None or math.isclose(matching.weight, peer_weight, rel_tol=1e-6, abs_tol=1e-9)
    return matching


def _race(costs: np.ndarray, repeats: int) -> tuple[float, int, str, float]:
    """Our seconds and passes; the fastest peer and its seconds."""
    peer, timing = peers.fastest_peer(costs, repeats)
    passes = _checked(costs, timing.weight).passes
    return median_seconds(lambda: matchsieve.solve(costs, maximize=False)), passes, peer, timing.seconds


@one_core()
def families() -> Table:
    table = [["Family", "matchsieve", "Passes", "Reads' worth", "Fastest peer", "Ratio", "Target"]]
    bars = {}
    for family, least in LEAST_RATIO.items():
        costs = make_matrix(family, SIZE)
        ours, passes, peer, theirs = _race(costs, 1)
        target, met = f"{least:g}x", theirs / ours >= least
        reads = f"{ours / median_seconds(costs.max, 5):.1f}"
        row = [duration(ours), str(passes), reads, f"{peer}, {duration(theirs)}", f"{theirs / ours:.1f}x"]
        table.append([f"`{family}`", *row, verdict(target, met)])
        bars[family] = ours, theirs
    _draw(bars)
    return table


@one_core()
def hard_kinds() -> Table:
    table, ratios = (
        [["Kind", "matchsieve", "Passes", "Fastest peer", "Ratio", "Ten times the cells", "Target"]],
        [],
    )
    for kind, make in kinds.HARD.items():
        ours, passes, peer, theirs = _race(make(np.random.default_rng(1), 4000), 1)
        larger = make(np.random.default_rng(2), 12_649)
        growth = median_seconds(lambda larger=larger: matchsieve.solve(larger, maximize=False), 1) / ours
        del larger
        ratios.append(theirs / ours)
        row = [
            duration(ours),
            str(passes),
            f"{peer}, {duration(theirs)}",
            f"{ratios[-1]:.1f}x",
            f"{growth:.0f}x the time",
        ]
        table.append([f"`{kind}`", *row, verdict("1x, 12x the time", theirs >= ours and growth <= 12)])
    median = float(np.median(ratios))
    return [*table, ["Median", "", "", "", f"{median:.1f}x", "", verdict("8x", median >= 8)]]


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


@one_core()
def other_shapes() -> Table:
    n, rng = 4000, np.random.default_rng(0)
    unit = make_matrix("uniform", n)
    makers: dict[str, Callable[[], np.ndarray]] = {
        "`uniform`, 300 x 200,000": lambda: make_matrix("uniform", 300, 200_000),
        "`uniform`, 200,000 x 300": lambda: make_matrix("uniform", 200_000, 300),
        "`shifted`, 3000 x 6000": lambda: make_matrix("shifted", 3000, 6000),
        "`euclid`, maximised": lambda: -make_matrix("euclid", n),
        "`shifted`, rounded to integers": lambda: np.round(make_matrix("shifted", n)),
        "ten distinct rows": lambda: unit[rng.integers(10, size=n)],
        **{f"`{name}`": lambda make=make: make(rng, n) for name, make in kinds.OTHERS.items()},
    }
    table = [["Matrix", "matchsieve", "Passes", "Fastest peer", "Ratio"]]
    for name, make in makers.items():
        ours, passes, peer, theirs = _race(make(), 1)
        table.append(
            [name, duration(ours), str(passes), f"{peer}, {duration(theirs)}", f"{theirs / ours:.1f}x"]
        )
    return table


def _draw(bars: dict[str, tuple[float, float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(bars))
    ours, theirs = zip(*bars.values(), strict=True)
    for offset, seconds, label, colour in (
        (-0.2, ours, "matchsieve", "#1f6feb"),
        (0.2, theirs, "fastest peer", "#adb5bd"),
    ):
        axes.bar_label(
            axes.barh(places + offset, seconds, 0.4, label=label, color=colour), fmt=" %.2f", fontsize=8
        )
    axes.set_yticks(places, list(bars))
    axes.invert_yaxis()
    axes.set_xlabel(f"seconds for {SIZE} x {SIZE} float64, one core")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(DOCS / "performance.png", dpi=110, metadata={"Software": None})
