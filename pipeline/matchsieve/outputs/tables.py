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
_SETS = ("first_set", "second_set")


class TableLayout(NamedTuple):
    title: str
    schema: pa.Schema
    build: Callable[[Piece], tuple[dict[str, Any], np.ndarray]]
    """Gives the columns, and for each table row the instance of the piece that it belongs to."""
    instances_in_chunk: Callable[[parts.Part], float]
    extras: tuple[tuple[pa.Field, set[str]], ...] = ()
    """Further columns, each with the features of a job that call for it."""

    def schema_for(self, stored: StoredResults) -> pa.Schema:
        features = stored.needs | ({"threshold"} if stored.manifest.options.threshold is not None else set())
        return pa.schema([*self.schema, *(field for field, wanted in self.extras if wanted & features)])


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


def chunks(stored: StoredResults, layout: TableLayout) -> Iterator[Chunk]:
    layout = layout._replace(schema=layout.schema_for(stored))
    return (_chunk(pieces, layout) for pieces in stored.pieces(layout.instances_in_chunk))


def data_frame(stored: StoredResults, layout: TableLayout) -> pd.DataFrame:
    tables = [layout.schema_for(stored).empty_table(), *(chunk.table for chunk in chunks(stored, layout))]
    return pa.concat_tables(tables).to_pandas()


def _chunk(pieces: list[Piece], layout: TableLayout) -> Chunk:
    tables, row_positions, statuses = [], [], []
    for piece in pieces:
        columns, owners = layout.build(piece)
        tables.append(pa.table(columns, layout.schema))
        row_positions.append(piece.positions[owners])
        statuses.append(piece.stored("status"))
    table = pa.concat_tables(tables)
    positions = np.concatenate(row_positions)
    if (np.diff(positions) < 0).any():
        table = table.take(np.argsort(positions, kind="stable"))
    return Chunk(table, np.concatenate(statuses))


def _identity(piece: Piece) -> dict[str, pa.Array]:
    labels = piece.listed("label")
    return {
        "instance": pa.array(piece.listed("name"), pa.string()),
        "instance_label": pa.array(labels, pa.string(), mask=labels == ""),
    }


def _pair_columns(piece: Piece) -> tuple[dict[str, Any], np.ndarray]:
    owners, rows, cols, weights, amounts = piece.pairs()
    columns = {name: values.take(owners) for name, values in _identity(piece).items()} | {
        "row": rows,
        "column": cols,
        "row_label": _labels(piece, "row_label", owners, rows),
        "column_label": _labels(piece, "col_label", owners, cols),
        "weight": weights,
        "amount": amounts,
    }
    return columns, owners


def _unmatched_columns(piece: Piece) -> tuple[dict[str, Any], np.ndarray]:
    pairs = piece.pairs()
    sides = []
    for noun, name, ends in ("row", "row", pairs.rows), ("column", "col", pairs.cols):
        lengths = np.where(piece.has_matching, piece.listed(f"n_{name}s"), 0)
        is_alone = np.arange(lengths.max()) < lengths[:, None]
        is_alone[pairs.owners, ends] = False
        owners, nodes = np.nonzero(is_alone)
        sides.append(
            (owners, nodes, pa.repeat(noun, len(nodes)), _labels(piece, f"{name}_label", owners, nodes))
        )
    owners, nodes = (np.concatenate([side[k] for side in sides]) for k in (0, 1))
    nouns, labels = (pa.concat_arrays([side[k] for side in sides]) for k in (2, 3))
    columns = {name: values.take(owners) for name, values in _identity(piece).items()}
    return columns | {"side": nouns, "position": nodes, "label": labels}, owners


def _labels(piece: Piece, name: str, owners: np.ndarray, nodes: np.ndarray) -> pa.Array:
    if name not in piece.records:
        return pa.nulls(len(owners), pa.string())
    labels = piece.stored(name)
    # One empty label among others is a label still.
    unlabelled = (labels == "").all(axis=1)
    return pa.array(labels[owners, nodes], pa.string(), mask=unlabelled[owners])


def figures(piece: Piece) -> dict[str, np.ndarray]:
    """The summary's numbers, with NaN for null."""
    totals = {"weight": piece.stored("weight"), "bound": piece.stored("bound"), "objective": piece.objective}
    totals = {name: np.where(piece.has_matching, values, np.nan) for name, values in totals.items()}
    absolute_gap, gap = _gaps(totals["objective"], totals["bound"], piece.stored("status") == OPTIMAL)
    return {
        "rows": piece.listed("n_rows"),
        "columns": piece.listed("n_cols"),
        "pairs": piece.pair_counts,
        **totals,
        "gap": gap,
        "absolute_gap": absolute_gap,
        **{name: piece.stored(name) for name in ("passes", "edges", "seconds", "read_seconds")},
    }


def _summary_columns(piece: Piece) -> tuple[dict[str, Any], np.ndarray]:
    count = len(piece.lines)
    is_of_sets = piece.part_index.part.every_pair
    columns = {
        **_identity(piece),
        "status": pa.array(STATUSES).take(piece.stored("status")),
        **{name: pa.array(values, mask=~np.isfinite(values)) for name, values in figures(piece).items()},
        "message": piece.stored("message"),
        **{name: piece.listed(name) if is_of_sets else pa.nulls(count, pa.string()) for name in _SETS},
    }
    return columns, np.arange(count)


def _gaps(objective: np.ndarray, bound: np.ndarray, proven: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Absolute, and relative as `--gap` means it. No fraction holds if the optimum could be zero."""
    with np.errstate(all="ignore"):
        absolute = np.where(proven, 0.0, np.abs(bound - objective))
        one_sign = np.sign(objective) == np.sign(bound)
        least_optimum = np.where(one_sign, np.minimum(np.abs(objective), np.abs(bound)), np.nan)
        return absolute, np.where(absolute == 0, 0.0, absolute / least_optimum)


def _fields(kind: pa.DataType, *names: str) -> list[pa.Field]:
    return [pa.field(name, kind) for name in names]


PAIRS = TableLayout(
    "pairs",
    pair_table.SCHEMA,
    _pair_columns,
    lambda part: _CHUNK_PAIRS / (part.pairs or min(part.rows, part.cols)),
    ((pair_table.AMOUNT, {"masses"}),),
)
UNMATCHED = TableLayout(
    "unmatched",
    pa.schema(
        _fields(pa.string(), "instance", "instance_label", "side")
        + _fields(pa.int64(), "position")
        + _fields(pa.string(), "label")
    ),
    _unmatched_columns,
    lambda part: _CHUNK_PAIRS / (part.rows + part.cols),
)
SUMMARY = TableLayout(
    "summary",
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
    (
        (pa.field("objective", pa.float64()), {"threshold", "unmatched", "totals_only", "every_pair"}),
        *((field, {"every_pair"}) for field in _fields(pa.string(), *_SETS)),
    ),
)
