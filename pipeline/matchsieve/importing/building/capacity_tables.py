"""Capacities and minima on import: each option gives a number, a table of labels and numbers, or a column."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from matchsieve.datasets.file_formats import format_of
from matchsieve.datasets.instances import AnyInstance, Instance
from matchsieve.importing.files.discovery import split_member
from matchsieve.importing.layout import names
from matchsieve.importing.layout.columns import (
    Column,
    column_called,
    counts_from_zero,
    described,
    find_column,
)
from matchsieve.importing.settings import Settings
from matchsieve.importing.source import Source
from matchsieve.importing.tables.formats import TABLE_FORMATS, read_tables
from matchsieve.importing.tables.table import Table
from matchsieve.importing.text.labels import tidy
from matchsieve.importing.text.numbers import is_number
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import CAPACITY_DEFAULTS
from matchsieve_workers.problems.node_numbers import checked_counts

_USUAL_NAMES = {
    "capacity": re.compile(r".*(cap|max|places|seats|slots|size|limit|most).*", re.IGNORECASE),
    "minimum": re.compile(r".*(min|least).*", re.IGNORECASE),
}


@dataclass
class _Counts(Instance):
    """`row_labels` says whose they are."""

    numbers: list[float]
    groups: list[str] | None


class GivenCapacities:
    def __init__(self, settings: Settings, notes: list[str]) -> None:
        self._numbers: dict[str, float] = {}
        self._tables: dict[str, tuple[Path, dict[tuple[str | None, str], float]]] = {}
        self._unmet: dict[str, set[tuple[str | None, str]]] = {}
        self.columns: dict[str, str] = {}
        """Those that must be columns of a table of points."""
        for option in CAPACITY_DEFAULTS:
            if (given := getattr(settings, option)) is None:
                continue
            path, member = split_member(given)
            if is_number(given):
                self._numbers[option] = float(given)
            elif path.exists() or format_of(path):
                self._tables[option] = (
                    path,
                    _read(Source(path, settings, 1, lambda _: None), option, member, notes),
                )
                self._unmet[option] = set(self._tables[option][1])
            else:
                self.columns[option] = given

    def attach(self, instance: AnyInstance, name: str) -> None:
        for option, column in self.columns.items():
            if option not in instance.capacities:
                raise InputError(
                    f"{_flag(option)} {column} is no number, no file, and no column of the "
                    f"{_side(option)} points."
                )
        given = {**instance.capacities, **self._numbers}
        given |= {option: self._lined_up(option, instance, name) for option in self._tables}
        try:
            instance.capacities = checked_counts(
                instance.shape[-2:], given, instance.row_labels, instance.col_labels
            )
        except InputError as error:
            raise InputError(f"In {name}, {error}") from None

    def check_all_met(self) -> None:
        for option, unmet in self._unmet.items():
            if unmet:
                path, numbers = self._tables[option]
                label = next(key for key in numbers if key in unmet)[1]
                raise InputError(f"{path} names {label!r}, which is not among the {_side(option)}s.")

    def _lined_up(self, option: str, instance: AnyInstance, name: str) -> list[float]:
        path, numbers = self._tables[option]
        is_row = option.startswith("row")
        labels = instance.row_labels if is_row else instance.col_labels
        labels = (
            [str(node) for node in range(instance.shape[-2 if is_row else -1])]
            if labels is None
            else list(labels)
        )
        is_grouped = next(iter(numbers))[0] is not None
        keys = [(instance.member[-1] if is_grouped and instance.member else None, label) for label in labels]
        if absent := [key[1] for key in keys if key not in numbers]:
            unknown = [key[1] for key in numbers if key[1] not in set(labels)][:1]
            instead = f"; it names {unknown[0]!r}, which is none of them" if unknown else ""
            raise InputError(
                f"{path} has no number for the {_side(option)} {absent[0]!r} of {name}{instead}."
            )
        self._unmet[option].difference_update(keys)
        return [numbers[key] for key in keys]


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _side(option: str) -> str:
    return "row" if option.startswith("row") else "column"


def _read(
    source: Source, option: str, member: str | None, notes: list[str]
) -> dict[tuple[str | None, str], float]:
    kind, path = format_of(source.path), source.path
    if not path.exists():
        raise InputError(f"{path}, given for {_flag(option)}, does not exist.")
    if kind not in TABLE_FORMATS:
        raise InputError(
            f"{_flag(option)} takes a table of labels and numbers, in text, Excel or Parquet; {path} is none."
        )
    is_sheet = member is not None and path.suffix.lower().startswith(".xls")
    sheet, _, column = member.partition(":") if member and is_sheet else (None, "", member)
    by, given = source.settings.by, source.settings
    source = replace(source, settings=Settings(encoding=given.encoding, sheet=sheet))
    found = list(read_tables(source, kind, lambda table: [_from_table(table, option, column or None, by)]))
    if len(found) != 1:
        raise InputError(f"{path} must give one table for {_flag(option)}; name a sheet as {path}:SHEET.")
    (counts,) = found
    notes.append(f"{_flag(option)} is from {path}, read as {counts.read_as}.")
    numbers: dict[tuple[str | None, str], float] = {}
    for place, (label, number) in enumerate(zip(counts.row_labels or (), counts.numbers, strict=True)):
        key = counts.groups[place] if counts.groups else None, label
        if key in numbers:
            raise InputError(f"{path} names {label!r} twice.")
        numbers[key] = number
    if not numbers:
        raise InputError(f"{path} holds no numbers.")
    return numbers


def _from_table(table: Table, option: str, wanted: str | None, by: str | None) -> _Counts:
    group = find_column(table, by) if by in table.top and by else None
    columns = [Column(table, index) for index in range(len(table.top)) if not group or index != group.index]
    while len(columns) > 2 and columns[0].is_spare_index:
        columns = columns[1:]
    number = column_called(table, wanted, _flag(option)) if wanted else None
    others = [column for column in columns if not number or column.index != number.index]
    named = [column for column in others if column.has_text_top and names.names_an_id(column.top)]
    unlike = [c for c in others if not any(name.fullmatch(c.top) for name in _USUAL_NAMES.values())]
    label = next(iter([c for c in others if c.is_text] or named or unlike or others), None)
    number = number or _number_column(table, option, [c for c in others if c is not label and not c.is_text])
    if label is None:
        raise InputError(f"{table.source.path} needs a column of labels beside its numbers.")
    is_numbered = counts_from_zero(table.top) and label.is_text
    has_header = table.top_is_header or number.has_text_top or is_numbered or not label.top
    found = _Counts(
        [],
        [] if group else None,
        read_as=f"labels in {described([label])} and numbers in {described([number])}",
    )
    labels: list[str] = []
    for batch in table.batches([column.index for column in (label, number, group) if column], has_header):
        labels += map(tidy, batch.text(label.index).to_pylist())
        values, missing = batch.numbers([number.index])
        found.numbers += np.where(missing, np.nan, values).tolist()
        if group and found.groups is not None:
            found.groups += batch.text(group.index).to_pylist()
    found.row_labels = labels
    return found


def _number_column(table: Table, option: str, numeric: list[Column]) -> Column:
    usual = [column for column in numeric if _USUAL_NAMES[option.partition("_")[2]].fullmatch(column.top)]
    if option.endswith("capacity"):
        usual = [column for column in usual if not _USUAL_NAMES["minimum"].match(column.top)]
    if len(found := usual or numeric) == 1:
        return found[0]
    path = table.source.path
    if not found:
        raise InputError(f"{path} needs a column of labels and a column of numbers for {_flag(option)}.")
    raise InputError(
        f"{path} has several columns of numbers; pass {_flag(option)} {path}:{found[0].reference} or another."
    )
