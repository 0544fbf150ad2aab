"""From cells of text to numbers, however they are spelled."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchsieve.importing.settings import DecimalMark
from matchsieve.importing.source import Source
from matchsieve.importing.text.marks import without_marked
from matchsieve_workers.errors import InputError

_MISSING = ("", "na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none")
_MINUS = "\N{MINUS SIGN}"
_GROUP_MARKS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_THOUSANDS = {DecimalMark.POINT: f"[,{_GROUP_MARKS}]", DecimalMark.COMMA: f"[.{_GROUP_MARKS}]"}


def _number_pattern(mark: str, thousands: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{thousands}[0-9]{{3}})+)"
    digits = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?"
    return f"^[-+{_MINUS}]?(?:{digits}|inf|infinity|\N{INFINITY})$"


_PATTERNS = {
    DecimalMark.POINT: _number_pattern(".", _THOUSANDS[DecimalMark.POINT]),
    DecimalMark.COMMA: _number_pattern(",", _THOUSANDS[DecimalMark.COMMA]),
}
_ANY_NUMBER = re.compile("|".join(_PATTERNS.values()), re.IGNORECASE)

Locate = Callable[[int], str]


class Points(Enum):
    """How likely the point in 1.200 is to set off thousands."""

    NEVER_GROUP = auto()
    SELDOM_GROUP = auto()
    OFTEN_GROUP = auto()


class Numbers(NamedTuple):
    """64-bit values. Where `missing` is set, a float is NaN and an integer is 0."""

    values: np.ndarray
    missing: np.ndarray


def is_number(cell: str) -> bool:
    return _ANY_NUMBER.match(cell) is not None


def is_text(cell: str, missing: Sequence[str]) -> bool:
    """Whether the cell is neither a weight nor a mark for a forbidden pair."""
    return not is_number(cell) and cell.lower() not in _missing_marks(missing)


def _missing_marks(extra: Sequence[str]) -> list[str]:
    return [*_MISSING, *(mark.strip().lower() for mark in extra)]


class NumberParser:
    """Parses a file's weights batch by batch, holding the whole file to one decimal mark."""

    def __init__(self, source: Source, points: Points = Points.NEVER_GROUP) -> None:
        self._source, self._points = source, points
        self.decimal = source.settings.decimal

    def parse(self, cells: pa.Array, locate: Locate) -> Numbers:
        """`locate` says where the cell with a given index is, for error messages."""
        self._source.honour(*(f"missing={mark}" for mark in self._source.settings.missing))
        return Numbers(*without_marked(self._source, *self._parse(cells, locate)))

    def _parse(self, cells: pa.Array, locate: Locate) -> Numbers:
        if self.decimal is None:
            self.decimal = self._find_decimal_mark(cells, locate)
        if self.decimal != DecimalMark.COMMA and not self._source.settings.missing:
            # A cast that fails is slow, so the commonest cause is removed first.
            with suppress(pa.ArrowInvalid):
                plain = _without(cells, pc.equal(pc.binary_length(cells), 0))
                pc.cast(plain[:1000], pa.float64())
                return self._convert(plain, locate)
        return self._convert(self._respell(cells, locate), locate)

    def _find_decimal_mark(self, cells: pa.Array, locate: Locate) -> DecimalMark | None:
        has_comma, has_point = (pc.any(pc.match_substring(cells, mark)).as_py() for mark in ",.")
        if not has_comma and not (has_point and self._point_may_group(cells)):
            return DecimalMark.POINT if has_point else None
        with_point, with_comma = (_matches(cells, _PATTERNS[mark]) for mark in DecimalMark)
        point_votes, comma_votes = (with_point & ~with_comma).sum(), (with_comma & ~with_point).sum()
        if point_votes or comma_votes:
            return DecimalMark.COMMA if comma_votes > point_votes else DecimalMark.POINT
        doubtful = with_point & _matches(cells, "[.,]")
        if doubtful.any():
            problem = "may have a decimal mark or a thousands mark; pass --decimal point or --decimal comma"
            raise self._error(cells, int(doubtful.argmax()), locate, problem)
        return None

    def _point_may_group(self, cells: pa.Array) -> bool:
        if self._points != Points.SELDOM_GROUP:
            return self._points == Points.OFTEN_GROUP
        # A program that pads 1.200 with zeros would give 950 its decimals too.
        first = cells[:10_000]
        is_padded = _matches(first, r"\.[0-9]{2}0$").any() and _matches(first, "^-?[1-9][0-9]{0,2}$").any()
        return bool(is_padded or _matches(first, r"^-?[1-9][0-9]{2}$|\.[0-9]{3}\.").any())

    def _respell(self, cells: pa.Array, locate: Locate) -> pa.Array:
        """The cells as Arrow reads numbers, with nulls for the forbidden ones."""
        decimal = self.decimal or DecimalMark.POINT
        marks = pa.array(_missing_marks(self._source.settings.missing))
        cells = _without(cells, pc.is_in(pc.utf8_lower(cells), marks))
        valid = _matches(cells, _PATTERNS[decimal], null=True)
        if not valid.all():
            index = int(valid.argmin())
            problem = "is not a number; mend it, or name it with --missing if it marks a forbidden pair"
            if is_number(cells[index].as_py()):
                problem = f"does not fit the decimal {decimal} that the file is read with (see --decimal)"
            raise self._error(cells, index, locate, problem)
        cells = pc.replace_substring_regex(cells, _THOUSANDS[decimal], "")
        for spelled, plain in ((",", "."), (_MINUS, "-"), ("\N{INFINITY}", "inf")):
            cells = pc.replace_substring(cells, spelled, plain)
        return cells

    def _convert(self, cells: pa.Array, locate: Locate) -> Numbers:
        floats = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
        missing, infinite = np.isnan(floats), np.isinf(floats)
        if infinite.any():
            overflowed = infinite & ~_matches(cells, "inf")
            if overflowed.any():
                raise self._error(cells, int(overflowed.argmax()), locate, "is too large for a 64-bit float")
        elif ((floats == np.trunc(floats)) | missing).all():
            integers = _as_integers(_without(cells, pa.array(missing)))
            if integers is not None:
                return Numbers(integers, missing)
        return Numbers(floats, missing)

    def _error(self, cells: pa.Array, index: int, locate: Locate, problem: str) -> InputError:
        return InputError(f"{self._source.path}, {locate(index)}: {cells[index].as_py()[:40]!r} {problem}.")


def _as_integers(cells: pa.Array) -> np.ndarray | None:
    unsigned = pc.ascii_ltrim(cells, "+")
    if pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(unsigned, "-")), min_count=0).as_py():
        for kind in (pa.int64(), pa.uint64()):
            with suppress(pa.ArrowInvalid):
                return pc.cast(unsigned, kind).fill_null(0).to_numpy()
    return None


def _without(cells: pa.Array, unwanted: pa.Array) -> pa.Array:
    return pc.if_else(unwanted, pa.scalar(None, cells.type), cells) if pc.any(unwanted).as_py() else cells


def _matches(cells: pa.Array, pattern: str, *, null: bool = False) -> np.ndarray:
    found = pc.match_substring_regex(cells, pattern, ignore_case=True)
    return found.fill_null(null).to_numpy(zero_copy_only=False)
