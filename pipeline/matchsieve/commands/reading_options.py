"""The options that say how to read a file, for `import` and `solve`."""

from typing import Annotated, Any

import typer

from matchsieve.commands import options as shared
from matchsieve.importing.settings import DecimalMark, Duplicates, Labels, Layout, Settings


def _in_panel(panel: str) -> Any:
    return lambda *names, help, **details: typer.Option(*names, help=help, rich_help_panel=panel, **details)


_table, _points, _unclear = map(_in_panel, ("Tables", "Points", "When a file is ambiguous"))


def _counts(help: str) -> Any:
    return typer.Option(metavar="N|FILE|COLUMN", help=help, rich_help_panel=shared.CAPACITIES)


def reading_options(
    by: Annotated[
        str | None, _table(metavar="COLUMN", help="An instance for each value of this column.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        _table(metavar="COLUMN", help="Set a column aside, or a row of that label. Repeat for more."),
    ] = None,
    id: Annotated[
        list[str] | None,
        _table(metavar="COLUMN", help="The column that names the points, or a matrix's rows."),
    ] = None,
    sheet: Annotated[str | None, _table(metavar="NAME", help="Only this sheet of a workbook.")] = None,
    metric: Annotated[
        str | None,
        _points(
            metavar="NAME",
            help=(
                "Two tables hold points: sqeuclidean, euclidean, cityblock, cosine, correlation, dot or "
                "haversine."
            ),
        ),
    ] = None,
    features: Annotated[str | None, _points(metavar="A,B", help="The columns that are coordinates.")] = None,
    max_distance: Annotated[
        float | None, _points(metavar="D", help="Forbid pairs that are further apart.")
    ] = None,
    row_capacity: Annotated[
        str | None,
        _counts(
            "How many partners a row may have: a number, a table of labels and numbers, or a column "
            "of the points."
        ),
    ] = None,
    col_capacity: Annotated[str | None, _counts("How many a column may have.")] = None,
    row_minimum: Annotated[str | None, _counts("How many a row must have.")] = None,
    col_minimum: Annotated[str | None, _counts("How many a column must have.")] = None,
    layout: Annotated[
        Layout | None, _unclear(help="A table is a matrix, or a list of row, column and weight.")
    ] = None,
    labels: Annotated[Labels | None, _unclear(help="Which sides of a matrix have labels.")] = None,
    columns: Annotated[
        str | None, _unclear(metavar="ROW,COLUMN,WEIGHT", help="An edge list's columns, by name or number.")
    ] = None,
    index_base: Annotated[
        int | None, _unclear(min=0, max=1, help="An edge list's ids are positions, counted from this.")
    ] = None,
    duplicates: Annotated[Duplicates | None, _unclear(help="The weight of an edge given twice.")] = None,
    delimiter: Annotated[
        str | None, _unclear(metavar="CHAR", help="What separates cells: a character, tab or space.")
    ] = None,
    decimal: Annotated[DecimalMark | None, _unclear(help="The decimal mark.")] = None,
    encoding: Annotated[
        str | None, _unclear(metavar="NAME", help="The encoding of text, such as cp1251.")
    ] = None,
    skip_lines: Annotated[
        int | None, _unclear(min=0, metavar="N", help="How many lines lie above the table.")
    ] = None,
    keep_empty: Annotated[
        bool | None,
        _unclear("--keep-empty/--skip-empty", help="Empty rows and columns are forbidden pairs, or spacing."),
    ] = None,
    comments: Annotated[
        bool | None,
        _unclear("--comments/--no-comments", help="Lines that start with # are comments, or data."),
    ] = None,
    missing: Annotated[
        list[str] | None, _unclear(metavar="TEXT", help="Another mark for a forbidden pair. Repeat for more.")
    ] = None,
) -> Settings:
    given: dict[str, Any] = dict(locals())
    given |= {name: tuple(given[name] or ()) for name in ("ignore", "id", "missing")}
    return Settings(**given)
