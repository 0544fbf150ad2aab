"""Timing things, and putting tables into the docs."""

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
    """Of the command's own process."""


def run_command(*arguments: Any, **options: Any) -> Ran:
    start, peak = time.perf_counter(), 0
    command = [str(argument) for argument in arguments]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **options) as process:
        while process.poll() is None:
            with suppress(OSError, TypeError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])  # type: ignore[index]
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=0.02)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{process.communicate()[1].decode()}")
    return Ran(seconds, peak)


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def publish(page: str, section: str, table: Sequence[Sequence[str]]) -> None:
    """Print the table, and put it between the page's two markers for this section."""
    lines = ["| " + " | ".join(row) + " |" for row in (table[0], ["---"] * len(table[0]), *table[1:])]
    print("", *lines, sep="\n", flush=True)
    before, marker, rest = (DOCS / page).read_text().partition(f"<!-- {section} -->")
    after = rest[rest.index("<!-- end -->") :]
    (DOCS / page).write_text("\n".join([before + marker, *lines, after]))
