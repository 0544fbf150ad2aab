"""A table with a number for each node, such as courses and their places."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from matchsieve.datasets.file_formats import format_of
from matchsieve.datasets.instances import AnyInstance, Instance
from matchsieve.importing.building.body import Body, other_numbers
from matchsieve.importing.building.wording import header_of
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.files.failures import blamed_on
from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Claims
from matchsieve.importing.roles.columns import described
from matchsieve.importing.roles.decision import showing
from matchsieve.importing.roles.numbers import number_roles
from matchsieve.importing.settings import Settings
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.formats import read_tables
from matchsieve.importing.tables.table import Table
from matchsieve.importing.text.cells import picked
from matchsieve.importing.text.labels import folded, tidy
from matchsieve.importing.text.spelling import UNLIMITED, is_text
from matchsieve_workers.errors import InputError


@dataclass
class _Lines(Instance):
    """`row_labels` says whose the numbers are."""

    numbers: np.ndarray
    groups: Sequence[str] | None


class NumberTable:
    """It is read when the first instance comes, whose labels show which of its columns holds them."""

    def __init__(self, source: OpenFile, option: str, column: str | None, notes: list[str]) -> None:
        self._source = source
        self._option = option
        self._column = column
        self._notes = notes
        self._flag = f"--{option.replace('_', '-')}"
        self._is_row = option.startswith("row")
        self._noun = "row" if self._is_row else "column"
        self._lines: _Lines | None = None
        self._labels: list[str] = []
        self._by_label: dict[tuple[str | None, str], list[int]] = {}
        self._used: set[int] = set()

    def lined_up(self, instance: AnyInstance, name: str) -> np.ndarray:
        """The instance also gets the table's header and other columns."""
        given = instance.row_labels if self._is_row else instance.col_labels
        labels = list(map(str, range(instance.shape[-2 if self._is_row else -1])) if given is None else given)
        lines = self._lines or self._read(labels)
        group = instance.member[-1] if lines.groups is not None and instance.member else None
        known = set(labels)
        picks = np.array([self._line_of(group, label, known, name) for label in labels], np.int64)
        self._used.update(picks.tolist())
        wording = instance.wording
        details = wording.row_details if self._is_row else wording.col_details
        details |= {header: picked(cells, picks) for header, cells in lines.wording.row_details.items()}
        if self._is_row:
            wording.row = wording.row or lines.wording.row
        else:
            wording.col = wording.col or lines.wording.row
        return lines.numbers[picks]

    def account_for_rest(self) -> None:
        """A course that nobody chose does no harm, unless it must be filled."""
        if self._lines is None:
            return
        numbers = self._lines.numbers
        rest = [line for line in range(len(numbers)) if line not in self._used]
        total = np.nansum(np.delete(numbers, rest))
        for line in rest if self._option.endswith(("minimum", "mass")) else ():
            label = self._labels[line]
            if numbers[line] > 0 and not (
                names.names_a_total(label) or (not label and np.isclose(numbers[line], total))
            ):
                raise InputError(
                    f"{self._source.path} gives {self._flag} {numbers[line]:g} for {label!r}, which is not "
                    f"among the {self._noun}s."
                )
        if rest:
            shown = ", ".join(repr(self._labels[line]) for line in rest[:5])
            more = f" and {len(rest) - 5:,} more" if len(rest) > 5 else ""
            self._notes.append(
                f"{self._source.path}: passed over {shown}{more}, not among the {self._noun}s."
            )

    def _line_of(self, group: str | None, label: str, known: set[str], name: str) -> int:
        lines = self._by_label.get((group, folded(label)), [])
        if len(lines) > 1:
            lines = [line for line in lines if self._labels[line] == label or self._labels[line] not in known]
        if len(lines) > 1:
            raise InputError(f"{self._source.path} names {label!r} twice.")
        if lines:
            return lines[0]
        spellings = {folded(other): other for other in self._labels}
        spare = sorted(spellings.keys() - set(map(folded, known)))[:10_000]
        near = difflib.get_close_matches(folded(label), spare, 1, 0.5) or difflib.get_close_matches(
            folded(label), list(spellings)[:10_000], 1, 0.8
        )
        other = spellings[(near or spare)[0]] if near or spare else label
        hint = (
            f"; is it spelled {other!r} there?" if near else f"; it names {other!r}, which is none of them."
        )
        lack = f"{self._source.path} has no number for the {self._noun} {label!r} of {name}"
        raise InputError(f"{lack}." if other == label else lack + hint)

    def _read(self, labels: list[str]) -> _Lines:
        given = self._source.settings
        # A filter on such a table hides nodes that the other still has.
        own = Settings(encoding=given.encoding, sheet=given.sheet, keep_hidden=True)
        try:
            lines = self._read_with(own, labels)
        except Doubt:
            # The main table's decimal mark is this one's only where this one does not show its own.
            lines = self._read_with(replace(own, decimal=given.decimal), labels)
        self._notes.append(f"{self._flag} is from {self._source.path}, read as {lines.read_as}.")
        self._lines = lines
        self._labels = list(lines.row_labels or ())
        groups: Sequence[str | None] = lines.groups or [None] * len(self._labels)
        for line, (group, label) in enumerate(zip(groups, self._labels, strict=True)):
            self._by_label.setdefault((group, folded(label)), []).append(line)
        return lines

    def _read_with(self, settings: Settings, labels: list[str]) -> _Lines:
        source, path = replace(self._source, settings=settings, notes=[]), self._source.path
        known = set(map(folded, labels))
        kind = format_of(path)
        assert kind is not None
        with blamed_on(path):
            found = list(read_tables(source, kind, lambda table: [self._from_table(table, known)]))
        if len(found) != 1:
            choices = [{self._option: f"{path}:{lines.member[0]}"} for lines in found]
            raise Doubt(f"{path} must give one table for {self._flag}, and has {len(found)} sheets", choices)
        return found[0]

    def _from_table(self, table: Table, known: set[str]) -> _Lines:
        settings = self._source.settings
        if settings.by in table.top:
            table.source.settings = replace(table.source.settings, by=settings.by)
        if _lies_across(table, known):
            return self._from_row(table)
        with showing(table):
            given = getattr(settings, self._option)
            roles = number_roles(Claims(table, ""), self._option, self._column, given, known)
            body = Body(roles, [])
            if not body.size:
                raise InputError(f"{table.source.path} holds no numbers.")
            number, by = roles.claims.numbers[self._option], roles.claims.by
            found = _Lines(body.numbers(number), body.text[by].cells() if by else None)
        found.row_labels = body.text[roles.labels[0]].cells()
        found.read_as = f"labels in {described(roles.labels)} and numbers in {described([number])}"
        found.wording.row = header_of(roles, roles.labels)
        found.wording.row_details = {name: text.cells() for name, text in body.details().items()}
        return found

    def _from_row(self, table: Table) -> _Lines:
        heads = table.sample(0)
        is_headed = any(is_text(cell) and cell.lower() not in UNLIMITED for cell in heads)
        rows = [row for row, head in enumerate(heads) if folded(head) == folded(self._column or head)]
        if len(rows) != 1:
            given = getattr(self._source.settings, self._option)
            choices = [
                {self._option: f"{given}:{head}"} for head in heads[:4] if is_headed and not self._column
            ]
            raise Doubt(f"{table.source.path} needs one row of numbers for {self._flag}", choices)
        labels = table.top[is_headed:]
        cells = [table.sample(place)[rows[0]] for place in range(is_headed, len(table.top))]
        numbers = other_numbers(table, cells, lambda place: f"below {labels[place]!r}")
        return _Lines(
            numbers, None, row_labels=list(map(tidy, labels)), read_as="a row of numbers below labels"
        )


def _lies_across(table: Table, known: set[str]) -> bool:
    """Whether its header names the nodes, as the matrix's does."""
    across = len(known.intersection(map(folded, filter(is_text, table.top))))
    return across > max(1, len(known.intersection(map(folded, table.sample(0)))) + 1)
