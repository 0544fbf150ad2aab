"""The rules as the sources take them. A caliper is a number for each point and a limit on its difference;
the strata are one whose numbers are their codes, with a limit of 0.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.points.calipers import forbid_pairs
from matchsieve_workers.problems.points import Points
from matchsieve_workers.problems.rules import Within
from matchsieve_workers.sources.blocks import View

Picks = np.ndarray | slice | None


class Calipers(NamedTuple):
    """`rows` and `cols` have a line for each point."""

    rows: np.ndarray
    cols: np.ndarray
    limits: np.ndarray

    @classmethod
    def of(cls, points: Points) -> Calipers:
        strata = points.rules.strata
        rules = [*([Within(*strata, 0.0)] if strata else []), *points.rules.within.values()]
        rows, cols = (np.empty((length, len(rules))) for length in points.shape)
        for k, rule in enumerate(rules):
            rows[:, k] = rule.rows
            cols[:, k] = rule.cols
        return cls(rows, cols, np.array([rule.limit for rule in rules], np.float64))

    def select(self, rows: Picks, cols: Picks) -> Calipers:
        return Calipers(
            self.rows if rows is None else self.rows[rows],
            self.cols if cols is None else self.cols[cols],
            self.limits,
        )

    def seen_in(self, view: View) -> Calipers:
        rows, cols, limits = self.select(view.rows, view.cols)
        return Calipers(cols, rows, limits) if view.transposed else Calipers(rows, cols, limits)

    def with_strata(self, rows: np.ndarray, cols: np.ndarray) -> Calipers:
        return Calipers(
            np.column_stack((self.rows, rows)),
            np.column_stack((self.cols, cols)),
            np.append(self.limits, 0.0),
        )

    def tiles(self, height: int, width: int) -> Iterator[tuple[int, list[int]]]:
        """The first column of each strip of tiles, with the first rows of those that may hold a pair."""
        tops = np.arange(0, len(self.rows), height)
        if not len(tops):
            return
        low, high = (extreme.reduceat(self.rows, tops) for extreme in (np.minimum, np.maximum))
        for col0 in range(0, len(self.cols), width):
            cols = self.cols[col0 : col0 + width]
            gaps = np.maximum(low - cols.max(axis=0), cols.min(axis=0) - high)
            yield col0, tops[(gaps <= self.limits).all(axis=1)].tolist()

    def mask_block(self, block: np.ndarray) -> np.ndarray:
        """In place."""
        for rows, cols, limit in zip(self.rows.T, self.cols.T, self.limits, strict=True):
            if block.size and max(rows.max() - cols.min(), cols.max() - rows.min()) > limit:
                forbid_pairs(rows.copy(), cols.copy(), limit, block)
        return block

    def mask_pairs(self, rows: np.ndarray, cols: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """In place."""
        for k, limit in enumerate(self.limits):
            weights[np.abs(self.rows[rows, k] - self.cols[cols, k]) > limit] = np.nan
        return weights
