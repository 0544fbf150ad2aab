"""The whole `run` command, on two workers, with the data in the page cache."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from distributed import Client

import kinds
import matchsieve
from measuring import BIN, CORES, REPEATS, Ran, Table, duration, median_seconds, run_command, verdict

DISK_NEEDED = 12 * 10**9
PLAIN = Path(__file__).with_name("plain_dask.py")
STREAMED = ("--memory-limit", "1GB")


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="matchsieve-bench-") as folder:
        yield Path(folder)


def check_disk() -> None:
    free = shutil.disk_usage(tempfile.gettempdir()).free
    if free < DISK_NEEDED:
        sys.exit(
            f"The benchmark needs {DISK_NEEDED / 1e9:.0f} GB in TMPDIR, which has {free / 1e9:.1f} GB free."
        )


def _generate(folder: Path, family: str, size: int, count: int = 1, *more: Any) -> None:
    run_command(
        BIN / "matchsieve",
        "generate",
        folder / "in",
        "--family",
        family,
        "--size",
        size,
        "--count",
        count,
        *more,
    )
    os.sync()


def _sixteen_matrices(folder: Path) -> None:
    group = zarr.open_group(folder / "in")
    for seed in range(16):
        group.create_array(f"m{seed:02}", data=np.random.default_rng(seed).random((8000, 8000), np.float32))
    os.sync()


def _ours(folder: Path, *options: Any) -> Ran:
    shutil.rmtree(folder / "out", ignore_errors=True)
    arguments = folder / "in", folder / "out", "--minimize", "--workers", 2, *options
    return run_command(BIN / "matchsieve", "run", *arguments)


def _plain(mode: str, source: Path, folder: Path) -> Ran:
    return run_command(sys.executable, PLAIN, mode, source, folder / "plain")


def _race(folder: Path, *runners: Callable[[], Ran], repeats: int = REPEATS) -> list[Ran]:
    """In turns, so that a slow spell of the machine falls on all alike. Ours is first, and is verified."""
    runners[0]()  # It may compile.
    turns = [[runner() for runner in runners] for _ in range(repeats)]
    _verify(folder)
    return [
        Ran(statistics.median(run.seconds for run in runs), max(run.peak_bytes for run in runs))
        for runs in zip(*turns, strict=True)
    ]


def _against_plain(folder: Path, mode: str, *options: Any, array: str = "", **more: int) -> tuple[Ran, float]:
    plain = partial(_plain, mode, folder / "in" / array, folder)
    ours, theirs = _race(folder, partial(_ours, folder, *options), plain, **more)
    return ours, theirs.seconds


def _verify(folder: Path) -> None:
    results = matchsieve.open_results(folder / "out")
    assert results.counts()["optimal"] == len(results)
    run_command(BIN / "matchsieve", "verify", folder / "out")


def _row(work: str, ours: Ran, other: str, theirs: float, target: str, met: bool) -> list[str]:
    ratio, memory = f"{theirs / ours.seconds:.2f}x", f"{ours.peak_bytes / 1e6:.0f} MB"
    return [work, duration(ours.seconds), memory, f"{other}, {duration(theirs)}", ratio, verdict(target, met)]


def commands() -> Table:
    table = [["Work", "matchsieve", "Client's memory", "Against", "Ratio", "Target"]]
    with scratch() as folder:
        _sixteen_matrices(folder)
        ours, theirs = _against_plain(folder, "matrices")
        table.append(_row("16 of 8000 x 8000", ours, "plain Dask", theirs, "3x", theirs >= 3 * ours.seconds))
    with scratch() as folder:
        stack = np.random.default_rng(0).random((100_000, 32, 32), np.float32)
        zarr.create_array(folder / "in", data=stack, chunks=(2000, 32, 32))
        ours, theirs = _against_plain(folder, "stack", repeats=9)
        table.append(_row("100,000 of 32 x 32", ours, "plain Dask", theirs, "1x", theirs >= ours.seconds))
    for family, size, most_passes in ("uniform", 50_000, 1), ("euclid", 30_000, 12):
        with scratch() as folder:
            _generate(folder, family, size)
            ours, theirs = _against_plain(folder, "read", *STREAMED, array=family)
            passes = matchsieve.open_results(folder / "out")[family].passes
        target, met = f"{most_passes} pass(es)", passes <= most_passes
        if family == "uniform":
            target, met = f"{target}, 0.67x", met and ours.seconds <= 1.5 * theirs
        work = f"`{family}`, {size:,} x {size:,}, 1 GB a worker: {passes} pass(es)"
        table.append(_row(work, ours, "only reading", theirs, target, met))
    return table


def growth() -> Table:
    table = [
        ["`uniform`", "Time", "Client's memory", "Ten times as much", "Time", "Client's memory", "Target"]
    ]
    for sizes in ((32, 100_000), (32, 1_000_000)), ((10_000, 1), (31_623, 1)):
        row, runs = [], []
        for size, count in sizes:
            with scratch() as folder:
                _generate(folder, "uniform", size, count)
                (ran,) = _race(folder, partial(_ours, folder, *STREAMED))
                runs.append(ran)
            row += [
                f"{count:,} of {size:,} x {size:,}",
                duration(ran.seconds),
                f"{ran.peak_bytes / 1e6:.0f} MB",
            ]
        met = runs[1].seconds <= 11 * runs[0].seconds and runs[1].peak_bytes < 500e6
        table.append([*row, verdict("11x the time, 500 MB", met)])
    return table


@contextmanager
def pinned_cluster(folder: Path, workers: int) -> Iterator[Client]:
    """Each worker has one core, so that its reading thread cannot borrow the other."""
    file = folder / f"scheduler-{workers}.json"
    shared = [
        "--scheduler-file",
        file,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    worker = [BIN / "dask", "worker", *shared, "--nthreads", 1, "--memory-limit", "2GB", "--no-nanny"]
    lines = [
        [BIN / "dask", "scheduler", *shared, "--port", 0],
        *(["taskset", "-c", core, *worker] for core in CORES),
    ]
    # So that the cluster can import plain_dask.
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(PLAIN.parent), *sys.path])}
    with ExitStack() as stack:
        for line in lines[: 1 + workers]:
            process = stack.enter_context(
                subprocess.Popen(list(map(str, line)), stderr=subprocess.DEVNULL, env=env)
            )
            stack.callback(process.kill)
        with Client(scheduler_file=str(file)) as client:
            client.wait_for_workers(workers)
            yield client


def workers() -> Table:
    table = [["Work", "1 worker", "2 workers", "Ratio", "Target"]]
    for work, arguments, least in (
        ("`uniform`, 64 of 4,000 x 4,000", ("uniform", 4000, 64), 1.6),
        ("`uniform`, 1 of 40,000 x 40,000", ("uniform", 40_000, 1), 1.6),
        (
            "50,000 points a side, 384-D, `cosine`",
            ("shifted", 50_000, 1, "--metric", "cosine", "--dimensions", 384),
            1.7,
        ),
    ):
        times = []
        with scratch() as folder:
            _generate(folder, *arguments)
            for number in 1, 2:
                with pinned_cluster(folder, number) as client:

                    def run(client: Client = client) -> None:
                        matchsieve.run(folder / "in", folder / "out", client=client, overwrite=True)

                    times.append(median_seconds(run, 1 if "--metric" in arguments else REPEATS))
            _verify(folder)
        ratio = times[0] / times[1]
        table.append([work, *map(duration, times), f"{ratio:.2f}x", verdict(f"{least}x", ratio >= least)])
    return table


def overlaps() -> Table:
    table, n = [["`overlap`, 20,000 x 20,000, 700 MB a worker", "Time", "Passes", "Target"]], 20_000
    for name, side in ("Boxes far apart", 30), ("Crowded boxes", 6):
        before, after = kinds.boxes(np.random.default_rng(1), n, side * n**0.5)
        with scratch() as folder:
            array = zarr.create_array(
                folder / "in", shape=(n, n), chunks=(50, n), dtype="f4", fill_value=np.nan
            )
            for row in range(0, n, 50):
                array[row : row + 50] = kinds.one_minus_iou(before[row : row + 50], after)
            ran = _ours(folder, "--memory-limit", "700MB")
            _verify(folder)
            passes = matchsieve.open_results(folder / "out")["/"].passes
        table.append([name, duration(ran.seconds), str(passes), verdict("4 passes", passes <= 4)])
    return table
