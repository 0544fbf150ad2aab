"""The choices that settle an ambiguous file. None means: work it out from the file, or stop."""

from dataclasses import dataclass
from enum import StrEnum


class Layout(StrEnum):
    MATRIX = "matrix"
    EDGES = "edges"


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

    def node_numbers(self) -> dict[str, str]:
        """The options that give a number for each node, by the name of `solve`'s argument."""
        return {name: value for name, value in vars(self).items() if name[:4] in ("row_", "col_") and value}

    def given(self) -> list[str]:
        """An option that may be repeated counts once for each value, as `ignore=NAME`."""
        values = {name: value for name, value in vars(self).items() if value is not None}
        lists = {name: value for name, value in values.items() if isinstance(value, tuple)}
        return [*(name for name in values if name not in lists)] + [
            f"{name}={item}" for name, items in lists.items() for item in items
        ]

    def arguments(self) -> list[str]:
        """For a command that is to read in the same way."""
        found = []
        for given in self.given():
            value = getattr(self, given.partition("=")[0])
            flag = self.flag(given).replace(" ", "=", 1)
            found.append(flag if isinstance(value, bool | tuple) else f"{flag}={value}")
        return found

    def flag(self, given: str) -> str:
        """As it was typed."""
        name, _, item = given.partition("=")
        name = _OPPOSITES[name] if getattr(self, name) is False else name
        return f"--{name.replace('_', '-')} {item}".strip()


_OPPOSITES = {"keep_empty": "skip_empty", "comments": "no_comments", "sparse": "dense"}
