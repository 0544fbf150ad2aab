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
