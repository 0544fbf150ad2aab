"""The tables that sum an account up: its facts, its instances, and the balance of its points."""

import math
from collections.abc import Iterator, Sequence

from matchsieve.outputs.answers import Account, Handout
from matchsieve.outputs.balance import balance
from matchsieve.outputs.sentences import leftovers
from matchsieve.outputs.sheets import Line, Sheet, instance_header
from matchsieve_workers.matching import STATUSES


def summary_sheet(account: Account) -> Sheet:
    lines: list[Line] = [["Warning", account.warning]] if account.warning else []
    if len(account.answers) == 1:
        lines += _facts(account, account.answers[0])
    else:
        statuses = [answer.matching.status for answer in account.answers]
        lines.append(["Instances", len(statuses)])
        lines += [[status.capitalize(), statuses.count(status)] for status in STATUSES if status in statuses]
    lines.append(["Aim", account.options.objective])
    lines += [["How it was read" if not k else None, line.strip()] for k, line in enumerate(account.reading)]
    return Sheet("Summary", ["Input", account.source], lines, len(lines))


def _facts(account: Account, answer: Handout) -> Iterator[Line]:
    found = answer.matching
    yield ["Status", found.status]
    yield ["Meaning", account.meaning(answer)]
    if not answer.has_matching:
        return
    yield ["Total", found.weight]
    if answer.objective is not None:
        yield ["Objective", answer.objective]
    yield ["Pairs", len(found.rows)]
    if answer.has_masses:
        yield ["Amount moved", float(found.amounts.sum())]
    yield from map(list, leftovers(answer))
    yield from ([choice.label, choice.pairs] for choice in answer.choices)


def instances_sheet(account: Account) -> Sheet:
    has_objective = any(answer.objective is not None for answer in account.answers)

    def line(answer: Handout) -> Line:
        found = answer.matching
        totals = [found.weight, *[found.objective] * has_objective]
        figures = [*totals, len(found.rows), *(len(side.left_out) for side in answer.sides)]
        shown = figures if answer.has_matching else [None] * len(figures)
        return [answer.title, found.status, *shown, account.meaning(answer)]

    totals = ["total", *["objective"] * has_objective]
    headers = [
        instance_header(account.answers),
        "status",
        *totals,
        "pairs",
        "rows left out",
        "columns left out",
        "meaning",
    ]
    return Sheet("Instances", headers, map(line, account.answers), len(account.answers))


def balance_sheet(answers: Sequence[Handout]) -> Sheet:
    is_lone = len(answers) == 1
    lines = [
        [
            *[answer.title] * (not is_lone),
            line.feature,
            *(value if math.isfinite(value) else None for value in (line.before, line.after, *line.means)),
        ]
        for answer in answers
        for line in balance(answer)
    ]
    means = [f"{side} mean {when}" for when in ("before", "after") for side in ("row", "column")]
    headers = [*[instance_header(answers)] * (not is_lone), "feature", "SMD before", "SMD after", *means]
    return Sheet("Balance", headers, lines, len(lines))
