"""The body of a table that is a matrix."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from matchsieve.datasets.instances import Matrix, dense_matrix
from matchsieve.importing.building.ids import Coder, groups_of
from matchsieve.importing.files.spool import new_spool
from matchsieve.importing.layout.columns import Selection, described
from matchsieve.importing.layout.matrix import MatrixLayout
from matchsieve.importing.layout.totals import check_totals
from matchsieve.importing.source import Source
from matchsieve.importing.tables.table import Batch, Table
from matchsieve.importing.text.labels import tidy
from matchsieve.importing.text.numbers import Numbers
from matchsieve_workers.errors import InputError


def read_wide_table(table: Table, chosen: Selection, layout: MatrixLayout) -> list[Matrix]:
    source, label, by = table.source, layout.labels, chosen.by
    table.check_surroundings(layout.has_header, label is not None)
    places = [column.index for column in layout.weights]
    wanted = [*places, *(column.index for column in (label, by) if column)]
    row_labels: list[str] = []
    groups = Coder()
    with new_spool() as spool:
        for batch in table.batches(wanted, layout.has_header, label is not None) if places else ():
            numbers, kept = batch.numbers(places), np.ones(len(batch.positions), bool)
            if label:
                labels = list(map(tidy, batch.text(label.index).to_pylist()))
                kept = _rows_kept(table, batch, labels, numbers)
                row_labels += (text for text, is_kept in zip(labels, kept, strict=True) if is_kept)
            if by:
                groups.add(batch.text(by.index).filter(kept))
            spool.append(
                numbers if kept.all() else Numbers(*(part[kept.repeat(len(places))] for part in numbers))
            )
        values, forbidden = spool.finish()
    if not values.size:
        raise InputError(f"{source.path} holds no weights.")
    values = values.reshape(-1, len(places))
    is_moved = label is not None and label.index > 0
    read_as = table.describe(
        f"matrix with labels in {described([label])}" if label and is_moved else "matrix"
    )

    def matrix(member: tuple[str, ...], lines: np.ndarray | slice) -> Matrix:
        found = dense_matrix(block := values[lines], read_as, forbidden)
        found.member = member
        if label:
            found.row_labels = (
                row_labels if isinstance(lines, slice) else [row_labels[line] for line in lines]
            )
            _note_labels(source, "row", found.row_labels)
        if layout.has_header:
            found.col_labels = [tidy(column.top) for column in layout.weights]
            _note_labels(source, "column", found.col_labels)
        check_totals(source, found, block)
        return found

    if by is None:
        return [matrix((), slice(None))]
    found = dict(groups_of(groups.finish()))
    if "" in found:
        raise InputError(f"{source.path}: {described([by])} is empty in row {found[''][0] + 1} of the table.")
    return [matrix((value,), lines) for value, lines in found.items()]


def _rows_kept(table: Table, batch: Batch, labels: list[str], numbers: Numbers) -> np.ndarray:
    """--ignore takes rows too, since totals come in both directions."""
    source = table.source
    ignored = {name for name in source.settings.ignore if not name.isdecimal()}.intersection(labels)
    source.honour(*(f"ignore={name}" for name in ignored))
    source.notes += [f"left out the row {name!r}" for name in sorted(ignored)]
    if len(labels) and (bare := batch.positions[numbers.missing.reshape(len(labels), -1).all(axis=1)]).size:
        source.notes.append(
            f"{table.unit} {bare[0]} has a label and no weights: a row whose pairs are all forbidden"
        )
    return np.array([text not in ignored for text in labels], bool)


def _note_labels(source: Source, side: str, labels: Sequence[str]) -> None:
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        source.notes.append(f"{count} {side}s share the label {label!r}")
    elif "" in labels:
        source.notes.append(f"{side} {labels.index('') + 1} has no label")
