"""Whether the first line of an edge list is a header. pandas writes numbers and blanks for absent names."""

import re

from matchsieve.importing.layout import names
from matchsieve.importing.layout.columns import Column, has_repeats
from matchsieve.importing.settings import Labels
from matchsieve.importing.tables.table import Table
from matchsieve.importing.text.numbers import is_number
from matchsieve_workers.errors import InputError


def has_edge_header(table: Table, row: Column, col: Column, weight: Column) -> bool:
    settings, ids = table.source.settings, (row, col)
    if settings.labels in (Labels.COLUMNS, Labels.NONE):
        table.source.honour("labels")
        return settings.labels == Labels.COLUMNS
    if weight.has_text_top:
        return not any(is_number(column.top) for column in ids)
    if settings.skip_lines is not None:
        return False
    tops = [top for top in table.top if top]
    if sorted(tops) == sorted(map(str, range(len(tops)))) and len(tops) >= 3:
        return row.is_text or col.is_text or _stop(table)
    if weight.top not in ("0", ""):
        return False
    if any(_is_surely_a_name(column) for column in ids):
        return True
    # A nameless Series is headed by the names of its index and a 0.
    is_alone = all(column.is_text and column.top not in column.below for column in ids)
    is_unlike = not all(_shape(column.top) in map(_shape, column.below) for column in ids)
    return is_alone and (is_unlike or all(has_repeats(column.below) for column in ids)) and _stop(table)


def _is_surely_a_name(column: Column) -> bool:
    return bool(names.PANDAS_INDEX.fullmatch(column.top)) or (column.has_text_top and not column.is_text)


def _shape(cell: str) -> str:
    return "a" if len(cell) == 1 else re.sub(r"\d+", "0", cell)


def _stop(table: Table) -> bool:
    raise InputError(
        f"{table.source.path}, line {table.line}: {', '.join(table.top[:6])} could be an edge or the "
        "header that "
        f"pandas writes; pass --skip-lines {table.line - 1} to keep it or --skip-lines {table.line} to "
        "drop it."
    )
