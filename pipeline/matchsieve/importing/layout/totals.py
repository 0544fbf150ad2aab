"""Rows and columns of totals, which a matching would take for partners."""

import re
import shlex

import numpy as np

from matchsieve.datasets.instances import Matrix
from matchsieve.importing.layout.names import are_in_series
from matchsieve.importing.source import Source
from matchsieve_workers.errors import InputError

_TOTAL = re.compile(r"((grand|sub|row|col|column)[ _-]?)?(totals?|sums?):?|\(all\)", re.IGNORECASE)
_LINES_SUMMED = 200
# Totals of rounded numbers are off by a little.
_ROUNDING = 0.005


def check_totals(source: Source, matrix: Matrix, values: np.ndarray) -> None:
    found = _by_name(matrix) or _by_sums(matrix, values)
    if found is None:
        return
    side, label = found
    if source.settings.labels:
        source.notes.append(f"the {side} {label!r} looks like a total, and is matched like any other")
        return
    is_labelled = (matrix.row_labels if side == "row" else matrix.col_labels) is not None
    remedy = f"pass --ignore {shlex.quote(label)}" if is_labelled else "remove it"
    has_rows, has_columns = matrix.row_labels is not None, matrix.col_labels is not None
    labels = (
        "both" if has_rows and has_columns else "rows" if has_rows else "columns" if has_columns else "none"
    )
    raise InputError(
        f"{source.path}: the {side} {label!r} looks like a total; "
        f"{remedy}, or pass --labels {labels} to import the table as it is."
    )


def is_total(label: str) -> bool:
    return label == "All" or bool(_TOTAL.fullmatch(label))


def _by_name(matrix: Matrix) -> tuple[str, str] | None:
    rows, cols = matrix.row_labels or (), matrix.col_labels or ()
    for side, labels in ("row", rows), ("column", cols):
        if total := next(filter(_TOTAL.fullmatch, labels), None):
            return side, total
        if len(labels) > 2 and is_total(labels[-1]):
            return side, labels[-1]
    # Margins bear one name on both sides, whatever their language and whatever they compute.
    if min(len(rows), len(cols)) > 2 and rows[-1] == cols[-1] and set(rows[:-1]).isdisjoint(cols[:-1]):
        return None if are_in_series(list(rows)) or len(rows[-1]) < 2 else ("row", rows[-1])
    return None


def _by_sums(matrix: Matrix, values: np.ndarray) -> tuple[str, str] | None:
    for side, labels, lines in ("row", matrix.row_labels, values), ("column", matrix.col_labels, values.T):
        if len(lines) < 3 or lines.shape[1] < 2 or (labels is None and min(lines.shape) < 4):
            continue
        if labels is not None and (are_in_series(list(labels)) or max(map(len, labels)) == 1):
            continue
        block = np.array(lines[:, : max(3, min(_LINES_SUMMED, 2**22 // len(lines)))], float)
        if matrix.forbidden is not None:
            block[lines[:, : block.shape[1]] == matrix.forbidden] = np.nan
        for place in len(lines) - 1, 0:
            if _sums_up(block[place], np.delete(block, place, axis=0)):
                return side, str(place + 1) if labels is None else labels[place]
    return None


def _sums_up(line: np.ndarray, others: np.ndarray) -> bool:
    """Whether the line is the sum or the mean of the others, where that says something."""
    with np.errstate(all="ignore"):
        known, sizes = ~np.isnan(others), np.abs(np.nan_to_num(others))
        sums, counts = np.nansum(others, axis=0), known.sum(axis=0)
        means = sums / counts
        spread = np.nansum(np.abs(others - means), axis=0) / counts
        slack = _ROUNDING if len(line) > 2 and (line != np.round(line)).any() else 1e-12
        return _agree(line, sums, slack * sizes.max(axis=0), (sizes > 0).sum(axis=0) > 1, 2) or _agree(
            line,
            means,
            slack * spread,
            (spread > 0) & (np.abs(means) > 10 * slack * spread),
            2 if len(others) > 2 or slack == _ROUNDING else 3,
        )


def _agree(
    line: np.ndarray, expected: np.ndarray, slack: np.ndarray, is_telling: np.ndarray, least: int
) -> bool:
    return bool(is_telling.sum() >= least and (np.abs(line - expected) <= slack)[is_telling].all())
