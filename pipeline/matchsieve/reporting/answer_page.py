"""The sections that give answers: the total, the pairs, those left out, and the balance."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matchsieve.outputs.answers import Account, Handout
from matchsieve.outputs.balance import Balance, balance
from matchsieve.outputs.choices import Choice
from matchsieve.outputs.sentences import leftovers
from matchsieve.outputs.sheets import Line, Sheet, Sheets
from matchsieve.outputs.summary_sheets import balance_sheet, instances_sheet
from matchsieve.reporting.fullness import fullness
from matchsieve.reporting.point_map import point_map

_LONGEST_WHOLE_TABLE = 2000
_LINES_OF_A_LONGER = 100
_MOST_FEATURES = 60


class PageTable(NamedTuple):
    id: str
    title: str
    width: str
    headers: list[str]
    is_number: list[bool]
    lines: list[Line]
    more: int
    remarks: Sequence[str] = ()
    """A sentence under each line, which as a column would not fit a phone."""


class DotPlot(NamedTuple):
    lines: list[Balance]
    features: int
    reach: float
    """The axis runs so far either side of zero."""

    def place(self, value: float) -> float:
        return round(50 + 50 * value / self.reach, 1)


def answer_sections(account: Account) -> dict[str, Any]:
    answers = account.answers
    lone = answers[0] if len(answers) == 1 else None
    matchings = [answer.matching for answer in answers]
    return {
        "account": account,
        "answer": lone,
        "weight_name": Sheets(answers).weight,
        "leftovers": list(leftovers(lone)) if lone else [],
        "choices": _choices(lone) if lone else [],
        "tables": tables(account),
        "balance": lone and _dot_plot(lone),
        "map": lone and point_map(lone),
        "fullness": fullness(answers),
        **{name: sum(getattr(found, name) for found in matchings) for name in ("seconds", "passes", "edges")},
    }


def _choices(answer: Handout) -> list[Choice]:
    """Those with no place count among the shares."""
    unplaced = len(answer.sides[0].left_out) if answer.choices else 0
    return [*answer.choices, Choice("No place", unplaced)] if unplaced else list(answer.choices)


def tables(account: Account) -> list[PageTable]:
    is_lone = len(account.answers) == 1
    found = [] if is_lone else [_instances(account)]
    if any(answer.has_matching for answer in account.answers):
        sheets = Sheets(account.answers, with_details=False)
        found.append(table_of("pairs", "Pairs", sheets.matches(), "most"))
        found.append(table_of("left-out", "Left out", sheets.left_out(), "third"))
    if not is_lone and (sheet := balance_sheet(account.answers)).length:
        found.append(table_of("balance", "Balance: standardised mean differences", sheet))
    return found


def _instances(account: Account) -> PageTable:
    table = table_of("instances", "Instances", instances_sheet(account))
    remarks = [line.pop() for line in table.lines]
    return table._replace(headers=table.headers[:-1], remarks=remarks)


def table_of(name: str, title: str, sheet: Sheet, width: str = "") -> PageTable:
    shown = sheet.length if sheet.length <= _LONGEST_WHOLE_TABLE else _LINES_OF_A_LONGER
    lines = list(itertools.islice(sheet.lines, shown))
    columns = zip(*lines, strict=True)
    is_number = [not any(isinstance(cell, str) for cell in column) for column in columns]
    return PageTable(name, title, width, sheet.headers, is_number, lines, sheet.length - shown)


def _dot_plot(answer: Handout) -> DotPlot | None:
    if not (lines := balance(answer)):
        return None
    shown = lines
    if len(lines) > _MOST_FEATURES:
        shown = sorted(lines, key=lambda line: -abs(line.after))[:_MOST_FEATURES]
    sizes = [abs(value) for line in shown for value in (line.before, line.after) if math.isfinite(value)]
    return DotPlot(shown, len(lines), math.floor(4 * max(sizes, default=0) + 1) / 4)
