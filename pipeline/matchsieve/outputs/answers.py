"""Answers with what it takes to tell them in their owner's words: at a terminal, in a workbook or a page."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from matchsieve.datasets.wording import Wording
from matchsieve.outputs.choices import Choice
from matchsieve_workers.matching import Matching
from matchsieve_workers.options import Options

if TYPE_CHECKING:
    from matchsieve_workers.problems.node_numbers import NodeNumbers
    from matchsieve_workers.problems.points import Points

_ROUNDING = 1e-9
"""Of a node's mass. Less than this is not left over, since totals that agree so far count as equal."""

_UNLIMITED = 2**53


@dataclass
class HandoutSide:
    """The rows or the columns of an answer."""

    noun: str
    header: str | None
    labels: Any
    details: Mapping[str, Sequence[str]]
    ends: np.ndarray
    """Its node in each pair."""
    limit: np.ndarray
    """Each node's capacity or mass."""
    used: np.ndarray

    def name(self, node: int) -> str | int:
        return int(node) if self.labels is None else str(self.labels[node])

    @property
    def takes_several(self) -> bool:
        return bool((self.limit > 1).any()) or self.limit.dtype.kind == "f"

    @cached_property
    def left_out(self) -> np.ndarray:
        """The nodes that could have a partner, and have none."""
        return np.flatnonzero((self.used == 0) & (self.limit > 0))

    @cached_property
    def free(self) -> np.ndarray:
        left = self.limit - self.used
        return np.where(left > _ROUNDING * self.limit, left, 0)


@dataclass
class Handout:
    name: str
    label: str | None
    matching: Matching
    limits: tuple[np.ndarray, np.ndarray] | None = None
    """The capacities or masses of the rows and of the columns. None if it is one to one."""
    wording: Wording = field(default_factory=Wording)
    points: Points | None = None
    choices: Sequence[Choice] = ()
    group: tuple[str, str] | None = None
    """The column that `--by` names, and this instance's value in it."""

    @property
    def title(self) -> str:
        return self.group[1] if self.group else self.label or self.name

    @property
    def has_matching(self) -> bool:
        return self.matching.status in ("optimal", "feasible")

    @property
    def has_masses(self) -> bool:
        return self.limits is not None and self.limits[0].dtype.kind == "f"

    @property
    def objective(self) -> float | None:
        """None unless it differs from the total."""
        objective = self.matching.objective
        is_same = math.isnan(objective) or math.isclose(objective, self.matching.weight, rel_tol=1e-12)
        return None if is_same else objective

    @cached_property
    def sides(self) -> tuple[HandoutSide, HandoutSide]:
        found = self.matching
        words = self.wording
        return (
            HandoutSide("row", words.row, found.row_labels, words.row_details, found.rows, *self._loads(0)),
            HandoutSide(
                "column", words.col, found.col_labels, words.col_details, found.cols, *self._loads(1)
            ),
        )

    def _loads(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        found = self.matching
        limit = np.ones(found.shape[side], np.int64) if self.limits is None else self.limits[side]
        return limit, np.bincount(found.cols if side else found.rows, found.moved, len(limit))


@dataclass
class Account:
    source: str
    """The input's name, without its folder: this gets passed around."""
    options: Options
    answers: list[Handout]
    reading: list[str] = field(default_factory=list)
    """How the input was read."""
    warning: str = ""
    has_unmatched_weights: bool = False

    @property
    def measure(self) -> str:
        """What was optimised."""
        terms = ["less the threshold for each pair"] if self.options.threshold is not None else []
        terms += ["plus the weights for what is left unmatched"] * self.has_unmatched_weights
        return f"objective (the total, {' and '.join(terms)})" if terms else "total"

    def meaning(self, answer: Handout) -> str:
        """What the answer's status promises, in a sentence."""
        found = answer.matching
        better = "higher" if self.options.maximize else "lower"
        measure = self.measure
        if found.status == "feasible":
            return (
                f"It keeps every rule but is not proven best: no answer's {measure} can be {better} than "
                f"{found.bound:,.12g}. {found.message}"
            ).strip()
        if found.status != "optimal":
            return found.message or "It has not been solved yet."
        if self.options.partial:
            more = "moves more, or as much" if answer.has_masses else "has more pairs, or as many"
            return f"It is proven that no other answer {more} with a {better} {measure}."
        return f"It is proven that no other answer that keeps the same rules has a {better} {measure}."


def quantity(value: np.generic) -> Any:
    """A capacity or a mass, or what is left of one."""
    return "unlimited" if isinstance(value, np.integer) and value >= _UNLIMITED else value.item()


def limits_of(numbers: NodeNumbers | None) -> tuple[np.ndarray, np.ndarray] | None:
    if numbers is None:
        return None
    if numbers.row_mass is None or numbers.col_mass is None:
        return numbers.row_capacity, numbers.col_capacity
    return numbers.row_mass, numbers.col_mass
