"""What a DataFrame holds, by the step that gives a file's rows and columns their roles.

That step takes milliseconds, so a frame of plain numbers goes through it only if a name or a column of whole
numbers suggests that it is more than it seems. A doubt that a name confirms is an error. One that rests on
the cells alone is only pointed out, since a program, unlike a person, cannot answer it.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from matchsieve.datasets.instances import GraphInstance, Matrix
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.coordinates import name_a_place
from matchsieve.importing.settings import Labels, Layout, Settings
from matchsieve.in_process.frames import has_labels, has_names, holds_times, numbers_of, other_columns
from matchsieve_workers.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from matchsieve.importing.tables.table import Table

# Ids, totals and capacities lie at a table's edges.
_EDGE = 4
# A wider table is no list of pairs or places.
_WIDEST_LIST = 30
_AS_A_MATRIX = "pass xarray.DataArray(frame) or frame.to_numpy(), of which every cell is a weight."
_AS_EDGES = "For a pair a line, pass three columns named source, target and weight"
_AS_PLACES = "To match two such tables, pass Points(rows, cols, 'haversine')"
_AS_IT_IS = "It is taken as it is."
_AS_COORDINATES = "Name the coordinates with `features`."


class FrameReading(NamedTuple):
    values: Any
    """An array, maybe masked, or a SciPy sparse matrix."""
    row_labels: Any
    col_labels: Any
    note: str = ""


def weights_in(frame: pd.DataFrame) -> FrameReading:
    others = other_columns(frame) if frame.size else []
    if not others and not (frame.size and _may_be_more_than_a_matrix(frame)):
        return FrameReading(numbers_of(frame), frame.index, frame.columns)
    _refuse_unreal(frame, others, "weights")
    with _without_flags():
        table, found = _instance_in(frame, is_numeric=not others)
    if isinstance(found, GraphInstance) and not others and not _name_pairs(table.top):
        found = Doubt("The DataFrame could be an edge list", [{"layout": Layout.EDGES}])
    if isinstance(found, Doubt):
        advice, is_named = _about_weights(found, table.top)
        advice += "." if others else f"; or {_AS_A_MATRIX}"
        if others or is_named:
            raise InputError(f"{_finding(found)}. {advice}")
        return FrameReading(
            numbers_of(frame), frame.index, frame.columns, f"{_finding(found)}. {_AS_IT_IS} {advice}"
        )
    if isinstance(found, Matrix) and found.shape == frame.shape and not others:
        return FrameReading(numbers_of(frame), frame.index, frame.columns)
    rows, cols = (_labels(labels, frame) for labels in (found.row_labels, found.col_labels))
    if isinstance(found, Matrix) and (rows is None or found.shape == frame.shape):
        rows = frame.index
    notes = [f"read as an {found.read_as}"] * isinstance(found, GraphInstance) + table.source.notes
    return FrameReading(_weights(found), rows, cols, f"The DataFrame: {'; '.join(notes)}." if notes else "")


def _instance_in(frame: pd.DataFrame, *, is_numeric: bool) -> tuple[Table, Matrix | GraphInstance | Doubt]:
    from matchsieve.importing.building.tables import instances_of
    from matchsieve.importing.tables.arrow_frame import FrameTable

    table = FrameTable(frame, "The DataFrame", Settings(), with_index=has_labels(frame))
    try:
        return table, instances_of(table)[0]
    except Doubt as doubt:
        is_of_labels = is_numeric and {"labels": Labels.COLUMNS} in doubt.choices
        if not is_of_labels or _names_no_coordinate(table.top[0]):
            return table, doubt
    # In a file, any first column of whole numbers may be labels. A DataFrame has its index for those.
    table = FrameTable(frame, "The DataFrame", Settings(labels=Labels.COLUMNS), with_index=False)
    try:
        found = instances_of(table)[0]
    except Doubt as doubt:
        return table, doubt
    return table, next(iter(table.source.waived), found)


def _about_weights(doubt: Doubt, columns: list[str]) -> tuple[str, bool]:
    """The advice, and whether a name confirms the doubt."""
    options = {option for choice in doubt.choices for option in choice}
    doubtful = [*(columns[place] for place in doubt.columns), *doubt.rows]
    if "duplicates" in options:
        return "Keep one line for each pair", True
    if "missing" in options:
        return "Write NaN or None for a forbidden pair, and drop what is no weight", True
    if "columns" in options or any(choice.get("layout") == Layout.EDGES for choice in doubt.choices):
        return _AS_EDGES, _name_pairs(columns)
    if name_a_place(columns) and not doubtful:
        return _AS_PLACES, True
    what = ", ".join(map(repr, doubtful[:4])) or "what is no weight"
    return f"Drop {what}", any(map(_names_no_weights, doubtful))


def points_in(frame: pd.DataFrame, side: str, settings: Settings) -> FrameReading:
    """`side` is "row" or "column". The column labels name the coordinates."""
    others = other_columns(frame)
    is_chosen = settings.labels is not None
    plain = None if others else FrameReading(numbers_of(frame), frame.index, frame.columns)
    if plain and (is_chosen or not _may_be_more_than_points(frame, plain.values)):
        return plain
    from matchsieve.importing.building.points import points_of
    from matchsieve.importing.tables.arrow_frame import FrameTable

    _refuse_unreal(frame, others, "coordinates")
    try:
        with _without_flags():
            with_index = has_labels(frame) and not is_chosen
            table = FrameTable(frame, f"The table of {side} points", settings, with_index=with_index)
            found = points_of(table, side[:3])
    except Doubt as doubt:
        is_named = any(_names_no_coordinate(table.top[place]) for place in doubt.columns)
        if not plain or is_named:
            raise InputError(f"{_finding(doubt)}. {_AS_COORDINATES}") from None
        warnings.warn(f"{_finding(doubt)}. {_AS_IT_IS} {_AS_COORDINATES}", stacklevel=5)
        return plain
    left_out = {str(name).partition("[")[0] for name in frame} - {
        name.partition("[")[0] for name in found.col_labels or ()
    }
    if is_chosen and left_out:
        raise InputError(f"The feature {min(left_out)!r} of the {side} points holds text. Use it in `same`.")
    if plain and not (left_out and all(map(_names_no_coordinate, left_out))):
        return plain
    is_labelled = found.row_labels is not None and not has_labels(frame)
    return FrameReading(
        found.coordinates, _labels(found.row_labels, frame) if is_labelled else frame.index, found.col_labels
    )


def _may_be_more_than_a_matrix(frame: pd.DataFrame) -> bool:
    if not has_names(frame):
        return False
    columns = _at_the_edges(frame.columns)
    if any(map(_names_no_weights, [*columns, *_at_the_edges(frame.index)])):
        return True
    if frame.shape[1] <= _WIDEST_LIST and (_name_pairs(columns) or name_a_place(columns)):
        return True
    may_hold_ids = not has_labels(frame) and len(columns) > 1 and not names.are_in_series(columns)
    return may_hold_ids and isinstance(frame.iat[0, 0], int | np.integer)


def _may_be_more_than_points(frame: pd.DataFrame, values: np.ndarray) -> bool:
    if not has_names(frame) or frame.shape[1] < 2:
        return False
    if any(map(_names_no_coordinate, _at_the_edges(frame.columns))):
        return True
    return len(values) > 2 and values[0, 0] in (0, 1) and bool((np.diff(values[:, 0]) == 1).all())


def _at_the_edges(labels: pd.Index) -> list[str]:
    if labels.dtype.kind != "O":
        return []
    values = labels.to_numpy()
    return list(map(str, values if len(values) <= 2 * _EDGE else [*values[:_EDGE], *values[-_EDGE:]]))


@lru_cache(maxsize=1024)
def _names_no_weights(name: str) -> bool:
    kinds = names.SUMMARY, names.COUNT, names.MASS
    return bool(name) and (names.names_an_id(name) or any(kind.alone(name) for kind in kinds))


def _name_pairs(columns: list[str]) -> bool:
    """A list of pairs has one weight, after its ids or beside their usual names."""
    weights = [name for name in columns if _names_a_weight(name)]
    is_placed = weights == columns[-1:] or any(map(names.EDGE_NAMES[0].fullmatch, columns))
    is_lettered = len(columns) > 3 and all(len(name) == 1 for name in columns)
    return bool(weights) and is_placed and not is_lettered and not names.are_in_series(columns)


@lru_cache(maxsize=1024)
def _names_a_weight(name: str) -> bool:
    return names.names_a_weight(name) or bool(names.EDGE_NAMES[2].fullmatch(name))


@lru_cache(maxsize=1024)
def _names_no_coordinate(name: str) -> bool:
    """By its last word: `track_id` names points, and `number_of_rooms` measures them."""
    last = "".join(names.words_of(name)[-1:])
    is_id = last in ("id", "idx", "uid", "fid", "objectid") or bool(names.PANDAS_INDEX.fullmatch(name))
    return is_id or last in ("capacity", "supply", "demand")


def _refuse_unreal(frame: pd.DataFrame, others: list[int], wanted: str) -> None:
    for place in others:
        column = frame.iloc[:, place]
        if column.dtype.kind == "c":
            raise InputError(
                f"The column {column.name!r} holds {column.dtype}, and {wanted} must be real numbers."
            )
        if holds_times(column):
            raise InputError(
                f"The column {column.name!r} holds dates or times, and {wanted} must be real numbers. "
                "Convert it to numbers, leave it out, or make it text if it labels the lines."
            )


@contextmanager
def _without_flags() -> Iterator[None]:
    """The importer's advice is for the command line."""
    try:
        yield
    except Doubt:
        raise
    except InputError as error:
        clauses = str(error).rstrip(".").split("; ")
        raise InputError("; ".join(clauses[:1] + [c for c in clauses[1:] if "--" not in c]) + ".") from None


def _finding(doubt: Doubt) -> str:
    return re.sub(r" \([^()]*--[^()]*\)|; [^;]*--.*", "", doubt.finding)


def _labels(texts: Any, frame: pd.DataFrame) -> pd.Index | None:
    """Ids that the frame holds as integers are given back as such."""
    import pandas as pd

    if texts is None:
        return None
    labels = pd.Index(texts.to_pylist() if hasattr(texts, "to_pylist") else list(texts), object)
    if not all(label.lstrip("-").isdecimal() for label in labels):
        return labels
    numbers = pd.Index(list(map(int, labels)))
    columns = [*map(frame.index.get_level_values, range(frame.index.nlevels * has_labels(frame)))]
    columns += [column for _, column in frame.items()]
    return numbers if any(c.dtype.kind in "iu" and numbers.isin(c).all() for c in columns) else labels


def _weights(found: Matrix | GraphInstance) -> Any:
    if isinstance(found, GraphInstance):
        from scipy.sparse import csr_array

        return csr_array((found.weights, found.indices, found.indptr), found.shape)
    ((_, values),) = found.blocks(found.shape)
    return np.array(values) if found.forbidden is None else np.ma.masked_equal(values, found.forbidden)
