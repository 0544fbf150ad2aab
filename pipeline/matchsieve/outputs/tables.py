"""A result store as two tables, pairs and summary, read a chunk at a time in input order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from matchsieve.outputs import pair_table
from matchsieve.outputs.pieces import Piece
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.matching import FAILED, INFEASIBLE, OPTIMAL, PENDING, STATUSES
from matchsieve_workers.stores import parts

if TYPE_CHECKING:
    import pandas as pd

_CHUNK_PAIRS = 2**17
_CHUNK_INSTANCES = 2**14


class Layout(NamedTuple):
    schema: pa.Schema
    build: Callable[[Piece], tuple[dict[str, Any], np.ndarray]]
    """Gives the columns, and for each table row the instance of the piece that it belongs to."""
    instances_in_chunk: Callable[[parts.Part], float]


class Chunk(NamedTuple):
    table: pa.Table
    statuses: np.ndarray
    """Of every instance that the chunk covers, whether or not it has rows there."""


@dataclass
class Tally:
    rows: int = 0
    by_status: np.ndarray = field(default_factory=lambda: np.zeros(len(STATUSES), np.int64))

    @property
    def instances(self) -> int:
        return int(self.by_status.sum())

    @property
    def without_matching(self) -> dict[str, int]:
        return {
            STATUSES[status]: int(self.by_status[status])
            for status in (PENDING, FAILED, INFEASIBLE)
            if self.by_status[status]
        }

    def counting(self, source: Iterable[Chunk], advance: Callable[[float], None]) -> Iterator[pa.Table]:
        for table, statuses in source:
            self.rows += len(table)
            self.by_status += np.bincount(statuses, minlength=len(STATUSES))
            if len(table):
                yield table
            advance(len(statuses))


def chunks(stored: StoredResults, layout: Layout) -> Iterator[Chunk]:
    return (_chunk(pieces, layout) for pieces in stored.pieces(layout.instances_in_chunk))


def data_frame(stored: StoredResults, layout: Layout) -> pd.DataFrame:
    tables = [layout.schema.empty_table(), *(chunk.table for chunk in chunks(stored, layout))]
    return pa.concat_tables(tables).to_pandas()


def _chunk(pieces: list[Piece], layout: Layout) -> Chunk:
    tables, row_positions, statuses = [], [], []
    for piece in pieces:
        columns, owners = layout.build(piece)
        tables.append(pa.table(columns, layout.schema))
        row_positions.append(piece.positions[owners])
        statuses.append(piece.stored("status"))
    table = pa.concat_tables(tables)
    if len(tables) > 1:
        table = table.take(np.argsort(np.concatenate(row_positions), kind="stable"))
    return Chunk(table, np.concatenate(statuses))


def _identity(piece: Piece) -> dict[str, pa.Array]:
    labels = piece.listed("label")
    return {
        "instance": pa.array(piece.listed("name"), pa.string()),
        "instance_label": pa.array(labels, pa.string(), mask=labels == ""),
    }


def _pair_columns(piece: Piece) -> tuple[dict[str, Any], np.ndarray]:
    owners, rows, cols, weights, _ = piece.pairs()
    columns = {name: values.take(owners) for name, values in _identity(piece).items()} | {
        "row": rows,
        "column": cols,
        "row_label": _labels(piece, "row_label", owners, rows),
        "column_label": _labels(piece, "col_label", owners, cols),
        "weight": weights,
    }
    return columns, owners


def _labels(piece: Piece, name: str, owners: np.ndarray, nodes: np.ndarray) -> pa.Array:
    if name not in piece.records:
        return pa.nulls(len(owners), pa.string())
    labels = piece.stored(name)
    # One empty label among others is a label still.
    unlabelled = (labels == "").all(axis=1)
    return pa.array(labels[owners, nodes], pa.string(), mask=unlabelled[owners])


def _summary_columns(piece: Piece) -> tuple[dict[str, Any], np.ndarray]:
    pairs = piece.pair_counts
    weight, bound = (np.where(piece.has_matching, piece.stored(name), np.nan) for name in ("weight", "bound"))
    absolute_gap, gap = _gaps(piece.objective, bound, piece.stored("status") == OPTIMAL)
    numbers = {"weight": weight, "bound": bound, "gap": gap, "absolute_gap": absolute_gap}
    columns = {
        **_identity(piece),
        "status": pa.array(STATUSES).take(piece.stored("status")),
        "rows": piece.listed("n_rows"),
        "columns": piece.listed("n_cols"),
        "pairs": pairs,
        **{name: pa.array(values, mask=~np.isfinite(values)) for name, values in numbers.items()},
        **{name: piece.stored(name) for name in ("passes", "edges", "seconds", "read_seconds", "message")},
    }
    return columns, np.arange(len(pairs))


def _gaps(objective: np.ndarray, bound: np.ndarray, proven: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Absolute, and relative as `--gap` means it. No fraction holds if the optimum could be zero."""
    with np.errstate(all="ignore"):
        absolute = np.where(proven, 0.0, np.abs(bound - objective))
        one_sign = np.sign(objective) == np.sign(bound)
        least_optimum = np.where(one_sign, np.minimum(np.abs(objective), np.abs(bound)), np.nan)
        return absolute, np.where(absolute == 0, 0.0, absolute / least_optimum)


def _fields(kind: pa.DataType, *names: str) -> list[pa.Field]:
    return [pa.field(name, kind) for name in names]


PAIRS = Layout(
    pair_table.SCHEMA,
    _pair_columns,
    lambda part: _CHUNK_PAIRS / (part.pairs or min(part.rows, part.cols)),
)
SUMMARY = Layout(
    pa.schema(
        _fields(pa.string(), "instance", "instance_label", "status")
        + _fields(pa.int64(), "rows", "columns", "pairs")
        + _fields(pa.float64(), "weight", "bound", "gap", "absolute_gap")
        + _fields(pa.int64(), "passes", "edges")
        + _fields(pa.float64(), "seconds", "read_seconds")
        + _fields(pa.string(), "message")
    ),
    _summary_columns,
    lambda part: _CHUNK_INSTANCES,
)
