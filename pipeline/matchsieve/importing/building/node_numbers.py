"""Capacities, minima, masses and unmatched weights. Each option gives a number, a table, or a name."""

import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from matchsieve.datasets.file_formats import Format, format_of
from matchsieve.datasets.instances import AnyInstance, EveryPair, Instance
from matchsieve.importing.building.number_tables import NumberTable
from matchsieve.importing.files.discovery import InputFile, split_member
from matchsieve.importing.files.failures import blamed_on
from matchsieve.importing.settings import Settings
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.formats import TABLE_FORMATS, read_tables
from matchsieve.importing.text.spelling import UNLIMITED, is_number
from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.node_numbers import MASSES, NUMBERS, checked_numbers


class GivenNumbers:
    def __init__(
        self, settings: Settings, files: Sequence[InputFile], notes: list[str], with_details: bool
    ) -> None:
        self._settings = settings
        self._constants: dict[str, float] = {}
        self._tables: dict[str, NumberTable] = {}
        self.own = {
            f"row_{name}": column for name in ("mass", "unmatched") if (column := getattr(settings, name))
        }
        """Those that name a column or a row of the input itself."""
        self.taken_sheets: dict[Path, set[str]] = {}
        for option, given in settings.node_numbers().items():
            path, member = split_member(given)
            if is_number(given) or given.lower() in UNLIMITED:
                self._constants[option] = _constant(option, given)
            elif not (path.is_file() or format_of(path)):
                self.own[option] = given
            else:
                _check_table(option, path)
                inputs = files[NUMBERS[option].axis :][:1] if settings.metric and len(files) == 2 else files
                with blamed_on(path):
                    sheet, column = _sheet_and_column(path, member)
                    is_own = self._is_own(inputs, path, sheet)
                if is_own and column:
                    self.own[option] = column
                    continue
                source = OpenFile(
                    path, replace(settings, sheet=sheet), 1, lambda _: None, with_details=with_details
                )
                self._tables[option] = NumberTable(source, option, column, notes)

    def attach(self, instance: AnyInstance, name: str) -> None:
        for option, column in self.own.items():
            if option not in instance.capacities:
                flag = _flag(option.removeprefix("row_") if self._settings.every_pair else option)
                side = ("row", "column")[NUMBERS[option].axis]
                where = (
                    f"column of the {side} points" if self._settings.metric else f"column or row of {name}"
                )
                raise InputError(f"{flag} {column} is no number, no file, and no {where}.")
        if isinstance(instance, EveryPair):
            return
        shape = instance.shape[-2:]
        given: dict[str, Any] = {**instance.capacities, **self._constants}
        given |= {option: table.lined_up(instance, name) for option, table in self._tables.items()}
        if self._settings.normalize and not given.keys() & set(MASSES):
            given |= dict.fromkeys(MASSES, 1)
        try:
            found = checked_numbers(shape, _completed(given, shape), instance.row_labels, instance.col_labels)
        except InputError as error:
            raise InputError(f"In {name}, {error}") from None
        for option in MASSES if self._settings.normalize else ():
            if option in found:
                found[option] = found[option] / found[option].sum()
        instance.capacities = found

    def account_for_rest(self) -> None:
        for table in self._tables.values():
            table.account_for_rest()

    def _is_own(self, inputs: Sequence[InputFile], path: Path, sheet: str | None) -> bool:
        """Whether the table is the input itself. Another sheet of the input is taken from it."""
        same = [file for file in inputs if file.path.samefile(path)]
        if not same or sheet is None:
            return len(same) == len(inputs)
        if chosen := same[0].member or self._settings.sheet:
            return chosen.casefold() == sheet.casefold()
        taken = {*self.taken_sheets.get(same[0].path, ()), sheet.casefold()}
        source = OpenFile(path, self._settings, 1, lambda _: None, taken_sheets=taken)
        if any(read_tables(source, Format.EXCEL, lambda _: [Instance()])):
            self.taken_sheets[same[0].path] = taken
            return False
        return len(inputs) == 1


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _constant(option: str, given: str) -> float:
    try:
        return np.inf if given.lower() in UNLIMITED else float(given)
    except ValueError:
        raise InputError(f"{_flag(option)} takes a plain number, such as 1200.5, not {given}.") from None


def _check_table(option: str, path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}, given for {_flag(option)}, does not exist.")
    if format_of(path) not in TABLE_FORMATS:
        raise InputError(
            f"{_flag(option)} takes a table of labels and numbers, in text, Excel or Parquet; {path} is none."
        )


def _sheet_and_column(path: Path, member: str | None) -> tuple[str | None, str | None]:
    if not member or format_of(path) != Format.EXCEL:
        return None, member or None
    import openpyxl

    sheet, _, column = member.partition(":")
    with (
        warnings.catch_warnings(action="ignore"),
        closing(openpyxl.load_workbook(path, read_only=True)) as book,
    ):
        is_sheet = bool(column) or sheet.casefold() in map(str.casefold, book.sheetnames)
    return (sheet, column or None) if is_sheet else (None, sheet)


def _completed(given: dict[str, Any], shape: Sequence[int]) -> dict[str, Any]:
    """An empty minimum is none, and a node with no limit can take all that the other side can give."""
    found = dict(given)
    for option, values in given.items():
        axis, quantity = NUMBERS[option][:2]
        if quantity == "minimum":
            found[option] = np.where(np.isnan(values), 0, values)
        elif quantity == "capacity" and np.isposinf(values).any():
            others = np.broadcast_to(given.get(("col_capacity", "row_capacity")[axis], 1), shape[1 - axis])
            most = max(shape[1 - axis], np.nansum(np.where(np.isposinf(others), shape[axis], others)))
            found[option] = np.where(np.isposinf(values), most, values)
    return found
