"""Reads the lines of a table, once, for the columns that have a role."""

from collections.abc import Sequence

import numpy as np

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.files.spool import new_spool
from matchsieve.importing.roles.claims import Roles
from matchsieve.importing.roles.columns import Column, described, places
from matchsieve.importing.roles.coordinates import whole_of
from matchsieve.importing.roles.groups import check_groups, check_totals, could_group
from matchsieve.importing.settings import Layout
from matchsieve.importing.tables.table import LineBatch, Table
from matchsieve.importing.text.cells import Cells, among, as_list
from matchsieve.importing.text.coding import Coded, Coder
from matchsieve.importing.text.numbers import Locate, NumberParser
from matchsieve.importing.text.spelling import UNLIMITED
from matchsieve_workers.errors import InputError

_MOST_DETAILS = 20
_LAST_IDS = 200
_UNLIMITED = [spell(word) for word in UNLIMITED for spell in (str, str.capitalize, str.title, str.upper)]


class Body:
    """`weights` are read as numbers into `values`, a line for each. The other roles are read as `text`."""

    def __init__(self, roles: Roles, weights: Sequence[Column]) -> None:
        claims = roles.claims
        self.roles = roles
        self.table = claims.table
        self.source = claims.source
        self.size = 0
        self.named_rows: list[tuple[str, str | None, list[str]]] = []
        """Those with a number for each column: the label, the value for --by, and the cells."""
        self._weights = places(weights)
        # Lines mostly follow each other, so only the places at which they do not are remembered.
        self._jumps: list[np.ndarray] = []
        self._landings: list[np.ndarray] = []
        self._hidden_lines: list[int] = []
        groups = could_group(roles)
        named = [
            claims.by,
            roles.split,
            *claims.numbers.values(),
            *roles.same.values(),
            *roles.within.values(),
        ]
        self._details = [c for c in [*roles.left_out, *claims.ignored] if self._is_detail(c)][:_MOST_DETAILS]
        other_values = set(roles.values).difference(weights)
        texts = [*roles.labels, *other_values, *filter(None, named), *groups, *self._details]
        self._read({column: Coder() for column in texts})
        self._check_hidden()
        check_totals(roles, [as_list(self.text[column].names[-_LAST_IDS:]) for column in roles.labels])
        check_groups(roles, [column for column in groups if len(self.text[column].names) > 1])

    def position(self, line: int) -> int:
        """In the file."""
        jumps = np.concatenate(self._jumps)
        run = np.searchsorted(jumps, line, "right") - 1
        return int(np.concatenate(self._landings)[run] + line - jumps[run])

    def refuse(self, ids: Coded, what: str, is_bad: np.ndarray, problem: str) -> None:
        """`is_bad` has an item for each name."""
        if is_bad.any():
            line = self.position(int(is_bad[ids.codes].argmax()))
            raise InputError(f"{self.source.path}, {self.table.unit} {line}: {what} {problem}.")

    def groups(self) -> list[tuple[tuple[str, ...], np.ndarray | None]]:
        """The name and the lines of each instance. None stands for all."""
        if self.roles.claims.by is None:
            return [((), None)]
        by = self.text[self.roles.claims.by]
        self.refuse(by, "the value for --by", among(by.names, [""]), "is empty")
        return [((value,), lines) for value, lines in by.groups()]

    def numbers(self, column: Column) -> np.ndarray:
        """Of a column that holds no weights."""
        codes, names = self.text[column]

        def locate(code: int) -> str:
            return (
                f"{self.table.unit} {self.position(int((codes == code).argmax()))} of {described([column])}"
            )

        return other_numbers(self.table, names, locate)[codes]

    def details(self) -> dict[str, Coded]:
        """The columns that were left out, or that give a number for each node, by header."""
        columns = sorted({*self._details, *self.roles.claims.numbers.values()}, key=lambda c: c.index)
        is_wanted = self.source.with_details and self.roles.has_header
        return {c.top: self.text[c] for c in columns if is_wanted and c.top}

    def _is_detail(self, column: Column) -> bool:
        is_hidden = column.index + self.table.left in self.table.hidden.columns
        is_data = not (column.is_spare_index or is_hidden) and whole_of(column.top) is None
        return self.source.with_details and self.roles.has_header and is_data

    def _read(self, coders: dict[Column, Coder]) -> None:
        roles = self.roles
        wanted = sorted({*self._weights, *places(list(coders))})
        has_labels = bool(roles.labels) or roles.layout != Layout.MATRIX
        with new_spool() as spool:
            for whole in self.table.batches(wanted, roles.has_header, has_labels):
                batch = self._without_named_rows(whole)
                self._note_positions(batch.positions)
                for column, coder in coders.items():
                    coder.add(batch.text(column.index))
                if self._weights and len(batch.positions):
                    spool.append(batch.numbers(self._weights))
            values, self.forbidden = spool.finish()
        self.values = values.reshape(self.size, len(self._weights))
        self.text = {column: coder.finish() for column, coder in coders.items()}

    def _note_positions(self, positions: np.ndarray) -> None:
        jumps = np.flatnonzero(np.diff(positions, prepend=-1) != 1)
        self._jumps.append(jumps + self.size)
        self._landings.append(positions[jumps])
        self.size += len(positions)
        if self.table.hidden.lines:
            self._hidden_lines += sorted(self.table.hidden.lines & set(positions.tolist()))

    def _without_named_rows(self, batch: LineBatch) -> LineBatch:
        claims = self.roles.claims
        is_matrix = self.roles.layout == Layout.MATRIX
        # Totals come in both directions, so in a matrix one name may take a row and a column.
        ignored = [name for name in claims.ignored_rows if is_matrix or name not in self.table.top]
        numbered = list(claims.number_rows.values()) if is_matrix else []
        kept = np.ones(len(batch.positions), bool)
        for column in self.roles.labels if ignored or numbered else ():
            cells = batch.text(column.index)
            for name in dict.fromkeys([*numbered, *ignored]):
                is_named = among(cells, [name])
                if name in numbered:
                    self._keep_rows(name, batch.select(is_named))
                elif is_named.any():
                    self.source.honour(f"ignore={name}")
                    self.source.notes.append(f"left out the row {name!r}")
                kept &= ~is_named
        return batch if kept.all() else batch.select(kept)

    def _keep_rows(self, name: str, batch: LineBatch) -> None:
        by = self.roles.claims.by
        lines = zip(*(as_list(batch.text(place)) for place in self._weights), strict=True)
        groups = as_list(batch.text(by.index)) if by else [""] * len(batch.positions)
        self.named_rows += [
            (name, group or None, list(line)) for group, line in zip(groups, lines, strict=True)
        ]

    def _check_hidden(self) -> None:
        settings, hidden = self.source.settings, self.table.hidden
        if settings.keep_hidden is False and any(hidden):
            self.source.notes.append("left out what is hidden")
        chosen = settings.columns or settings.features
        columns = [c for c in self.roles.values if c.index + self.table.left in hidden.columns and not chosen]
        if settings.keep_hidden is None and (columns or self._hidden_lines):
            rows = (
                f"{len(self._hidden_lines):,} row(s), from row {self._hidden_lines[0]}"
                if self._hidden_lines
                else ""
            )
            what = " and ".join(filter(None, [described(columns), rows]))
            choices = [{"keep_hidden": False}, {"keep_hidden": True}]
            raise Doubt(f"{self.source.path} hides {what}", choices, places(columns))


def other_numbers(table: Table, cells: Cells, locate: Locate) -> np.ndarray:
    """Numbers that are no weights, as floats: NaN where empty, and infinite for no limit."""
    parser = (table.parser or NumberParser(table.source)).for_other_numbers()
    if among(cells, _UNLIMITED).any():
        cells = ["inf" if cell in _UNLIMITED else cell for cell in as_list(cells)]
    return parser.parse(cells, locate).as_floats()
