"""Progress on stderr: a bar for a job, and a line for the rounds of one solve."""

import math
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich import progress

    from matchsieve_workers.control import Progress

_LOG_INTERVAL = 10.0
_REDRAW_INTERVAL = 0.1
_ERASE_LINE = "\r\x1b[K"


class Bar:
    """A call advances it. Without a terminal, it logs a line now and then."""

    def __init__(self, display: "progress.Progress", task: "progress.TaskID") -> None:
        self._display = display
        self._task = task
        self._logged = time.monotonic()

    def __call__(self, amount: float) -> None:
        self._display.advance(self._task, amount)
        console = self._display.console
        if not console.is_terminal and time.monotonic() - self._logged > _LOG_INTERVAL:
            self._logged = time.monotonic()
            console.print(self._display.get_renderable())

    def detail(self, text: str) -> None:
        """Shown after the bar, until the next one."""
        self._display.update(self._task, detail=printable(text))
        self(0)


@contextmanager
def progress_bar(label: str, total: float, *, show: bool = True) -> Iterator[Bar]:
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[detail]}", markup=False, table_column=Column()),
        console=Console(stderr=True, quiet=not show),
        refresh_per_second=2,
        speed_estimate_period=600,
        redirect_stdout=False,
        disable=not show,
    )
    task = display.add_task(label, total=total or 1, detail="")
    with display:
        yield Bar(display, task)


def describe(state: "Progress") -> str:
    # Rounded down, so that 100% means all.
    matched = math.floor(1000 * state.matched) / 10
    gap = f"gap {100 * state.gap:.3g}%" if math.isfinite(state.gap) else "gap not yet known"
    return f"round {state.round}, {matched:g}% matched, {gap}"


class _RoundLine:
    """Redrawn in place at a terminal, and logged now and then elsewhere."""

    def __init__(self, label: str) -> None:
        self._label = printable(label)
        self._in_place = sys.stderr.isatty()
        self._latest = ""
        self._shown = ""
        self._shown_at = -math.inf

    def update(self, state: "Progress") -> None:
        self._latest = f"{self._label}: {describe(state)}"
        if time.monotonic() - self._shown_at > (_REDRAW_INTERVAL if self._in_place else _LOG_INTERVAL):
            self._shown = self._latest
            self._shown_at = time.monotonic()
            if self._in_place:
                # A line that wraps could not be erased.
                self._draw(self._latest[1 - shutil.get_terminal_size().columns :])
            else:
                notify(self._latest)

    def close(self, keep: bool) -> None:
        if self._in_place and self._shown:
            self._draw("")
            self._shown = ""
        if keep and self._latest != self._shown:
            notify(self._latest)

    def _draw(self, text: str) -> None:
        print(_ERASE_LINE + text, end="", file=sys.stderr, flush=True)


@contextmanager
def solver_progress(
    label: str = "Solving", *, show: bool = True, keep: bool = True
) -> Iterator[Callable[["Progress"], None] | None]:
    """Yields Control's `progress`. With `keep`, the last round's line stays."""
    if not show:
        yield None
        return
    line = _RoundLine(label)
    try:
        yield line.update
    finally:
        line.close(keep)


def printable(text: str) -> str:
    """A label must not steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def notify(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
