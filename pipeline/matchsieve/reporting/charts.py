"""The geometry of the charts. Values are binned, so that a chart's size does not grow with the job."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from matchsieve.reporting import units
from matchsieve.reporting.fullness import Bar

_MOST_TICKS = 8
_MOST_DOTS = 1000
_FINEST_CELL = 1.5
"""In percent of an axis."""


class Tick(NamedTuple):
    place: float
    """In percent of the axis."""
    label: str


class LogAxis(NamedTuple):
    """From one power of ten to another."""

    low: int
    high: int

    @classmethod
    def around(cls, values: pd.Series) -> "LogAxis":
        # The margin keeps dots off the frame, and gives a single value an axis.
        return cls(math.floor(math.log10(values.min()) - 0.05), math.ceil(math.log10(values.max()) + 0.05))

    def place(self, values: pd.Series) -> pd.Series:
        return 100 * (np.log10(values) - self.low) / (self.high - self.low)

    def ticks(self, word: Callable[[float], str], least: float = 0.0) -> list[Tick]:
        span = self.high - self.low
        powers = range(self.low, self.high + 1, math.ceil(span / _MOST_TICKS))
        return [Tick(100 * (k - self.low) / span, word(10.0**k)) for k in powers if 10.0**k >= least]


class Scatter(NamedTuple):
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    dots: list[dict]
    statuses: list[str]


def time_against_size(instances: pd.DataFrame) -> Scatter | None:
    timed = instances[(instances["seconds"] > 0) & (instances["cells"] > 0)]
    if timed.empty:
        return None
    across, up = LogAxis.around(timed["cells"]), LogAxis.around(timed["seconds"])
    placed = timed.assign(x=across.place(timed["cells"]), y=up.place(timed["seconds"]))
    dots = _dots(placed, _FINEST_CELL)
    return Scatter(
        across.ticks(units.short_count, least=1),
        up.ticks(units.duration),
        # Large dots first, so that they hide none of the small ones.
        dots.sort_values("instances", ascending=False, kind="stable").to_dict("records"),
        dots["status"].unique().tolist(),
    )


def _dots(placed: pd.DataFrame, cell: float) -> pd.DataFrame:
    """One for the instances of a status that fall in the same cell of a grid."""
    groups = placed.groupby([placed["status"], placed["x"] // cell, placed["y"] // cell])
    if groups.ngroups > _MOST_DOTS:
        return _dots(placed, 1.5 * cell)
    means = {name: (name, "mean") for name in ("x", "y", "cells", "seconds")}
    dots = groups.agg(**means, instances=("x", "size"), first=("instance", "first"))
    return dots.reset_index("status").assign(radius=3.5 + 1.3 * np.log10(dots["instances"].to_numpy()))


def passes(values: pd.Series) -> list[Bar]:
    labels = ["0", "1", "2", "3 to 4", "5 to 8", "9 to 16", "17 to 32", "over 32"]
    return _histogram(values, [0, 1, 2, 4, 8, 16, 32], labels)


def fractions_kept(values: pd.Series) -> list[Bar]:
    limits = [0.001, 0.01, 0.03, 0.1, 0.3]
    labels = [*_ranges(limits), f"over {units.percent(limits[-1])}", "all"]
    return _histogram(values, [*limits, math.nextafter(1, 0)], labels)


def gaps(values: pd.Series) -> list[Bar]:
    limits = [1e-6, 1e-4, 0.001, 0.01, 0.1, 1]
    bars = _histogram(values.dropna(), limits, [*_ranges(limits), f"over {units.percent(limits[-1])}"])
    undefined = int(values.isna().sum())
    return [*bars, Bar("undefined", undefined)] if undefined else bars


def _ranges(limits: Sequence[float]) -> list[str]:
    ends = [units.percent(limit) for limit in limits]
    return [f"up to {ends[0]}", *(f"{ends[k - 1][:-1]} to {ends[k]}" for k in range(1, len(ends)))]


def _histogram(values: pd.Series, limits: Sequence[float], labels: Sequence[str]) -> list[Bar]:
    """Each bin includes its upper limit. Empty bins at either end are left out."""
    counts = np.bincount(np.searchsorted(limits, values.to_numpy(float)), minlength=len(labels))
    used = np.flatnonzero(counts)
    return [Bar(labels[k], int(counts[k])) for k in range(used[0], used[-1] + 1)] if len(used) else []
