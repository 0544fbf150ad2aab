"""A progress bar on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

_LOG_INTERVAL = 10.0


@contextmanager
def progress_bar(label: str, total: float, *, show: bool = True) -> Iterator[Callable[[float], None]]:
    """Yields a function that advances the bar. Without a terminal, it logs a line now and then."""
    console = Console(stderr=True, quiet=not show)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        refresh_per_second=2,
        speed_estimate_period=600,
        redirect_stdout=False,
        disable=not show,
    )
    task = bar.add_task(label, total=total or 1)
    logged = time.monotonic()

    def advance(amount: float) -> None:
        nonlocal logged
        bar.advance(task, amount)
        if not console.is_terminal and time.monotonic() - logged > _LOG_INTERVAL:
            logged = time.monotonic()
            console.print(bar.get_renderable())

    with bar:
        yield advance


def notify(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
