"""Edge lists, from text or Parquet: which columns to read, and how ids become rows and columns."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.importing.edges import Edges, sparse_matrix
from matchsieve.importing.labels import note_lookalikes, tidy
from matchsieve.importing.source import Matrix, Source, is_allowed
from matchsieve.importing.numbers import Numbers
from matchsieve.importing.spool import new_spool
from matchsieve_workers.errors import InputError

_ID = r"[ _]?(id|idx|index|label|name)?"
_ROLES = (
    re.compile(f"(rows?|i|u|source|src|from|left|worker|agent){_ID}", re.IGNORECASE),
    re.compile(f"(cols?|columns?|j|v|target|dst|dest|destination|to|right|task|job){_ID}", re.IGNORECASE),
    re.compile("weights?|w|costs?|values?|val|score|distance|dist|similarity|profit|data", re.IGNORECASE),
)
_PLAIN_INTEGER = "^(0|-?[1-9][0-9]{0,17})$"


class EdgeBatch(NamedTuple):
    row_ids: pa.Array
    col_ids: pa.Array
    weights: Numbers
    positions: np.ndarray


class _Axis(NamedTuple):
    indices: np.ndarray
    length: int
    labels: list[str] | None


def named_columns(source: Source, header: Sequence[str]) -> list[int] | None:
    """Where the row, column and weight are, going by --columns or else by the usual names."""
    if source.settings.columns is not None:
        return _chosen_columns(source, source.settings.columns, header)
    found = [[index for index, name in enumerate(header) if role.fullmatch(name)] for role in _ROLES]
    # A matrix whose columns are lettered has an i, a j and a w too.
    is_lettered = len(header) > 4 and all(
        len(header[index]) == 1 for indices in found[:2] for index in indices
    )
    if is_lettered or any(len(indices) != 1 for indices in found):
        return None
    return [indices[0] for indices in found]


def _chosen_columns(source: Source, chosen: str, header: Sequence[str]) -> list[int]:
    names = [name.strip() for name in chosen.split(",")]
    if len(names) != 3 or len(set(names)) != 3:
        raise InputError("--columns takes three different names: ROW,COLUMN,WEIGHT.")
    for name in names:
        if header.count(name) != 1:
            raise InputError(
                f"{source.path} needs one column named {name!r}; it has {', '.join(header[:12])}."
            )
    return [header.index(name) for name in names]


def edge_list_matrix(source: Source, batches: Iterable[EdgeBatch], unit: str) -> Matrix:
    """`unit` is what the batches' positions count: "line" or "record"."""
    row_ids, col_ids, position_parts = [], [], []
    with new_spool() as spool:
        for batch in batches:
            row_ids.append(batch.row_ids)
            col_ids.append(batch.col_ids)
            position_parts.append(batch.positions)
            spool.append(batch.weights)
        weights, forbidden = spool.finish()
    if not weights.size:
        raise InputError(f"{source.path} holds no edges.")
    positions = np.concatenate(position_parts)
    all_ids = [pa.chunked_array(ids).cast(pa.large_string()).combine_chunks() for ids in (row_ids, col_ids)]
    rows, cols = (
        _axis(source, ids, side, unit, positions)
        for ids, side in zip(all_ids, ("row", "column"), strict=True)
    )

    def describe(first: int, second: int) -> str:
        pair = ", ".join(ids[first].as_py() for ids in all_ids)
        return f"({pair}) in {unit}s {positions[first]} and {positions[second]}"

    edges = Edges(rows.indices, cols.indices, weights, is_allowed(weights, forbidden))
    matrix = sparse_matrix(source, edges, (rows.length, cols.length), "edge list", describe)
    matrix.row_labels, matrix.col_labels = rows.labels, cols.labels
    return matrix


def _axis(source: Source, ids: pa.Array, side: str, unit: str, positions: np.ndarray) -> _Axis:
    encoded = pc.dictionary_encode(ids.fill_null(""))
    codes, names = encoded.indices.to_numpy(), encoded.dictionary

    def refuse(is_bad: np.ndarray, problem: str) -> None:
        if is_bad.any():
            position = positions[is_bad[codes].argmax()]
            raise InputError(f"{source.path}, {unit} {position}: the {side} id {problem}.")

    refuse(pc.binary_length(names).to_numpy() == 0, "is empty")
    base = source.settings.index_base
    if base is not None:
        indices = _whole_numbers(names) - base
        refuse(indices < 0, f"is not a whole number from {base} up, as --index-base {base} says")
        return _Axis(indices[codes], int(indices.max()) + 1, None)
    if pc.all(pc.match_substring_regex(names, _PLAIN_INTEGER)).as_py():
        return _numbered_axis(source, pc.cast(names, pa.int64()).to_numpy(), codes, side)
    return _named_axis(source, names.to_pylist(), codes, side)


def _named_axis(source: Source, names: list[str], codes: np.ndarray, side: str) -> _Axis:
    index_of: dict[str, int] = {}
    indices = np.array([index_of.setdefault(tidy(name), len(index_of)) for name in names])
    labels = list(index_of)
    note_lookalikes(source, side, labels)
    return _Axis(indices[codes], len(labels), labels)


def _whole_numbers(names: pa.Array) -> np.ndarray:
    """The ids as integers, or -1. Going through floats lets in NumPy's `3.000e+00`."""
    is_numeric = pc.match_substring_regex(names, r"^[0-9]+(\.[0-9]*)?([eE]\+?[0-9]+)?$")
    numbers = pc.cast(pc.if_else(is_numeric, names, "-1"), pa.float64()).to_numpy()
    return np.where(numbers == np.trunc(numbers), np.minimum(numbers, 2.0**62), -1).astype(np.int64)


def _numbered_axis(source: Source, numbers: np.ndarray, codes: np.ndarray, side: str) -> _Axis:
    """Numbers are kept as labels, which is right whether they count from 0, from 1 or not at all."""
    ordered, ranks = np.unique(numbers, return_inverse=True)
    if ordered[0] == 0 and ordered[-1] == ordered.size - 1:
        return _Axis(ranks[codes], ordered.size, None)
    source.notes.append(
        f"the {ordered.size:,} {side} ids, {ordered[0]} to {ordered[-1]}, are kept as labels; "
        "if they are positions, pass --index-base 0 or 1"
    )
    return _Axis(ranks[codes], ordered.size, [str(number) for number in ordered.tolist()])
