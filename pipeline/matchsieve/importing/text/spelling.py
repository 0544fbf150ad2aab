"""How numbers, and marks for a forbidden pair, are spelled."""

import re
from collections.abc import Sequence

from matchsieve.importing.settings import DecimalMark

MINUS = "\N{MINUS SIGN}"
UNLIMITED = ("unlimited", "no limit", "any", "uncapped", "infinite", "no max", "no maximum", "no cap")
_MISSING = ("", "na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none")
_GROUP_MARKS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
THOUSANDS = {DecimalMark.POINT: f"[,{_GROUP_MARKS}]", DecimalMark.COMMA: f"[.{_GROUP_MARKS}]"}


def _number_pattern(mark: str, thousands: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{thousands}[0-9]{{3}})+)"
    digits = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?"
    return f"^[-+{MINUS}]?(?:{digits}|inf|infinity|\N{INFINITY})$"


PATTERNS = {
    DecimalMark.POINT: _number_pattern(".", THOUSANDS[DecimalMark.POINT]),
    DecimalMark.COMMA: _number_pattern(",", THOUSANDS[DecimalMark.COMMA]),
}
_ANY_NUMBER = re.compile("|".join(PATTERNS.values()), re.IGNORECASE)


def is_number(cell: str) -> bool:
    return _ANY_NUMBER.match(cell) is not None


def is_text(cell: str, missing: Sequence[str] = ()) -> bool:
    """Whether the cell is neither a bare number nor a mark for a forbidden pair."""
    return not is_number(cell) and cell.lower() not in missing_marks(missing)


def missing_marks(extra: Sequence[str]) -> list[str]:
    return [*_MISSING, *(mark.strip().lower() for mark in extra)]
