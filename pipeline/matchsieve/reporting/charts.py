"""The geometry of the charts. Values are binned, so that a chart's size does not grow with the job."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from matchsieve.reporting import units
from matchsieve.reporting.fullness import FullnessBar
from matchsieve_workers.matching import STATUSES

_MOST_TICKS = 8
_MOST_DOTS = 1000
_BINS_IN_A_DECADE = 100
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


def binned_times(instances: pd.DataFrame) -> pd.DataFrame:
    """Far finer than the plot, so that a job can be binned a chunk at a time."""
    timed = instances[(instances["seconds"] > 0) & (instances["cells"] > 0)]
    bins = [np.floor(_BINS_IN_A_DECADE * np.log10(timed[name])) for name in ("cells", "seconds")]
    return _merged(timed.assign(instances=1), bins)


def time_against_size(binned: pd.DataFrame, name_of: Callable[[int], str]) -> Scatter | None:
    """One dot for the instances of a status that fall in the same cell of a grid."""
    if binned.empty:
        return None
    across, up = (LogAxis.around(binned[name] / binned["instances"]) for name in ("cells", "seconds"))
    places = (
        across.place(binned["cells"] / binned["instances"]),
        up.place(binned["seconds"] / binned["instances"]),
    )
    cell = _FINEST_CELL
    while len(dots := _merged(binned, [place // cell for place in places])) > _MOST_DOTS:
        cell *= 1.5
    dots[["cells", "seconds"]] = dots[["cells", "seconds"]].div(dots["instances"], axis=0)
    dots = dots.assign(
        x=across.place(dots["cells"]),
        y=up.place(dots["seconds"]),
        radius=3.5 + 1.3 * np.log10(dots["instances"]),
        first=dots["key"].map(name_of),
        status=dots["status"].map(STATUSES.__getitem__),
    )
    return Scatter(
        across.ticks(units.short_count, least=1),
        up.ticks(units.duration),
        # Large dots first, so that they hide none of the small ones.
        dots.sort_values("instances", ascending=False, kind="stable").to_dict("records"),
        dots["status"].unique().tolist(),
    )


def _merged(timed: pd.DataFrame, bins: list[pd.Series]) -> pd.DataFrame:
    sums = {name: (name, "sum") for name in ("instances", "cells", "seconds")}
    groups = timed.groupby([timed["status"], *(values.to_numpy() for values in bins)])
    return groups.agg(**sums, key=("key", "first")).reset_index("status").reset_index(drop=True)


class Histogram:
    """Each bin includes its upper limit."""

    def __init__(self, limits: Sequence[float], labels: Sequence[str]) -> None:
        self._limits = limits
        self._labels = labels
        self._counts = np.zeros(len(labels), np.int64)
        self._undefined = 0

    def add(self, values: pd.Series) -> None:
        bins = np.searchsorted(self._limits, values.dropna().to_numpy(float))
        self._counts += np.bincount(bins, minlength=len(self._labels))
        self._undefined += len(values) - len(bins)

    def bars(self) -> list[FullnessBar]:
        """Empty bins at either end are left out."""
        used = np.flatnonzero(self._counts)
        shown = range(used[0], used[-1] + 1) if len(used) else ()
        bars = [FullnessBar(self._labels[k], int(self._counts[k])) for k in shown]
        return [*bars, FullnessBar("undefined", self._undefined)] if self._undefined else bars


def passes() -> Histogram:
    labels = ["0", "1", "2", "3 to 4", "5 to 8", "9 to 16", "17 to 32", "over 32"]
    return Histogram([0, 1, 2, 4, 8, 16, 32], labels)


def fractions_kept() -> Histogram:
    limits = [0.001, 0.01, 0.03, 0.1, 0.3]
    return Histogram([*limits, math.nextafter(1, 0)], [*_ranges(limits), "all"])


def gaps() -> Histogram:
    limits = [1e-6, 1e-4, 0.001, 0.01, 0.1, 1]
    return Histogram(limits, _ranges(limits))


def _ranges(limits: Sequence[float]) -> list[str]:
    ends = [units.percent(limit) for limit in limits]
    between = (f"{ends[k - 1][:-1]} to {ends[k]}" for k in range(1, len(ends)))
    return [f"up to {ends[0]}", *between, f"over {ends[-1]}"]
