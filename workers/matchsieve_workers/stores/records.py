"""The results of one batch of instances, as the columns that are stored. See docs/format.md."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.matching import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    PENDING,
    STATUSES,
    Matching,
    without_pairs,
)
from matchsieve_workers.problems.node_numbers import NodeNumbers
from matchsieve_workers.stores.totals import Totals

DAMAGED = "The stored result is damaged: it does not match its checksum. Run the job again to repair it."


class Field(NamedTuple):
    dtype: Any
    fill: Any
    axis: str | None = None


COLUMNS = {
    "status": Field("u1", PENDING),
    "weight": Field("<f8", np.nan),
    "bound": Field("<f8", np.nan),
    "input_digest": Field("<u8", 0),
    "col_of_row": Field("<i4", -1, "row"),
    "pair_weight": Field("<f8", np.nan, "row"),
    "row_dual": Field("<f8", np.nan, "row"),
    "col_dual": Field("<f8", np.nan, "col"),
    "row_in_hall_set": Field("u1", 0, "row"),
    "col_in_hall_set": Field("u1", 0, "col"),
    "checksum": Field("<u4", 0),
    "pairs": Field("<i8", 0),
    "passes": Field("<i8", 0),
    "edges": Field("<i8", 0),
    "seconds": Field("<f8", 0.0),
    "read_seconds": Field("<f8", 0.0),
    "message": Field(str, ""),
}
LABEL_COLUMNS = {"row_label": Field(str, "", "row"), "col_label": Field(str, "", "col")}
PAIR_COLUMNS = {
    "pair_row": Field("<i4", -1, "pair"),
    "pair_col": Field("<i4", -1, "pair"),
    "pair_weight": Field("<f8", np.nan, "pair"),
}
"""Where nodes take several partners, these stand in for `col_of_row` and its weights."""
CAPACITY_COLUMNS = {"row_capacity": Field("<i8", 0, "row"), "col_capacity": Field("<i8", 0, "col")}
MASS_COLUMNS = {
    "pair_amount": Field("<f8", np.nan, "pair"),
    "row_mass": Field("<f8", 0.0, "row"),
    "col_mass": Field("<f8", 0.0, "col"),
}
OBJECTIVE_COLUMN = {"objective": Field("<f8", np.nan)}

_ALL = COLUMNS | PAIR_COLUMNS | CAPACITY_COLUMNS | MASS_COLUMNS | OBJECTIVE_COLUMN | LABEL_COLUMNS
_UNSEALED = {"checksum", "pairs", "passes", "edges", "seconds", "read_seconds", "message", *LABEL_COLUMNS}
# So many at a time stay in the processor's cache.
_BYTES_SUMMED = 2**19


def has_answer(status: np.ndarray) -> np.ndarray:
    return (status != PENDING) & (status != FAILED)


def _with_plain_nans(column: np.ndarray) -> np.ndarray:
    """Compressors and stores need not keep a NaN's payload."""
    if column.dtype.kind == "f" and (is_nan := np.isnan(column)).any():
        return np.where(is_nan, np.nan, column)
    return np.ascontiguousarray(column)


class Records(dict[str, np.ndarray]):
    """Column name to array, with a line for each instance."""

    @classmethod
    def blank(cls, count: int, columns: Mapping[str, Field], lengths: Mapping[str, int]) -> Records:
        """`lengths` are those of the columns' axes."""
        records = cls()
        for name, (dtype, fill, axis) in columns.items():
            shape = (count, lengths[axis]) if axis else (count,)
            records[name] = np.full(shape, fill, object if dtype is str else dtype)
        return records

    @property
    def has_pairs(self) -> bool:
        return "pair_weight" in self

    def put(self, line: int, matching: Matching, numbers: NodeNumbers | None = None) -> None:
        """Into a blank line."""
        if self.has_pairs:
            self._put_pairs(line, matching, numbers)
            self["row_dual"][line, : len(matching.row_duals)] = matching.row_duals
            self["col_dual"][line, : len(matching.col_duals)] = matching.col_duals
            self["row_in_hall_set"][line, matching.hall_rows] = 1
            self["col_in_hall_set"][line, matching.hall_cols] = 1
        self["status"][line] = STATUSES.index(matching.status)
        self["pairs"][line] = len(matching.rows)
        for name in self.keys() & {"weight", "bound", "objective", "passes", "edges", "seconds", "message"}:
            self[name][line] = getattr(matching, name)

    def put_optimal(
        self,
        lines: np.ndarray,
        objective: np.ndarray,
        weight: np.ndarray,
        pairs: np.ndarray,
        cells: np.ndarray | int,
        seconds: float,
    ) -> None:
        """The totals of many small instances that were proven at once."""
        totals = {"objective": objective, "bound": objective, "weight": weight, "pairs": pairs}
        effort = {"passes": 1, "edges": cells, "seconds": seconds}
        for name, values in {"status": OPTIMAL, **totals, **effort}.items():
            if name in self:
                self[name][lines] = values

    def _put_pairs(self, line: int, matching: Matching, numbers: NodeNumbers | None) -> None:
        count = len(matching.rows)
        if not self._has_room(count, numbers):
            raise ValueError("Its capacities or masses have changed since the job began; run the job again.")
        if "col_of_row" in self:
            self["col_of_row"][line, matching.rows] = matching.cols
            self["pair_weight"][line, matching.rows] = matching.pair_weights
            return
        self["pair_row"][line, :count] = matching.rows
        self["pair_col"][line, :count] = matching.cols
        self["pair_weight"][line, :count] = matching.pair_weights
        if "pair_amount" in self:
            self["pair_amount"][line, :count] = matching.amounts
        for name, length in zip(self._limit_names, matching.shape, strict=True):
            self[name][line, :length] = getattr(numbers, name, 1)

    def _has_room(self, pairs: int, numbers: NodeNumbers | None) -> bool:
        if (numbers is not None and numbers.has_masses) != ("pair_amount" in self):
            return False
        if "pair_row" in self:
            return pairs <= self["pair_row"].shape[1]
        return numbers is None or not numbers.has_counts

    @property
    def _limit_names(self) -> tuple[str, str]:
        return ("row_mass", "col_mass") if "row_mass" in self else ("row_capacity", "col_capacity")

    def matching(self, line: int, shape: tuple[int, int], threshold: float | None = None) -> Matching:
        """`threshold` gives the objective where that is not stored."""
        status = self["status"][line]
        matching = without_pairs(STATUSES[status])
        matching.shape = shape
        if status == PENDING:
            return matching
        for name in "passes", "edges", "seconds":
            setattr(matching, name, self[name][line].item())
        matching.message = self["message"][line]
        if status == FAILED:
            return matching
        matching.weight = self["weight"][line].item()
        matching.bound = self["bound"][line].item()
        matching.objective = self.objectives(np.array([line]), threshold).item()
        return self._with_pairs(line, matching) if self.has_pairs else Totals(matching)

    def _with_pairs(self, line: int, matching: Matching) -> Matching:
        n, m = matching.shape
        if "row_label" in self:
            sides = self["row_label"][line, :n], self["col_label"][line, :m]
            matching.row_labels, matching.col_labels = (
                side.copy() if (side != "").any() else None for side in sides
            )
        matching.hall_rows = np.flatnonzero(self["row_in_hall_set"][line])
        matching.hall_cols = np.flatnonzero(self["col_in_hall_set"][line])
        if "pair_amount" in self:
            matching.moved = self.amounts(np.array([line]))
        if self["status"][line] != INFEASIBLE:
            _, matching.rows, matching.cols, matching.pair_weights = self.pairs(np.array([line]))
            matching.row_duals = self["row_dual"][line, :n].copy()
            matching.col_duals = self["col_dual"][line, :m].copy()
        return matching

    def pairs(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each pair: which of these lines has it, its row, its column and its weight."""
        cols = self._partners(lines)
        owners, places = np.nonzero(cols != -1)
        rows = self["pair_row"][lines[owners], places].astype(np.int64) if "pair_row" in self else places
        return owners, rows, cols[owners, places].astype(np.int64), self["pair_weight"][lines[owners], places]

    def amounts(self, lines: np.ndarray) -> np.ndarray:
        """Of the same pairs."""
        is_pair = self._partners(lines) != -1
        return self["pair_amount"][lines][is_pair] if "pair_amount" in self else np.ones(is_pair.sum())

    def pair_counts(self, lines: np.ndarray) -> np.ndarray:
        return (self._partners(lines) != -1).sum(axis=1) if self.has_pairs else self["pairs"][lines]

    def objectives(self, lines: np.ndarray, threshold: float | None) -> np.ndarray:
        if "objective" in self:
            return self["objective"][lines]
        return self["weight"][lines] - (threshold * self.pair_counts(lines) if threshold else 0.0)

    def limits(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The capacities or masses of the rows and of the columns, as solved. None if none are stored."""
        rows, cols = self._limit_names
        return (self[rows][lines], self[cols][lines]) if rows in self else None

    def _partners(self, lines: np.ndarray) -> np.ndarray:
        return self["pair_col" if "pair_col" in self else "col_of_row"][lines]

    def take_from(self, other: Records, lines: np.ndarray) -> None:
        for name, values in self.items():
            values[lines] = other[name][lines]

    def checksums(self) -> np.ndarray:
        count = len(self["status"])
        # With no pairs to count, their number is a part of the answer.
        unsealed = _UNSEALED if self.has_pairs else _UNSEALED - {"pairs"}
        columns = [self[name].reshape(count, -1) for name in _ALL if name in self and name not in unsealed]
        step = max(1, _BYTES_SUMMED // sum(column[0].nbytes for column in columns))
        blocks = (
            np.hstack([_with_plain_nans(column[start : start + step]).view(np.uint8) for column in columns])
            for start in range(0, count, step)
        )
        sums = map(zlib.crc32, itertools.chain.from_iterable(blocks))
        if "row_label" in self:
            labels = np.hstack([self[name] for name in LABEL_COLUMNS]).tolist()
            sums = map(zlib.crc32, ("\0".join(line).encode() for line in labels), sums)
        return np.fromiter(sums, np.uint32, count)

    def mark_failed(self, lines: np.ndarray, message: str) -> None:
        for name, values in self.items():
            values[lines] = _ALL[name].fill
        self["status"][lines] = FAILED
        self["message"][lines] = message
