"""A table's first lines, with what is doubtful marked."""

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.tables.table import Table

_LINES = 5
_COLUMNS = 7
_SEARCHED = 200
_CELL_WIDTH = 18


def excerpt(table: Table, doubt: Doubt) -> str:
    holding = [p for p in range(len(table.top))[:_SEARCHED] if set(doubt.rows).intersection(table.sample(p))]
    shown = sorted([*dict.fromkeys([0, *doubt.columns[:4], *holding[:1], *range(len(table.top))])][:_COLUMNS])
    lines = list(zip(*([table.top[place], *table.sample(place)] for place in shown), strict=True))
    marked = [index for index, line in enumerate(lines) if set(doubt.rows).intersection(line)][:3]
    cells = {
        index: list(map(_printable, lines[index])) for index in sorted({*range(len(lines))[:_LINES], *marked})
    }
    widths = [max(map(len, column)) for column in zip(*cells.values(), strict=True)]
    more = "  ..." if len(shown) < len(table.top) else ""
    text = []
    for index, line in cells.items():
        if index and index - 1 not in cells:
            text.append("...")
        text.append("  ".join(map(str.ljust, line, widths)) + more + ("  <--" if index in marked else ""))
    if doubt.columns:
        marks = ["^" * width * (place in doubt.columns) for place, width in zip(shown, widths, strict=True)]
        text.append("  ".join(map(str.ljust, marks, widths)))
    # The bar keeps a cell from passing for a command.
    return "\n".join(f"  | {line}".rstrip() for line in text)


def _printable(cell: str) -> str:
    """A label must not steer the terminal."""
    cell = "".join(letter if letter.isprintable() else " " for letter in cell)
    return cell if len(cell) <= _CELL_WIDTH else f"{cell[: _CELL_WIDTH - 3]}..."
