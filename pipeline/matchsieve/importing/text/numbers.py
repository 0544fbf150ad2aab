"""From cells of text to numbers, however they are spelled."""

import re
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.settings import Choice, DecimalMark
from matchsieve.importing.source import OpenFile
from matchsieve.importing.text import forms
from matchsieve.importing.text.cells import Cells, as_arrow, as_list, as_sequence, taken
from matchsieve.importing.text.coding import Coder
from matchsieve.importing.text.marks import without_marked
from matchsieve.importing.text.spelling import PATTERNS, is_number, is_text

# Three decimals could be thousands, and 16 digits may not fit a float.
_PLAIN = re.compile(r"|-?[0-9]{1,15}(\.([0-9]{1,2}|[0-9]{4,})(e-[0-9]+)?)?")
_UNGROUPED = re.compile(r"-?0\.[0-9]{3}")

Locate = Callable[[int], str]


class DecimalPoint(Enum):
    """How likely the point in 1.200 is to set off thousands."""

    NEVER_GROUP = auto()
    SELDOM_GROUP = auto()
    OFTEN_GROUP = auto()


class Numbers(NamedTuple):
    """64-bit values. Where `missing` is set, a float is NaN and an integer is 0."""

    values: np.ndarray
    missing: np.ndarray

    def as_floats(self) -> np.ndarray:
        return np.where(self.missing, np.nan, self.values)


class NumberParser:
    """Parses a file's weights batch by batch, holding them all to one decimal mark and one unit."""

    def __init__(self, source: OpenFile, points: DecimalPoint = DecimalPoint.NEVER_GROUP) -> None:
        self._source = source
        self._points = points
        self._are_weights = True
        self.decimal = source.settings.decimal
        self.unit: str | None = None
        """Empty once there have been bare numbers."""

    def for_other_numbers(self) -> "NumberParser":
        """Those of the same file that are no weights: they have their own unit, and none is forbidden."""
        source = replace(self._source, settings=replace(self._source.settings, missing=()))
        parser = NumberParser(source, self._points)
        parser.decimal = self.decimal
        parser._are_weights = False
        return parser

    def parse(self, cells: Cells, locate: Locate) -> Numbers:
        """`locate` says where the cell with a given index is, for error messages."""
        self._source.honour(*(f"missing={mark}" for mark in self._source.settings.missing))
        decimal = self.decimal
        found = None if self.unit else self._parse(cells, locate)
        if found is None:
            self.decimal = decimal
            found = self._parse(self._without_units(cells, locate), locate)
            assert found is not None
        elif self.unit is None and np.nan_to_num(found.values).any():
            self.unit = ""
        values, missing = without_marked(self._source, *found)
        if self.unit == forms.PER_CENT:
            values = Numbers(values, missing).as_floats() / 100
        return Numbers(values, missing)

    def _parse(self, cells: Cells, locate: Locate) -> Numbers | None:
        """None if a cell holds text."""
        if isinstance(cells, list) and (found := self._parse_plain(cells)):
            return found
        from matchsieve.importing.text import kernels

        cells = as_arrow(cells)
        missing = self._source.settings.missing
        if self.decimal is None:
            self.decimal = self._find_decimal_mark(cells, locate)
        plain = kernels.if_plain(cells) if self.decimal != DecimalMark.COMMA and not missing else None
        if plain is None:
            decimal = self.decimal or DecimalMark.POINT
            written = kernels.without_marks(cells, missing)
            if not (valid := kernels.matches(written, PATTERNS[decimal], null=True)).all():
                index = int(valid.argmin())
                if not is_number(cells[index].as_py()) or not self._are_numbers(written.filter(~valid)):
                    return None
                problem = f"does not fit the decimal {decimal} that the file is read with (see --decimal)"
                raise self._error(cells, index, locate, problem)
            plain = kernels.as_floats(kernels.respelled(written, decimal))
        if (huge := kernels.first_overflow(*plain)) is not None:
            raise self._error(cells, huge, locate, "is too large for a 64-bit float")
        return Numbers(*kernels.narrowed(*plain))

    def _parse_plain(self, cells: list[str]) -> Numbers | None:
        if self._source.settings.missing or self.decimal == DecimalMark.COMMA:
            return None
        has_decimals = any("." in c and (_PLAIN.fullmatch(c) or _UNGROUPED.fullmatch(c)) for c in cells)
        is_point = has_decimals or self.decimal == DecimalMark.POINT
        if not all(
            _PLAIN.fullmatch(c) or (is_point and re.fullmatch(r"-?[0-9]+\.[0-9]{3}", c)) for c in cells
        ):
            return None
        missing = np.array([not cell for cell in cells], bool)
        if not any("." in cell for cell in cells):
            return Numbers(np.array([int(cell or 0) for cell in cells], np.int64), missing)
        self.decimal = DecimalMark.POINT
        return Numbers(np.array([float(cell or "nan") for cell in cells]), missing)

    @staticmethod
    def _are_numbers(cells: Cells) -> bool:
        return all(map(is_number, as_list(cells[:100])))

    def _find_decimal_mark(self, cells: Cells, locate: Locate) -> DecimalMark | None:
        from matchsieve.importing.text.kernels import contains, matches

        has_comma, has_point = (contains(cells, mark) for mark in ",.")
        if not has_comma and not (has_point and self._point_may_group(cells)):
            return DecimalMark.POINT if has_point else None
        with_point, with_comma = (matches(cells, PATTERNS[mark]) for mark in DecimalMark)
        point_votes, comma_votes = (with_point & ~with_comma).sum(), (with_comma & ~with_point).sum()
        if point_votes or comma_votes:
            return DecimalMark.COMMA if comma_votes > point_votes else DecimalMark.POINT
        if self.unit in ("$", "£") and has_comma:
            return DecimalMark.POINT
        doubtful = with_point & matches(cells, "[.,]")
        if doubtful.any():
            problem = "may have a decimal mark or a thousands mark"
            choices: list[Choice] = [{"decimal": mark} for mark in DecimalMark]
            raise self._error(cells, int(doubtful.argmax()), locate, problem, choices)
        return None

    def _point_may_group(self, cells: Cells) -> bool:
        from matchsieve.importing.text.kernels import matches

        if self._points != DecimalPoint.SELDOM_GROUP:
            return self._points == DecimalPoint.OFTEN_GROUP
        # A program that pads 1.200 with zeros would give 950 its decimals too.
        first = cells[:10_000]
        is_padded = matches(first, r"\.[0-9]{2}0$").any() and matches(first, "^-?[1-9][0-9]{0,2}$").any()
        return bool(is_padded or matches(first, r"^-?[1-9][0-9]{2}$|\.[0-9]{3}\.").any())

    def _without_units(self, cells: Cells, locate: Locate) -> Cells:
        coder = Coder()
        coder.add(cells)
        codes, distinct = coder.finish()
        numbers = []
        refusal = None
        for code, cell in enumerate(as_list(distinct)):
            form = self._form(cell)
            if form is not None and form.unit == forms.REFUSAL:
                refusal = code if refusal is None else refusal
            elif form is None or not self._takes(form):
                raise self._misfit(cells, int((codes == code).argmax()), locate)
            numbers.append(form.number)
        if refusal is not None and self.unit not in forms.MARKS:
            raise self._misfit(cells, int((codes == refusal).argmax()), locate)
        return taken(numbers if isinstance(cells, list) else as_arrow(numbers), codes)

    def _form(self, cell: str) -> forms.Form | None:
        missing = self._source.settings.missing
        if is_text(cell, missing):
            return forms.form_of(cell)
        return forms.Form("", cell if is_number(cell) and cell not in missing else "")

    def _takes(self, form: forms.Form) -> bool:
        # Nothing and infinity are the same in every unit.
        if not form.unit and not re.search("[1-9]", form.number):
            return self.unit not in forms.MARKS or not form.number
        if self.unit is None or (form.unit == forms.STOPWATCH and not self.unit):
            self.unit = form.unit
        if self.unit == forms.STOPWATCH and not form.unit:
            return True
        return form.unit == self.unit

    def _misfit(self, cells: Cells, index: int, locate: Locate) -> Doubt:
        cell = as_sequence(cells)[index]
        is_tick = self.unit == forms.CROSS and forms.form_of(cell) == (forms.TICK, "1")
        if not self._are_weights and not is_number(cell) and not forms.is_amount(cell):
            return self._error(cells, index, locate, "is not a number")
        if is_number(cell) or forms.is_amount(cell) or is_tick:
            other = "a bare number" if not self.unit else self.unit if " " in self.unit else f"in {self.unit}"
            problem = f"has another unit than an earlier cell, which is {other}; give them all in one"
            # The first cell may be the odd one.
            mark = next(
                (c for c in as_list(cells[:index]) if not forms.is_amount(c) and forms.form_of(c)), ""
            )
            return self._error(cells, index, locate, problem, [{"missing": (mark,)}] if mark else [])
        # Several words in a row are a line of text, such as a header that comes again.
        words = {c for c in as_list(cells[index : index + 3]) if is_text(c, self._source.settings.missing)}
        if re.search(r"\d", cell) or len({word for word in words if len(word) > 3}) > 1:
            return self._error(cells, index, locate, "is not a number; mend it, or name it with --missing")
        problem = "is not a number, and may mark a forbidden pair"
        return self._error(cells, index, locate, problem, [{"missing": (cell,)}])

    def _error(
        self, cells: Cells, index: int, locate: Locate, problem: str, choices: list[Choice] | None = None
    ) -> Doubt:
        cell = as_sequence(cells)[index][:40]
        return Doubt(f"{self._source.path}, {locate(index)}: {cell!r} {problem}", choices or [], rows=[cell])
