"""The choices that settle an ambiguous file. None means: work it out from the file, or stop."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from matchsieve_workers.errors import InputError

Choice = Mapping[str, Any]
"""Options to add, by their names in `Settings`."""


class Layout(StrEnum):
    MATRIX = "matrix"
    EDGES = "edges"
    PAIRS = "pairs"
    CHOICES = "choices"


class Labels(StrEnum):
    NONE = "none"
    ROWS = "rows"
    COLUMNS = "columns"
    BOTH = "both"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class Duplicates(StrEnum):
    MIN = "min"
    MAX = "max"
    SUM = "sum"
    FIRST = "first"
    LAST = "last"


@dataclass(frozen=True)
class Settings:
    layout: Layout | None = None
    labels: Labels | None = None
    columns: str | None = None
    index_base: int | None = None
    duplicates: Duplicates | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    skip_lines: int | None = None
    keep_empty: bool | None = None
    keep_hidden: bool | None = None
    missing: tuple[str, ...] = ()
    comments: bool | None = None
    sheet: str | None = None
    by: str | None = None
    ignore: tuple[str, ...] = ()
    id: tuple[str, ...] = ()
    sparse: bool | None = None
    metric: str | None = None
    features: str | None = None
    max_distance: float | None = None
    row_capacity: str | None = None
    col_capacity: str | None = None
    row_minimum: str | None = None
    col_minimum: str | None = None
    row_mass: str | None = None
    col_mass: str | None = None
    normalize: bool | None = None
    row_unmatched: str | None = None
    col_unmatched: str | None = None
    same: tuple[str, ...] = ()
    within: tuple[str, ...] = ()
    split: str | None = None
    every_pair: bool | None = None
    mass: str | None = None
    unmatched: str | None = None

    def node_numbers(self) -> dict[str, str]:
        """The options that give a number for each node, by the name of `solve`'s argument."""
        return {name: value for name, value in vars(self).items() if name[:4] in ("row_", "col_") and value}

    def limits(self) -> dict[str, float]:
        """Those of --within, by column."""
        found = {}
        for given in self.within:
            column, _, limit = given.rpartition("=")
            if not column or not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf", limit.strip()):
                raise InputError(f"--within takes a column and a limit, as in age=5, not {given!r}.")
            if column in found:
                raise InputError(f"--within gives two limits for {column!r}.")
            found[column] = float(limit)
        return found

    def given(self) -> list[str]:
        """An option that may be repeated counts once for each value, as `ignore=NAME`."""
        values = {name: value for name, value in vars(self).items() if value is not None}
        lists = {name: value for name, value in values.items() if isinstance(value, tuple)}
        return [*(name for name in values if name not in lists)] + [
            f"{name}={item}" for name, items in lists.items() for item in items
        ]

    def adding(self, choice: Choice) -> "Settings":
        """An option that may be repeated keeps its earlier values."""
        merged: dict[str, Any] = {
            name: tuple(dict.fromkeys(getattr(self, name) + value)) if isinstance(value, tuple) else value
            for name, value in choice.items()
        }
        return replace(self, **merged)

    def arguments(self) -> list[str]:
        """For a command that is to read in the same way."""
        found = []
        for given in self.given():
            name, _, item = given.partition("=")
            value = getattr(self, name)
            flag = self.flag(name)
            text = item if isinstance(value, tuple) else str(value)
            if isinstance(value, bool):
                found.append(flag)
            else:
                found += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
        return found

    def flag(self, given: str) -> str:
        """As it was typed."""
        name, _, item = given.partition("=")
        name = _OPPOSITES[name] if getattr(self, name) is False else name
        return f"--{name.replace('_', '-')} {item}".strip()


_OPPOSITES = {
    "keep_empty": "skip_empty",
    "keep_hidden": "skip_hidden",
    "comments": "no_comments",
    "sparse": "dense",
}
