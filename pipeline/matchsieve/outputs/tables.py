"""A result store as two tables, pairs and summary, read a chunk at a time in input order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from matchsieve.outputs import pair_table
from matchsieve.outputs.part_index import PartIndex
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.matching import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, PENDING, STATUSES
from matchsieve_workers.options import Options
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.records import Records

if TYPE_CHECKING:
    import pandas as pd

_CHUNK_PAIRS = 2**17
_CHUNK_INSTANCES = 2**14


class _Piece(NamedTuple):
    """Some instances of one stored batch."""

    part_index: PartIndex
    records: Records
    lines: np.ndarray
    options: Options

    @property
    def places(self) -> np.ndarray:
        return self.lines % self.part_index.part.batch_size

    @property
    def has_matching(self) -> np.ndarray:
        return np.isin(self.stored("status"), (OPTIMAL, FEASIBLE))

    def stored(self, name: str) -> np.ndarray:
        return self.records[name][self.places]

    def listed(self, name: str) -> np.ndarray:
        return self.part_index.columns[name][self.lines]


class Layout(NamedTuple):
    schema: pa.Schema
    build: Callable[[_Piece], tuple[dict[str, Any], np.ndarray]]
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
    batches = _Batches(stored)
    shares = np.array([1 / layout.instances_in_chunk(part) for part in stored.manifest.parts])
    filled = np.cumsum(shares[stored.order[:, 0]]).astype(np.int64)
    for positions in np.split(np.arange(len(filled)), np.flatnonzero(np.diff(filled)) + 1):
        if len(positions):
            yield _chunk(batches.pieces(positions), layout)


def data_frame(stored: StoredResults, layout: Layout) -> pd.DataFrame:
    tables = [layout.schema.empty_table(), *(chunk.table for chunk in chunks(stored, layout))]
    return pa.concat_tables(tables).to_pandas()


class _Batches:
    """Parts interleave in input order, so a batch is held until its last instance is taken."""

    def __init__(self, stored: StoredResults) -> None:
        self._stored = stored
        numbers, lines = stored.order.T
        sizes = np.array([part.batch_size for part in stored.manifest.parts], np.int64)
        self._keys = lines // sizes[numbers] * len(sizes) + numbers
        self._last_use = {key: position for position, key in enumerate(self._keys.tolist())}
        self._held: dict[int, Records] = {}

    def pieces(self, positions: np.ndarray) -> Iterator[tuple[_Piece, np.ndarray]]:
        """The instances at these positions of the input order, batch by batch, each with its positions."""
        stored, keys = self._stored, self._keys[positions]
        for key in np.unique(keys).tolist():
            batch, number = divmod(key, len(stored.indexes))
            index, some = stored.indexes[number], positions[keys == key]
            records = self._held.pop(key, None) or self._read(index.part, batch)
            if some[-1] < self._last_use[key]:
                self._held[key] = records
            yield _Piece(index, records, stored.order[some, 1], stored.manifest.options), some

    def _read(self, part: parts.Part, batch: int) -> Records:
        output = self._stored.output
        try:
            return parts.read_batch(output, part, batch)
        except StorageError as error:
            raise InputError(f"Cannot read {output}: {output.scrub(error)}.") from None


def _chunk(pieces: Iterator[tuple[_Piece, np.ndarray]], layout: Layout) -> Chunk:
    tables, row_positions, statuses = [], [], []
    for piece, positions in pieces:
        columns, owners = layout.build(piece)
        tables.append(pa.table(columns, layout.schema))
        row_positions.append(positions[owners])
        statuses.append(piece.stored("status"))
    table = pa.concat_tables(tables)
    if len(tables) > 1:
        table = table.take(np.argsort(np.concatenate(row_positions), kind="stable"))
    return Chunk(table, np.concatenate(statuses))


def _identity(piece: _Piece) -> dict[str, pa.Array]:
    labels = piece.listed("label")
    return {
        "instance": pa.array(piece.listed("name"), pa.string()),
        "instance_label": pa.array(labels, pa.string(), mask=labels == ""),
    }


def _pairs(piece: _Piece) -> tuple[np.ndarray, ...]:
    matched = np.flatnonzero(piece.has_matching)
    owners, *rest = piece.records.pairs(piece.places[matched])
    return matched[owners], *rest


def _pair_columns(piece: _Piece) -> tuple[dict[str, Any], np.ndarray]:
    owners, rows, cols, weights = _pairs(piece)
    columns = {name: values.take(owners) for name, values in _identity(piece).items()} | {
        "row": rows,
        "column": cols,
        "row_label": _labels(piece, "row_label", owners, rows),
        "column_label": _labels(piece, "col_label", owners, cols),
        "weight": weights,
    }
    return columns, owners


def _labels(piece: _Piece, name: str, owners: np.ndarray, nodes: np.ndarray) -> pa.Array:
    if name not in piece.records:
        return pa.nulls(len(owners), pa.string())
    labels = piece.stored(name)
    # One empty label among others is a label still.
    unlabelled = (labels == "").all(axis=1)
    return pa.array(labels[owners, nodes], pa.string(), mask=unlabelled[owners])


def _summary_columns(piece: _Piece) -> tuple[dict[str, Any], np.ndarray]:
    pairs = np.bincount(_pairs(piece)[0], minlength=len(piece.lines))
    weight, bound = (np.where(piece.has_matching, piece.stored(name), np.nan) for name in ("weight", "bound"))
    # With a threshold, the bound is on the sum of weight - T.
    objective = weight - pairs * (piece.options.threshold or 0.0)
    absolute_gap, gap = _gaps(objective, bound, piece.stored("status") == OPTIMAL)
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
