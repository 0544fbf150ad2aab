"""The answer to one instance."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

STATUSES = ("pending", "optimal", "feasible", "infeasible", "failed")
"""A status is stored as its place here."""

PENDING, OPTIMAL, FEASIBLE, INFEASIBLE, FAILED = range(len(STATUSES))

ROOT_NAME = "/"
"""The name of a matrix that has no path."""

NO_INDICES = np.empty(0, np.int64)
NO_INDICES.flags.writeable = False

Labels = tuple[Any, Any]
"""Those of all the rows and of all the columns: each an array, a pandas Index or None."""

_MOST_NAMED = 10
_PAIRS_SHOWN = 5
_LONGEST_LABEL = 60


@dataclass(slots=True, eq=False, repr=False)
class Matching:
    """Row `rows[k]` is paired with column `cols[k]`, and that pair weighs `pair_weights[k]`.

    `status` is "optimal" (proven by the duals), "feasible" (`bound` says how good the optimum could be),
    "infeasible", "failed" or "pending". Where the shorter side cannot all be matched, `hall_rows` and
    `hall_cols` show why: those of the shorter side have no partners but the fewer ones of the other.
    `row_labels` and `col_labels` are those of all the rows and columns, or None. `unmatched_rows` and
    `unmatched_cols` are the positions of those that are in no pair.
    """

    status: str
    rows: np.ndarray
    cols: np.ndarray
    weight: float
    bound: float
    row_duals: np.ndarray
    col_duals: np.ndarray
    passes: int
    edges: int
    seconds: float
    message: str
    hall_rows: np.ndarray
    hall_cols: np.ndarray
    pair_weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    row_labels: Any = None
    col_labels: Any = None
    objective: float = np.nan
    shape: tuple[int, int] = (0, 0)
    moved: np.ndarray | None = None
    """The amount of each pair, with masses."""

    @property
    def amounts(self) -> np.ndarray:
        return np.ones(len(self.rows)) if self.moved is None else self.moved

    @property
    def unmatched_rows(self) -> np.ndarray:
        return np.flatnonzero(np.bincount(self.rows, minlength=self.shape[0]) == 0)

    @property
    def unmatched_cols(self) -> np.ndarray:
        return np.flatnonzero(np.bincount(self.cols, minlength=self.shape[1]) == 0)

    def to_frame(self) -> pd.DataFrame:
        """A line a pair: `row`, `column`, `row_label`, `column_label`, `weight`; with masses, `amount`."""
        import pandas as pd

        unweighed = len(self.pair_weights) != len(self.rows)
        return pd.DataFrame(
            {
                "row": self.rows,
                "column": self.cols,
                "row_label": None if self.row_labels is None else self.row_labels[self.rows],
                "column_label": None if self.col_labels is None else self.col_labels[self.cols],
                "weight": np.nan if unweighed else self.pair_weights,
                **({} if self.moved is None else {"amount": self.moved}),
            }
        )

    def __repr__(self) -> str:
        facts = self.status
        if self.status in ("optimal", "feasible"):
            facts += f", {len(self.rows):,} pair{'s' * (len(self.rows) != 1)}, weight {self.weight:.12g}"
        if abs(self.objective - self.weight) > 1e-12 * abs(self.weight):
            facts += f", objective {self.objective:.12g}"
        if self.status == "feasible":
            facts += f", bound {self.bound:.12g}"
        shown = [
            f"{_label(row, self.row_labels)} -> {_label(col, self.col_labels)}"
            for row, col in zip(self.rows[:_PAIRS_SHOWN], self.cols[:_PAIRS_SHOWN], strict=True)
        ]
        pairs = ", ".join(shown + ["..."] * (len(self.rows) > _PAIRS_SHOWN))
        return f"<Matching: {'; '.join(filter(None, (facts, pairs, self.message)))}>"


def named(noun: str, indices: Any, labels: Any = None) -> str:
    """Some nodes of one side, for a message: "rows 0 ('Ann'), 3 ('Bo')"."""
    texts = ((str(index), _label(index, labels)) for index in indices[:_MOST_NAMED])
    names = ", ".join(place if label.strip("'") == place else f"{place} ({label})" for place, label in texts)
    more = f" and {len(indices) - _MOST_NAMED:,} more" if len(indices) > _MOST_NAMED else ""
    return f"{noun}{'s' if len(indices) > 1 else ''} {names}{more}"


def _label(index: int, labels: Any) -> str:
    label = index if labels is None else labels[index]
    if isinstance(label, tuple):
        label = tuple(item.item() if isinstance(item, np.generic) else item for item in label)
    text = str(label)
    text = text if len(text) <= _LONGEST_LABEL else text[:_LONGEST_LABEL] + "..."
    return repr(text) if isinstance(label, str) else text


class BadCell(ValueError):
    """Its arguments are the row, the column and what is wrong, so that labels can be added where known."""

    def describe(self, labels: Labels | None = None) -> str:
        (row, col, fault), (row_labels, col_labels) = self.args, labels or (None, None)
        cell = named("row", [row], row_labels), named("column", [col], col_labels)
        return f"The weight at {', '.join(cell)} {fault}"

    def __str__(self) -> str:
        return self.describe()


def without_pairs(status: str, message: str = "") -> Matching:
    duals = np.empty(0)
    return Matching(
        status,
        NO_INDICES,
        NO_INDICES,
        np.nan,
        np.nan,
        duals,
        duals,
        0,
        0,
        0.0,
        message,
        NO_INDICES,
        NO_INDICES,
    )
