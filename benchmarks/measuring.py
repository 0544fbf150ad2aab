"""Timing things, and putting tables into the docs."""

import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

DOCS = Path(__file__).parents[1] / "docs"
BIN = Path(sys.executable).parent
CORES = sorted(os.sched_getaffinity(0))[:2]
REPEATS = 3

Table = list[list[str]]


def median_seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def in_a_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """So that `peak_bytes` is of this work alone."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def peak_bytes(pid: int | str = "self") -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return 1024 * int(found[1]) if found else 0


@contextmanager
def one_core() -> Iterator[None]:
    os.sched_setaffinity(0, CORES[:1])
    try:
        yield
    finally:
        os.sched_setaffinity(0, CORES)


class Ran(NamedTuple):
    seconds: float
    peak_bytes: int
    """Of the command's own process, or with its children of the largest."""


def run_command(*arguments: Any, with_children: bool = False, **options: Any) -> Ran:
    start, peak = time.perf_counter(), 0
    command = [str(argument) for argument in arguments]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **options) as process:
        while process.poll() is None:
            with suppress(OSError, psutil.Error):
                watched = [process, *(process.children(recursive=True) if with_children else ())]
                peak = max(peak, *(peak_bytes(member.pid) for member in watched))
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=0.2 if with_children else 0.02)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{process.communicate()[1].decode()}")
    return Ran(seconds, peak)


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def race_row(work: str, ours: float, other: str, theirs: float, least: float) -> list[str]:
    """Under "Work", "matchsieve", "Against", "Ratio" and "Target"."""
    ratio = theirs / ours
    target = verdict(f"{least:.2g}x", ratio >= least)
    return [work, duration(ours), f"{other}, {duration(theirs)}", f"{ratio:.2f}x", target]


def publish(page: str, section: str, table: Sequence[Sequence[str]]) -> None:
    """Print the table, and put it without its targets between the page's markers for this section, if any."""

    def as_lines(rows: Sequence[Sequence[str]]) -> list[str]:
        return ["| " + " | ".join(row) + " |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])]

    print("", *as_lines(table), sep="\n", flush=True)
    lines = as_lines([row[:-1] for row in table] if table[0][-1] == "Target" else table)
    before, marker, rest = (DOCS / page).read_text().partition(f"<!-- {section} -->")
    if not marker:
        return
    after = rest[rest.index("<!-- end -->") :]
    (DOCS / page).write_text("\n".join([before + marker, *lines, after]))
