"""Cells that hold a number in another form: money, a measure, per cent, a time, a rank or a tick."""

import re
from functools import lru_cache
from typing import NamedTuple

from matchsieve.importing.text.spelling import MINUS, is_number

PER_CENT = "%"
RANK = "a rank"
TICK = "a tick"
CROSS = "an x"
"""It allows a pair when it is the only mark. Beside ticks it would mean the opposite."""
REFUSAL = "a no"
MINUTES = "h:mm"
SECONDS = "h:mm:ss"
STOPWATCH = "m:ss.ff"
"""Times under a minute are bare numbers beside it."""
MARKS = (TICK, CROSS, REFUSAL)
DASHES = ("-", "\N{EN DASH}", "\N{EM DASH}")

_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
_MARKS = {
    **dict.fromkeys(("yes", "y", "true", "ok", "available", "ja", "oui", "si", "sí", *"✓✔☑✅√*•●"), TICK),
    **dict.fromkeys(("x", "\N{MULTIPLICATION SIGN}"), CROSS),
    **dict.fromkeys(("no", "n", "false", "unavailable", "nein", "nee", "non", *"✗✘❌☐", *DASHES), REFUSAL),
}
_CURRENCY = (
    r"[A-Z]{0,2}\$|[£€¥₹₩₽₺₪₫₱₦฿¢]|kr\.?|zł|Kč|Ft|Rs\.?"
    "|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|SGD|HKD"
)
_TIME = "ms|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|weeks?"
_LENGTH = "[µμnmck]?m|met(?:er|re)s?|mi|miles?|ft|yd"
_MEASURE = f"{_TIME}|{_LENGTH}|[mk]?g|t|lbs?|ml|[kM]Wh?|[kMGT]B|dB|pts?|points?|deg|degrees?|°[CF]?|%"
_DIGITS = rf"[-+{MINUS}]?[0-9.,](?:[0-9.,'\s]*[0-9])?"
_AMOUNT = re.compile(
    rf"(?P<sign>[-+{MINUS}]?)(?P<before>{_CURRENCY})\s*(?P<number>{_DIGITS})"
    # After a space, any word in lower case but a time of day.
    rf"|(?P<count>{_DIGITS})(?:\s?(?P<after>{_CURRENCY}|{_MEASURE})|\s(?![ap]m$)(?P<word>[a-z]{{2,}}))\.?"
)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_HOURS_AND_MINUTES = re.compile(r"(\d+) ?h(?:rs?|ours?)? ?(\d\d?) ?(?:m|mins?|minutes?)?")
_HEMISPHERE = re.compile(r"([\d.,]+) ?° ?([NSEW])")
_STOPWATCH = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d)([.,]\d+)")
_RANK = re.compile(rf"(?:(\d+) ?(?:st|nd|rd|th)|({'|'.join(_ORDINALS)}))(?: (?:choice|preference))?")
_UNIT = re.compile(rf"(?:in )?(?:{_CURRENCY}|{_MEASURE})(?:/\w+)?|\(\D+\d?\)|\[\D+\d?\]")
_SAME_UNIT = {"minute": "min", "hour": "h", "hr": "h", "second": "s", "sec": "s", "mile": "mi"}


class Form(NamedTuple):
    unit: str
    number: str
    """As the file spells it. Empty for a forbidden pair."""


@lru_cache(2**14)
def form_of(cell: str) -> Form | None:
    """None for a bare number, and for other text."""
    lower = cell.lower().removesuffix("\N{VARIATION SELECTOR-16}")
    if mark := _MARKS.get(lower):
        return Form(mark, "" if mark == REFUSAL else "1")
    if clock := _CLOCK.fullmatch(cell) or _HOURS_AND_MINUTES.fullmatch(lower):
        parts = [int(part) for part in reversed(clock.groups()) if part]
        count = sum(part * 60**place for place, part in enumerate(parts))
        return Form("min" if ":" not in cell else MINUTES if len(parts) == 2 else SECONDS, str(count))
    if watch := _STOPWATCH.fullmatch(cell):
        return Form(STOPWATCH, f"{3600 * int(watch[1] or 0) + 60 * int(watch[2]) + int(watch[3])}{watch[4]}")
    if rank := _RANK.fullmatch(lower):
        return Form(RANK, rank[1] or str(_ORDINALS.index(rank[2]) + 1))
    if (angle := _HEMISPHERE.fullmatch(cell)) and is_number(angle[1]):
        return Form("°", "-" * (angle[2] in "SW") + angle[1])
    # Accountants put a loss in brackets, and a dash for nothing.
    if loss := re.fullmatch(rf"({_CURRENCY})?\s*\(([^()]+)\)", cell):
        cell = f"-{loss[1] or ''}{loss[2]}"
    amount = _AMOUNT.fullmatch(re.sub(rf"^({_CURRENCY})\s*-$", r"\g<1>0", cell))
    if amount is None:
        return None
    number = amount["count"] or amount["sign"] + amount["number"]
    unit = amount["before"] or amount["after"] or amount["word"]
    return Form(same_unit(unit), number) if is_number(number) else None


def same_unit(unit: str) -> str:
    """One spelling for `min`, `(mins)` and `minutes`."""
    unit = unit.strip("()[].").removeprefix("in ")
    unit = unit.removesuffix("s") if len(unit) > 2 else unit
    return _SAME_UNIT.get(unit, unit)


def is_amount(cell: str) -> bool:
    return (form := form_of(cell)) is not None and form.unit not in MARKS


def is_unit(cell: str) -> bool:
    return any(map(_UNIT.fullmatch, (cell, cell.lower()))) and not is_amount(cell)


def is_currency(unit: str) -> bool:
    return re.fullmatch(_CURRENCY, unit) is not None


def is_effort(unit: str) -> bool:
    """Whether people would rather have less of it."""
    return unit in (RANK, MINUTES, SECONDS, STOPWATCH) or re.fullmatch(f"{_TIME}|{_LENGTH}", unit) is not None
