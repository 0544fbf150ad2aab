"""A problem as its caller states it, and as the linear program that the solver sees.

The program minimises. Sign, threshold, capacities, masses and unmatched weights all become three numbers for
each node, so that nothing below asks which arguments were passed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.transport.simplex import SLACK
from matchsieve_workers.matching import ROOT_NAME, Labels
from matchsieve_workers.options import Options
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.problems.points import Points
from matchsieve_workers.sources.costs import Costs
from matchsieve_workers.sources.source import Source


class Problem(NamedTuple):
    weights: np.ndarray | Points | Edges | Source
    options: Options
    numbers: NodeNumbers | None = None
    """None if it is one to one."""
    labels: Labels = (None, None)
    name: str = ROOT_NAME
    """With the seed, it decides Etzold's sample."""


class Limits(NamedTuple):
    """For each node of a side, in float64."""

    low: np.ndarray
    """The partners, or the amount, that it must have."""
    high: np.ndarray
    rest: np.ndarray
    """The cost of each unit that it leaves over."""

    def of(self, nodes: np.ndarray) -> Limits:
        return Limits(self.low[nodes], self.high[nodes], self.rest[nodes])

    def filled(self) -> Limits:
        return self._replace(low=self.high)


@dataclass(frozen=True)
class Program:
    """Minimise the cost of the pairs less each node's `rest` for each of its partners."""

    costs: Costs
    rows: Limits
    cols: Limits
    has_masses: bool = False
    """Whether a pair carries any amount, rather than at most 1."""
    gap: float = 0.0
    offset: float = 0.0
    """What the caller's objective has beyond this one. A gap is relative to that."""
    may_fall_short: bool = False
    """Whether it would be no surprise if the minima could not be met."""

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.rows.high), len(self.cols.high)

    @property
    def control(self) -> Control:
        return self.costs.control

    @property
    def most_edges(self) -> int:
        assert self.control.most_edges is not None
        return self.control.most_edges

    @cached_property
    def has_single_rows(self) -> bool:
        return not self.has_masses and bool((self.rows.high == 1).all())

    @cached_property
    def is_one_to_one(self) -> bool:
        return self.has_single_rows and bool((self.cols.high == 1).all())

    @cached_property
    def fills_rows(self) -> bool:
        return bool((self.rows.low == self.rows.high).all())

    @cached_property
    def slack(self) -> float:
        """How much mass rounding may leave behind. Under a half, so that whole masses are exact."""
        return min(SLACK * min(self.rows.high.sum(), self.cols.high.sum()), 0.5) if self.has_masses else 0.0

    @cached_property
    def is_balanced(self) -> bool:
        """Every node ends full, so only differences between prices count."""
        spare = self.cols.high.sum() - self.rows.high.sum()
        return self.fills_rows and abs(spare) <= self.slack / 2

    @cached_property
    def rest_price(self) -> np.ndarray:
        """The price of a column that has room left, and is over its minimum."""
        return np.zeros(self.shape[1]) if self.is_balanced else 0.0 - self.cols.rest

    def flipped(self) -> Program:
        return replace(self, costs=self.costs.flipped(), rows=self.cols, cols=self.rows)

    def select(self, rows: np.ndarray, cols: np.ndarray) -> Program:
        n, m = self.shape
        if (len(rows), len(cols)) == (n, m):
            return self
        self.costs.read_whole_once()
        costs = self.costs.select(None if len(rows) == n else rows, None if len(cols) == m else cols)
        return replace(self, costs=costs, rows=self.rows.of(rows), cols=self.cols.of(cols))


def loads_of(ends: np.ndarray, amounts: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """What each node carries, right to the last place: the amounts' coarse parts add up exactly."""
    coarse = (amounts + mass[ends]) - mass[ends]
    return np.bincount(ends, coarse, len(mass)) + np.bincount(ends, amounts - coarse, len(mass))


def columns_lead(shape: tuple[int, int], numbers: NodeNumbers | None) -> bool:
    """Whether the columns are the side that is filled by default."""
    return shape[1] < shape[0] if numbers is None else numbers.columns_lead


def unit_of(numbers: NodeNumbers | None) -> float | None:
    """The amount that every pair carries. None where masses differ."""
    if numbers is None or numbers.row_mass is None or numbers.col_mass is None:
        return 1.0
    unit = float(numbers.row_mass.max(initial=0) or numbers.col_mass.max(initial=0))
    sides = numbers.row_mass, numbers.col_mass
    return unit if unit and all(((mass == unit) | (mass == 0)).all() for mass in sides) else None


def program_of(costs: Costs, options: Options, numbers: NodeNumbers | None) -> Program:
    """In the source's order of nodes. With equal masses a unit is one node's mass."""
    shape, unit = costs.shape, unit_of(numbers)
    lead = int(columns_lead(shape, numbers))
    sides, offset = [], 0.0
    for side, name in enumerate(("row", "col")):
        low, high = _counts(name, shape[side], numbers, unit)
        rest, is_free = np.zeros(shape[side]), np.zeros(shape[side], bool)
        if (unmatched := getattr(numbers, f"{name}_unmatched", None)) is not None:
            is_free = ~np.isnan(unmatched)
            rest[is_free] = costs.factor * unmatched[is_free]
            offset += float((rest * high).sum())
        if options.threshold is None:
            low = np.where(is_free, low, high) if side == lead and not options.partial else low
        elif side == (lead if numbers is None else 0):
            rest += costs.factor * options.threshold
        if numbers is not None and unit is not None:
            # Counts beyond the size of the other side all mean the same.
            low, high = np.minimum((low, high), shape[1 - side] + 1)
        elif numbers is not None:
            # So do masses far beyond the other side's, such as stand for no limit.
            high = np.minimum(high, 2 * _counts(("col", "row")[side], 0, numbers, unit)[1].sum() or np.inf)
        limits = Limits(low, high, rest)
        is_reordered = numbers is not None and costs.source.order is not None
        sides.append(limits.of(costs.source.order[side]) if is_reordered else limits)  # type: ignore[index]
    if (
        unit is None
        and numbers is not None
        and numbers.is_balanced
        and sides[0].high.sum() > sides[1].high.sum()
    ):
        # Totals that count as equal must not leave the rows a rounding error short.
        share = sides[1].high.sum() / sides[0].high.sum()
        sides[0] = Limits(sides[0].low * share, sides[0].high * share, sides[0].rest)
    return Program(costs, sides[0], sides[1], unit is None, options.gap, offset)


def _counts(
    name: str, length: int, numbers: NodeNumbers | None, unit: float | None
) -> tuple[np.ndarray, np.ndarray]:
    if numbers is None:
        return np.zeros(length), np.ones(length)
    if (mass := getattr(numbers, f"{name}_mass")) is not None:
        return np.zeros(length), mass / (unit or 1.0)
    low, high = (getattr(numbers, f"{name}_{bound}").astype(np.float64) for bound in ("minimum", "capacity"))
    return low, high
