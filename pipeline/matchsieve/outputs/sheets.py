"""Answers as tables for people, under their own headers. Lines are made only as they are asked for."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from matchsieve.outputs.answers import Handout, HandoutSide, quantity

Line = list[Any]

_MOST_SPARES = 200


class Sheet(NamedTuple):
    title: str
    headers: list[str]
    lines: Iterable[Line]
    length: int


class Sheets:
    """Several answers share each table, with their instance's name in front."""

    def __init__(self, answers: Sequence[Handout], *, with_details: bool = True) -> None:
        self._answers = [answer for answer in answers if answer.has_matching]
        self._instance = instance_header(answers)
        self._is_lone = len(answers) == 1
        self._has_masses = any(answer.has_masses for answer in answers)
        words = [answer.wording for answer in answers]
        self.row = _shared(word.row for word in words) or "row"
        self.col = _shared(word.col for word in words) or "column"
        if self.row.casefold() == self.col.casefold():
            self.row, self.col = f"row {self.row}", f"column {self.col}"
        self.weight = _shared(word.weight for word in words) or _shared(map(_measure, answers)) or "weight"
        self._details = [
            list(dict.fromkeys(name for table in tables for name in table)) if with_details else []
            for tables in ([word.row_details for word in words], [word.col_details for word in words])
        ]
        pair_headers = (name for word in words for name in word.pair_details if with_details)
        self._pair_details = list(dict.fromkeys(pair_headers))

    def matches(self) -> Sheet:
        def lines(answer: Handout) -> Iterator[Line]:
            rows, cols = answer.sides
            found = answer.matching
            amounts = found.amounts
            own = answer.wording.pair_details
            remarks = [
                own[name](rows.ends, cols.ends) if name in own else None for name in self._pair_details
            ]
            for pair, (row, col) in enumerate(zip(rows.ends, cols.ends, strict=True)):
                line: list[Any] = [rows.name(row), cols.name(col), float(found.pair_weights[pair])]
                line += _cells(rows, self._details[0], row) + _cells(cols, self._details[1], col)
                line += [None if cells is None else cells[pair] for cells in remarks]
                yield line + self._amount(float(amounts[pair]))

        headers = [
            self.row,
            self.col,
            self.weight,
            *self._detail_headers(),
            *self._pair_details,
            *self._amount("amount"),
        ]
        return self._sheet("Matches", headers, lines, lambda answer: len(answer.matching.rows))

    def by_column(self) -> Sheet:
        """A line for each pair, and one for each empty column, unless those are a crowd of spares."""

        def empty(answer: Handout) -> np.ndarray:
            cols = answer.sides[1]
            return (
                cols.left_out
                if cols.takes_several or len(cols.left_out) <= _MOST_SPARES
                else cols.left_out[:0]
            )

        def lines(answer: Handout) -> Iterator[Line]:
            rows, cols = answer.sides
            found = answer.matching
            amounts = found.amounts
            nodes = np.concatenate([cols.ends, empty(answer)])
            for place in np.argsort(nodes, kind="stable"):
                col = nodes[place]
                line = [cols.name(col), *(quantity(load[col]) for load in (cols.used, cols.limit, cols.free))]
                if place < len(rows.ends):
                    row = rows.ends[place]
                    line += [rows.name(row), float(found.pair_weights[place])]
                    line += [*_cells(rows, self._details[0], row), *self._amount(float(amounts[place]))]
                yield line

        loads = ["received", "mass", "left over"] if self._has_masses else ["taken", "places", "free"]
        headers = [self.col, *loads, self.row, self.weight, *self._details[0], *self._amount("amount")]
        return self._sheet(
            f"By {self.col}", headers, lines, lambda answer: len(answer.matching.rows) + len(empty(answer))
        )

    def left_out(self) -> Sheet:
        """The nodes with no partner; with masses, all that have some left over."""

        def nodes(side: HandoutSide) -> np.ndarray:
            return np.flatnonzero(side.free) if self._has_masses else side.left_out

        def lines(answer: Handout) -> Iterator[Line]:
            for k in sides:
                side = answer.sides[k]
                front = [owners[k]] if len(sides) == 2 else []
                for node in nodes(side):
                    left = self._amount(side.free[node].item())
                    yield [*front, side.name(node), *_cells(side, details, node), *left]

        owners = self.row, self.col
        sides = [k for k in (0, 1) if any(len(nodes(answer.sides[k])) for answer in self._answers)] or [0]
        details = list(dict.fromkeys(name for k in sides for name in self._details[k]))
        names = ["side", "name"] if len(sides) == 2 else [owners[sides[0]]]
        return self._sheet(
            "Left out",
            [*names, *details, *self._amount("left over")],
            lines,
            lambda answer: sum(len(nodes(side)) for side in answer.sides),
        )

    def _sheet(
        self,
        title: str,
        headers: list[str],
        lines_of: Callable[[Handout], Iterator[Line]],
        length_of: Callable[[Handout], int],
    ) -> Sheet:
        def lines() -> Iterator[Line]:
            for answer in self._answers:
                front = [] if self._is_lone else [answer.title]
                yield from ([*front, *line] for line in lines_of(answer))

        headers = headers if self._is_lone else [self._instance, *headers]
        return Sheet(title, headers, lines(), sum(map(length_of, self._answers)))

    def _amount(self, cell: Any) -> list[Any]:
        return [cell] if self._has_masses else []

    def _detail_headers(self) -> list[str]:
        """A header that both tables have says whose it is."""
        uses = Counter([self.row, self.col, self.weight, *self._details[0], *self._details[1]])
        return [
            f"{name} ({owner})" if uses[name] > 1 else name
            for owner, names in zip((self.row, self.col), self._details, strict=True)
            for name in names
        ]


def instance_header(answers: Sequence[Handout]) -> str:
    return _shared(answer.group[0] for answer in answers if answer.group) or "instance"


def _shared(headers: Iterable[str | None]) -> str | None:
    distinct = set(headers) - {None, ""}
    return distinct.pop() if len(distinct) == 1 else None


def _measure(answer: Handout) -> str:
    if answer.points is None or answer.points.maximize:
        return "weight"
    return "distance (km)" if answer.points.metric == "haversine" else "distance"


def _cells(side: HandoutSide, names: Sequence[str], node: int) -> Line:
    return [side.details[name][node] if name in side.details else None for name in names]
