"""`run` on very many small problems: every pair of some sets, and a stack of matrices."""

import shutil
import statistics
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import zarr
from sklearn.datasets import load_digits

import matchsieve
import plain_dask
from matchsieve.outputs.set_table import set_tables
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.stores.location import Location
from measuring import BIN, Ran, Table, duration, megabytes, run_command, timed, verdict
from on_disk import PLAIN, pinned_cluster, scratch

# POT needs minutes for all 1,797.
_SOME_DIGITS = 600


def _save_digits(folder: Path, count: int | None = None) -> int:
    """As 8 x 8 histograms, for us and for plain Dask. Returns the number of pairs."""
    histograms = load_digits().data[:count]
    grid = np.indices((8, 8)).reshape(2, -1).T.astype(float)
    matchsieve.save(folder / "in", {"digits": {"sets": [grid] * len(histograms), "masses": histograms}})
    zarr.create_array(folder / "histograms", data=histograms)
    return len(histograms) * (len(histograms) - 1) // 2


def _in_turns(*works: Callable[[], object], repeats: int) -> list[float]:
    """Median seconds, after a turn that loads the code."""
    turns = [[timed(work)[1] for work in works] for _ in range(repeats + 1)]
    return [statistics.median(times[1:]) for times in zip(*turns, strict=True)]


def _row(work: str, ours: float, other: str, theirs: float, least: float) -> list[str]:
    ratio = theirs / ours
    return [
        work,
        duration(ours),
        f"{other}, {duration(theirs)}",
        f"{ratio:.2f}x",
        verdict(f"{least}x", ratio >= least),
    ]


def _our_command(folder: Path) -> Ran:
    return run_command(
        BIN / "matchsieve", "run", folder / "in", folder / "out", "--totals-only", "--workers", 2
    )


def all_digits() -> list[str]:
    with scratch() as folder:
        pairs = _save_digits(folder)
        ours = _our_command(folder)
        each = sum(file.stat().st_size for file in (folder / "out").rglob("*") if file.is_file()) / pairs
    sizes = f"{each:.0f} bytes a pair, a client of {megabytes(ours.peak_bytes)}"
    target = verdict("100 bytes, 500 MB", each < 100 and ours.peak_bytes < 500e6)
    return [
        f"All {pairs:,} pairs of digits, `--totals-only`: {sizes}",
        duration(ours.seconds),
        "",
        "",
        target,
    ]


def some_digits() -> list[str]:
    with scratch() as folder:
        pairs = _save_digits(folder, _SOME_DIGITS)
        ours = _our_command(folder)
        theirs = run_command(sys.executable, PLAIN, "histograms", folder / "histograms", folder / "plain")
        table = set_tables(StoredResults(Location.parse(folder / "out")))["digits"].values
        np.testing.assert_allclose(np.triu(table), zarr.open_array(folder / "plain")[:], 1e-9)
    return _row(f"{pairs:,} of those", ours.seconds, "plain Dask with POT", theirs.seconds, 2)


def two_workers(repeats: int = 3) -> list[str]:
    times = []
    with scratch() as folder:
        pairs = _save_digits(folder, _SOME_DIGITS)
        for workers in 1, 2:
            with pinned_cluster(folder, workers) as client:
                times += _in_turns(_fresh_run(folder, client, totals_only=True), repeats=repeats)
    return _row(f"{pairs:,} of those, on a standing cluster", times[1], "one worker", times[0], 1.8)


def stack(repeats: int = 7) -> list[str]:
    with scratch() as folder, pinned_cluster(folder, 2) as client:
        weights = np.random.default_rng(0).random((100_000, 32, 32), np.float32)
        zarr.create_array(folder / "in", data=weights, chunks=(2000, 32, 32))
        ours, theirs = _in_turns(
            _fresh_run(folder, client, totals_only=False),
            lambda: plain_dask.solve_stack(client, str(folder / "in"), str(folder / "plain")),
            repeats=repeats,
        )
        cols = zarr.open_array(folder / "plain")[-1]
        assert matchsieve.open_results(folder / "out")["[99999]"].cols.tolist() == cols.tolist()
    return _row("100,000 of 32 x 32, on a standing cluster", ours, "plain Dask", theirs, 2)


def _fresh_run(folder: Path, client: object, totals_only: bool) -> Callable[[], None]:
    def run() -> None:
        shutil.rmtree(folder / "out", ignore_errors=True)
        results = matchsieve.run(
            folder / "in", folder / "out", client=client, maximize=False, totals_only=totals_only
        )
        assert results.counts()["optimal"] == len(results)

    return run


def on_two_workers() -> Table:
    header = ["Work", "matchsieve", "Against", "Ratio", "Target"]
    return [header, all_digits(), some_digits(), two_workers(), stack()]
