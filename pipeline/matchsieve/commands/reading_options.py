"""The options that say how to read a file, for `import` and `solve`."""

from typing import Annotated, Any

import typer

from matchsieve.commands import options as shared
from matchsieve.importing.settings import DecimalMark, Duplicates, Labels, Layout, Settings


def in_panel(panel: str) -> Any:
    return lambda *names, help, **details: typer.Option(*names, help=help, rich_help_panel=panel, **details)


_table, _points, _unclear = map(in_panel, ("Tables", "Points", "When a file is ambiguous"))


def _counts(help: str, panel: str | None = shared.CAPACITIES) -> Any:
    return typer.Option(metavar="N|FILE|NAME", help=help, rich_help_panel=panel)


_AMOUNTS = "Masses, and weights for being left out"


def reading_options(
    by: Annotated[
        str | None, _table(metavar="COLUMN", help="An instance for each value of this column.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        _table(
            metavar="COLUMN", help="Set aside a column, a row of that label, or 'line N'. Repeat for more."
        ),
    ] = None,
    id: Annotated[
        list[str] | None,
        _table(metavar="COLUMN", help="The column that names the points, or a matrix's rows."),
    ] = None,
    sheet: Annotated[str | None, _table(metavar="NAME", help="Only this sheet of a workbook.")] = None,
    metric: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The tables hold points: euclidean, haversine, cosine or another. "
            "An unknown name lists them all.",
        ),
    ] = None,
    features: Annotated[str | None, _points(metavar="A,B", help="The columns that are coordinates.")] = None,
    max_distance: Annotated[
        float | None, _points(metavar="D", help="Forbid pairs that are further apart.")
    ] = None,
    same: Annotated[
        list[str] | None,
        _points(metavar="COLUMN", help="Pair only points that agree in it. Repeat for more."),
    ] = None,
    within: Annotated[
        list[str] | None,
        _points(metavar="COLUMN=D", help="Pair only points that differ by at most D in it. Repeat for more."),
    ] = None,
    split: Annotated[
        str | None,
        _points(
            metavar="COLUMN=VALUE", help="One table: points with this value are the rows, the rest columns."
        ),
    ] = None,
    col_capacity: Annotated[
        str | None,
        _counts(
            "How many partners a column may have: a number, FILE or FILE:COLUMN with labels and numbers, or "
            "the name of a row or column of the input.",
            None,
        ),
    ] = None,
    row_capacity: Annotated[str | None, _counts("How many partners a row may have.")] = None,
    row_minimum: Annotated[str | None, _counts("How many a row must have.")] = None,
    col_minimum: Annotated[str | None, _counts("How many a column must have.")] = None,
    row_mass: Annotated[str | None, _counts("The supply of each row. Any amount may move.", _AMOUNTS)] = None,
    col_mass: Annotated[str | None, _counts("The demand of each column.", _AMOUNTS)] = None,
    normalize: Annotated[
        bool, in_panel(_AMOUNTS)("--normalize", help="Scale each side's masses to sum to 1.")
    ] = False,
    row_unmatched: Annotated[
        str | None, _counts("The weight that counts if a row has no partner.", _AMOUNTS)
    ] = None,
    col_unmatched: Annotated[str | None, _counts("The same for a column.", _AMOUNTS)] = None,
    layout: Annotated[
        Layout | None,
        _unclear(
            help="A matrix; row, column and weight on each line; pairs alone; or each person's choices."
        ),
    ] = None,
    labels: Annotated[Labels | None, _unclear(help="Which sides of a matrix have labels.")] = None,
    columns: Annotated[
        str | None, _unclear(metavar="ROW,COLUMN,WEIGHT", help="An edge list's columns, by name or number.")
    ] = None,
    index_base: Annotated[
        int | None, _unclear(min=0, max=1, help="An edge list's ids are positions, counted from this.")
    ] = None,
    duplicates: Annotated[
        Duplicates | None, _unclear(help="What counts of an edge, or a person's choices, given twice.")
    ] = None,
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
    keep_hidden: Annotated[
        bool | None,
        _unclear("--keep-hidden/--skip-hidden", help="A sheet's hidden rows and columns count, or do not."),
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
    given |= {name: tuple(given[name] or ()) for name in ("ignore", "id", "missing", "same", "within")}
    given["normalize"] = normalize or None
    return Settings(**given)
