"""The results of one batch of instances, as the columns that are stored. See docs/format.md."""

from __future__ import annotations

import zlib
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.matching import FAILED, INFEASIBLE, PENDING, STATUSES, Matching, without_pairs
from matchsieve_workers.problems.node_numbers import NodeNumbers

DAMAGED = "The stored result is damaged: it does not match its checksum. Run the job again to repair it."


class Column(NamedTuple):
    dtype: Any
    fill: Any
    axis: str | None = None


COLUMNS = {
    "status": Column("u1", PENDING),
    "weight": Column("<f8", np.nan),
    "bound": Column("<f8", np.nan),
    "input_digest": Column("<u8", 0),
    "col_of_row": Column("<i4", -1, "row"),
    "pair_weight": Column("<f8", np.nan, "row"),
    "row_dual": Column("<f8", np.nan, "row"),
    "col_dual": Column("<f8", np.nan, "col"),
    "row_in_hall_set": Column("u1", 0, "row"),
    "col_in_hall_set": Column("u1", 0, "col"),
    "checksum": Column("<u4", 0),
    "pairs": Column("<i8", 0),
    "passes": Column("<i8", 0),
    "edges": Column("<i8", 0),
    "seconds": Column("<f8", 0.0),
    "read_seconds": Column("<f8", 0.0),
    "message": Column(str, ""),
}
LABEL_COLUMNS = {"row_label": Column(str, "", "row"), "col_label": Column(str, "", "col")}
PAIR_COLUMNS = {
    "pair_row": Column("<i4", -1, "pair"),
    "pair_col": Column("<i4", -1, "pair"),
    "pair_weight": Column("<f8", np.nan, "pair"),
    "row_capacity": Column("<i8", 0, "row"),
    "col_capacity": Column("<i8", 0, "col"),
}
"""Where nodes take several partners, these stand in for `col_of_row` and its weights."""

_SEALED = list(dict.fromkeys([*list(COLUMNS)[: list(COLUMNS).index("checksum")], *PAIR_COLUMNS]))


def columns_of(labelled: bool, lists_pairs: bool) -> dict[str, Column]:
    columns = COLUMNS | (LABEL_COLUMNS if labelled else {}) | (PAIR_COLUMNS if lists_pairs else {})
    return {name: column for name, column in columns.items() if not (lists_pairs and name == "col_of_row")}


def has_answer(status: np.ndarray) -> np.ndarray:
    return (status != PENDING) & (status != FAILED)


def _with_plain_nans(column: np.ndarray) -> np.ndarray:
    """Compressors and stores need not keep a NaN's payload."""
    is_nan = column != column
    return np.where(is_nan, np.nan, column) if is_nan.any() else np.ascontiguousarray(column)


class Records(dict[str, np.ndarray]):
    """Column name to array, with a line for each instance."""

    @classmethod
    def blank(cls, count: int, rows: int, cols: int, labelled: bool, pairs: int = 0) -> Records:
        shapes = {None: (count,), "row": (count, rows), "col": (count, cols), "pair": (count, pairs)}
        columns = columns_of(labelled, bool(pairs))
        return cls(
            (name, np.full(shapes[axis], fill, object if dtype is str else dtype))
            for name, (dtype, fill, axis) in columns.items()
        )

    def put(
        self, line: int, matching: Matching, shape: tuple[int, int], capacities: NodeNumbers | None = None
    ) -> None:
        """Into a blank line."""
        count = len(matching.rows)
        if "pair_row" in self and count <= self["pair_row"].shape[1]:
            for name, values in (
                ("row", matching.rows),
                ("col", matching.cols),
                ("weight", matching.pair_weights),
            ):
                self[f"pair_{name}"][line, :count] = values
            for name, length in zip(("row_capacity", "col_capacity"), shape, strict=True):
                self[name][line, :length] = getattr(capacities, name, 1)
        elif "col_of_row" in self and capacities is None:
            self["col_of_row"][line, matching.rows] = matching.cols
            self["pair_weight"][line, matching.rows] = matching.pair_weights
        else:
            raise ValueError("Its capacities have changed since the job began; run the job again.")
        self["status"][line], self["pairs"][line] = STATUSES.index(matching.status), len(matching.rows)
        for name in "weight", "bound", "passes", "edges", "seconds", "message":
            self[name][line] = getattr(matching, name)
        self["row_dual"][line, : len(matching.row_duals)] = matching.row_duals
        self["col_dual"][line, : len(matching.col_duals)] = matching.col_duals
        self["row_in_hall_set"][line, matching.hall_rows] = 1
        self["col_in_hall_set"][line, matching.hall_cols] = 1

    def matching(self, line: int, shape: tuple[int, int]) -> Matching:
        status = self["status"][line]
        matching = without_pairs(STATUSES[status])
        if status == PENDING:
            return matching
        for name in "passes", "edges", "seconds":
            setattr(matching, name, self[name][line].item())
        matching.message = self["message"][line]
        if status == FAILED:
            return matching
        if "row_label" in self:
            sides = (self[name][line, :length] for name, length in zip(LABEL_COLUMNS, shape, strict=True))
            matching.row_labels, matching.col_labels = (
                side.copy() if (side != "").any() else None for side in sides
            )
        matching.hall_rows = np.flatnonzero(self["row_in_hall_set"][line])
        matching.hall_cols = np.flatnonzero(self["col_in_hall_set"][line])
        if status != INFEASIBLE:
            _, matching.rows, matching.cols, matching.pair_weights = self.pairs(np.array([line]))
            matching.weight, matching.bound = self["weight"][line].item(), self["bound"][line].item()
            matching.row_duals = self["row_dual"][line, : shape[0]].copy()
            matching.col_duals = self["col_dual"][line, : shape[1]].copy()
        return matching

    def pairs(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each pair: which of these lines has it, its row, its column and its weight."""
        cols = self["pair_col" if "pair_col" in self else "col_of_row"][lines]
        owners, places = np.nonzero(cols != -1)
        rows = self["pair_row"][lines[owners], places].astype(np.int64) if "pair_row" in self else places
        return owners, rows, cols[owners, places].astype(np.int64), self["pair_weight"][lines[owners], places]

    def take_from(self, other: Records, lines: np.ndarray) -> None:
        for name, values in self.items():
            values[lines] = other[name][lines]

    def checksums(self) -> np.ndarray:
        count = len(self["status"])
        columns = [_with_plain_nans(self[name]) for name in _SEALED if name in self]
        raw = np.hstack([column.reshape(count, column.size // count).view(np.uint8) for column in columns])
        sums = map(zlib.crc32, raw)
        if "row_label" in self:
            labels = np.hstack([self[name] for name in LABEL_COLUMNS]).tolist()
            sums = map(zlib.crc32, ("\0".join(line).encode() for line in labels), sums)
        return np.fromiter(sums, np.uint32, count)

    def mark_failed(self, lines: np.ndarray, message: str) -> None:
        for name, values in self.items():
            values[lines] = (COLUMNS | LABEL_COLUMNS | PAIR_COLUMNS)[name].fill
        self["status"][lines], self["message"][lines] = FAILED, message
